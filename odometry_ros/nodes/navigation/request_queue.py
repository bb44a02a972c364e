"""Hold goals, clicks and whole routes until they can be put in the robot's frame and given to the mission."""

import math
import time
from collections.abc import Callable
from typing import Any

from odometry_ros.core.geometry import Pose, compose
from odometry_ros.core.routes import Waypoint
from odometry_ros.navigation.errand import Errand
from odometry_ros.navigation.mission import CANCELED, REPLACED, Mission
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.navigation.planning import Planning
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.transforms import TransformReader

# TF is listened to only once a goal needs it. A goal that waited longer would set off unexpectedly.
_TF_WAIT = 3.0


class RequestQueue:
    def __init__(
        self,
        node: BaseNode[Any],
        mission: Mission,
        planning: Planning,
        frames: TransformReader,
        may_begin: Callable[[Pose], bool],
    ) -> None:
        """Requests wait for as long as `may_begin`, which gets the robot's pose, returns False."""
        self._node = node
        self._mission = mission
        self._planning = planning
        self._frames = frames
        self._may_begin = may_begin
        self.robot: tuple[str, Pose] | None = None
        """This is the robot's newest pose, with its frame."""
        self.errand: Errand | None = None
        """This is the file's route or a script's, until it can be begun."""
        self._points: list[tuple[str, Pose]] = []
        """These are the goal and the clicks that are not yet in the errand, each with its frame."""
        self._is_clicking = False
        """After a click, the next one adds to the same route, even if the robot has arrived."""
        self._tf_deadline = 0.0

    @property
    def waypoints(self) -> int:
        """Count the waypoints that wait here."""
        return len(self._points) + (len(self.errand.route) if self.errand else 0)

    def start_afresh(self) -> None:
        self.robot = None
        self.drop()
        self._tf_deadline = 0.0

    def locate(self, frame: str, robot: Pose) -> None:
        self.robot = frame, robot

    def add_goal(self, frame: str, pose: Pose) -> None:
        self._replace_all()
        self._points.append((frame, pose))
        self._hand_over_new()

    def add_click(self, frame: str, pose: Pose) -> None:
        self._points.append((frame, pose))
        self._hand_over_new()
        self._is_clicking = True

    def add_errand(self, errand: Errand) -> None:
        self._replace_all()
        self.errand = errand
        self._hand_over_new()

    def put_first(self, errand: Errand) -> None:
        """Let this errand wait in place of any other. Clicks that wait will be added to its end."""
        self.errand = errand

    def end_clicking(self) -> None:
        """Let the next click begin a new route."""
        self._is_clicking = False

    def drop(self, outcome: Report = CANCELED) -> None:
        """Drop all that waits. The mission keeps what it has."""
        if self.errand:
            self.errand.finish(outcome)
        self.errand = None
        self._points.clear()

    def fail(self, reason: str) -> None:
        """Fail all that waits, and the mission's errand too."""
        self.drop(Report(State.FAILED, reason))
        self._planning.fail(reason)

    def hand_over(self) -> None:
        """Give the mission all that waits, if that can be done now. Call it with each pose."""
        if self.robot is None:
            return
        frame, robot = self.robot
        if not self._may_begin(robot) or not (self._points or self.errand):
            return
        poses = self._points_in(frame)
        if poses is None:
            return
        self._points.clear()
        if self.errand:
            self._mission.begin(self.errand, robot)
            self.errand = None
        if poses:
            self._drive_to(poses, robot)
        self._planning.proceed()

    def _replace_all(self) -> None:
        self.end_clicking()
        self._mission.cancel(REPLACED)
        self.drop(REPLACED)

    def _hand_over_new(self) -> None:
        """A new request gets the whole of the wait for TF."""
        self._tf_deadline = math.inf
        self.hand_over()

    def _points_in(self, frame: str) -> list[Pose] | None:
        """Return the points in this frame, or None while TF may yet come or the map cannot be placed."""
        self._tf_deadline = min(self._tf_deadline, time.monotonic() + _TF_WAIT)
        origins = {source: self._frames.origin(frame, source) for source, _ in self._points}
        may_wait = time.monotonic() < self._tf_deadline
        if (unplaced := self._planning.grid.unplaced) is not None:
            if not may_wait:
                self.fail(f"TF has no transform from the map's '{unplaced}' to '{frame}'")
            return None
        if missing := [source for source, origin in origins.items() if origin is None]:
            if may_wait:
                return None
            self._node.warn("frame", f"dropped a goal: TF has no transform from '{missing[0]}' to '{frame}'")
        return [compose(origin, pose) for source, pose in self._points if (origin := origins[source])]

    def _drive_to(self, poses: list[Pose], robot: Pose) -> None:
        errand = self._mission.errand
        was_canceled = errand.outcome is not None and errand.outcome.state is State.CANCELED
        if errand.outcome is None or (self._is_clicking and errand.laps == 1 and not was_canceled):
            self._mission.extend(poses, robot)
        else:
            self._mission.begin(Errand([Waypoint(*pose) for pose in poses]), robot)
