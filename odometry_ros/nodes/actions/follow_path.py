"""Serve the action follow_path, as Nav2's controller_server has it."""

import math
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Path

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, Twist, distance
from odometry_ros.core.records import SECOND
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.nodes.actions.layouts import Code
from odometry_ros.nodes.actions.server import Goal, GoalServer
from odometry_ros.nodes.actions.tracking import Tracking, follower_code, stamped_pose
from odometry_ros.nodes.navigation.routes import read_path
from odometry_ros.nodes.support.base import BaseNode


class FollowPathServer:
    """`follow` takes a path as the topic's callback does, and `end` stops the wheels."""

    def __init__(
        self, node: BaseNode[Any], follow: Callable[[Path], None], end: Callable[[Report], None]
    ) -> None:
        self._node = node
        self._follow = follow
        self._end = end
        self._goal: Goal | None = None
        self._held_since: int | None = None
        self._speed = 0.0
        if "follow_path" in node.settings.serving.actions:
            self._server = GoalServer(node, "follow_path", Code.FOLLOWING_FAILED, self._start, self._cancel)

    def give_way(self) -> None:
        """Another path has come. The robot drives on."""
        if self._goal:
            self._goal.give_way()
        self._goal = None

    def on_pose(self, stamp: int, pose: Pose) -> None:
        """Call it once in each control cycle, with the pose in the path's frame."""
        if self._goal:
            values = self._tracking.measure(pose)
            robot = stamped_pose(stamp, self._frame, pose)
            # Where the length of the path has a field of its own, this one is the straight line.
            nested = hasattr(self._goal.kind.Feedback, "tracking_feedback")
            gap = distance(pose, self._last) if nested else values["remaining_path_length"]
            self._goal.report(
                header=robot.header, robot_pose=robot, distance_to_goal=gap, speed=self._speed, **values
            )

    def on_command(self, velocity: Twist, report: Report) -> None:
        """Call it after each command has been sent, so that a result never precedes the stop."""
        goal = self._goal
        now = self._node.now()
        state = report.state
        self._speed = math.hypot(velocity.forward, velocity.left)
        if goal is None or state is not State.HOLDING:
            self._held_since = None
        elif self._held_since is None:
            self._held_since = now
        elif now - self._held_since > self._node.settings.progress_timeout * SECOND:
            self._goal = None
            self._end(report._replace(state=State.FAILED))
            goal.abort(follower_code(report), str(report))
        if goal is None or report.active:
            return
        self._goal = None
        if state is State.ARRIVED:
            goal.succeed()
        else:
            goal.abort(follower_code(report), str(report))

    def _start(self, goal: Goal) -> None:
        self.give_way()
        try:
            self._frame, poses = read_path(goal.request.path)
            self._follow(goal.request.path)
        except InputError as error:
            self._end(Report(State.FAILED, f"invalid path: {error}", HoldCause.INVALID_PATH))
            goal.abort(Code.INVALID_PATH, f"invalid path: {error}")
            raise
        self._goal = goal
        self._tracking = Tracking(poses)
        self._last = poses[-1]

    def _cancel(self, goal: Goal) -> None:
        self._goal = None
        self._end(Report(State.CANCELED))
        goal.abort(Code.NONE, "")
