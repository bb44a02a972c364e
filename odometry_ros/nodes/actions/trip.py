"""Take the robot to one pose through the planner, the smoother and the follower, and tell how it went."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, compose
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.navigation.legs import check_route
from odometry_ros.navigation.patience import HoldTimer
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.nodes.actions.layouts import Code
from odometry_ros.nodes.actions.tracking import follower_code, planner_code
from odometry_ros.nodes.navigation.routes import RouteSender, waypoint
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.status import subscribe_status
from odometry_ros.nodes.support.transforms import TransformReader

# Seconds to wait: for a pose and TF; for a follower that is absent; for its answer to a stop.
_TF_WAIT = 3.0
_PATIENCE = 10.0
_STOP_WAIT = 1.0
# A status does not say which path it is about. For this long it may be about the one that was replaced.
_HANDOVER = 2.0
_POSE_CAUSES = HoldCause.LOST, HoldCause.OTHER


class Planner(NamedTuple):
    go: Callable[[str, Pose], None]
    cancel: Callable[[], None]
    """Give up the goal, and plan no more."""
    status: Callable[[], Report]
    robot: Callable[[], tuple[str, Pose] | None]
    frames: TransformReader
    output: RouteSender


class TripResult(NamedTuple):
    code: Code
    reason: str = ""
    interrupted: bool = False
    """Somebody stopped the robot, so it must not set off for another waypoint."""


class Trip:
    def __init__(self, node: BaseNode[Any], planner: Planner) -> None:
        self._node = node
        self._planner = planner
        self._target: PoseStamped | None = None
        self._status: Report | None = None
        self._set_off = False
        self._hold_timer = HoldTimer(_POSE_CAUSES)
        self._replaced = planner.output.latest
        self._stopping: tuple[Any, float] | None = None
        self._cancel = node.create_client(Trigger, "waypoint_follower/cancel")
        self._follower = subscribe_status(node, "waypoint_follower/status", self._on_follower)

    @property
    def planned(self) -> bool:
        """Tell whether a route to the target has been sent."""
        return self._target is None and self._planner.output.latest is not self._replaced

    def begin(self, target: PoseStamped) -> None:
        self._target = target
        self._began = time.monotonic()

    def result(self) -> TripResult | None:
        """Call it regularly after `begin`, unless `stopping`, until it returns something."""
        if self._target is not None:
            return self._plan(self._target)
        now = time.monotonic()
        status = self._status
        planning = self._planner.status()
        if planning.state is State.FAILED:
            return TripResult(planner_code(planning), str(planning))
        if planning.state is State.PLANNING and not self.planned:  # the waits count from the first route on
            self._began = now
        about_our_route = self._set_off or (self.planned and now > self._began + _HANDOVER)
        if status and not status.active and about_our_route:
            if status.state is State.ARRIVED:
                return TripResult(Code.NONE)
            return TripResult(
                follower_code(status), str(status), interrupted=status.state is not State.FAILED
            )
        if planning.state is State.IDLE and not self.planned:
            return TripResult(Code.FOLLOWING_FAILED, "canceled", interrupted=True)
        absent = status is None or not self._node.count_publishers(self._follower.topic_name)
        if absent and self.planned and now > self._began + _PATIENCE:
            return TripResult(
                Code.NAVIGATION_TIMEOUT, "no follower took the route; is waypoint_follower running?"
            )
        return self._without_a_pose(status if self.planned else planning)

    def stop(self) -> None:
        self._planner.cancel()
        if self._stopping is None:
            answer = self._cancel.call_async(Trigger.Request()) if self._cancel.service_is_ready() else None
            self._stopping = answer, time.monotonic() + _STOP_WAIT

    def stopping(self) -> bool:
        """Tell whether a stop is still under way. Call it regularly after `stop`."""
        if self._stopping:
            answer, deadline = self._stopping
            if answer is None or answer.done() or time.monotonic() > deadline:
                # The request may have overtaken a route, but an empty path cannot.
                self._planner.output.send("", [])
                self._stopping = None
                self._status = None
        return self._stopping is not None

    def abandon(self) -> None:
        """Someone else has given the planner a goal, which a late empty path would wipe out."""
        self._stopping = None

    def _without_a_pose(self, report: Report | None) -> TripResult | None:
        """The mission ends a wait before an obstacle. An action must also end if no pose comes back."""
        held_for = self._hold_timer.measure(self._node.now(), report or Report())
        if held_for > self._node.settings.patience.blocked_timeout:
            return TripResult(Code.FOLLOWING_TF_ERROR, str(report))
        return None

    def _plan(self, target: PoseStamped) -> TripResult | None:
        try:
            pose = waypoint(target.pose)
            check_route([pose])
        except InputError as error:
            return TripResult(Code.NAVIGATION_FAILED, f"invalid goal: {error}")
        now = time.monotonic()
        problem = self._node.refusal("odometry/map") or "no pose has arrived on odometry/map"
        if robot := self._planner.robot():
            frame = robot[0]
            if origin := self._planner.frames.origin(frame, frame_of(target)):
                self._target = None
                self._replaced = self._planner.output.latest
                self._set_off = False
                self._began = now
                self._hold_timer.reset(self._node.now())
                self._status = self._status if self._status and self._status.active else None
                self._planner.go(frame, compose(origin, pose))
                return None
            problem = f"TF has no transform from '{frame_of(target)}' to '{frame}'"
        return TripResult(Code.NAVIGATION_TF_ERROR, problem) if now > self._began + _TF_WAIT else None

    def _on_follower(self, report: Report) -> None:
        self._set_off |= report.active and not (self._status and self._status.active)
        self._status = report
