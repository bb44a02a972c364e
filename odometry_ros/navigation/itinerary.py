"""The waypoints that the robot has yet to pass, so that a route can be extended while it is driven."""

import math
from collections import deque
from collections.abc import Sequence

from odometry_ros.geometry import Pose, distance
from odometry_ros.navigation.legs import DeviationSettings, with_headings

_THERE = 0.04
_RECEDING = 0.02
# The follower's own share of how widely a waypoint may be passed.
_CUT = 0.08


class Itinerary:
    def __init__(self, settings: DeviationSettings) -> None:
        self._near = settings.max_deviation + _CUT
        self.replace([])

    def replace(self, waypoints: Sequence[Pose]) -> None:
        self.waypoints = deque(waypoints)
        self._nearest = math.inf

    def visit(self, robot: Pose) -> None:
        """Strike off the next waypoint once the robot is there, or has come near it and is leaving."""
        while self.waypoints:
            gap = distance(robot, self.waypoints[0])
            self._nearest = min(self._nearest, gap)
            if gap > _THERE and not (self._nearest < self._near and gap > self._nearest + _RECEDING):
                return
            self.waypoints.popleft()
            self._nearest = math.inf

    def route(self, robot: Pose) -> list[Pose]:
        """Straight legs through the waypoints. They begin at the robot, unless it is at the first one."""
        poses = list(self.waypoints)
        if len(poses) == 1 or distance(robot, poses[0]) > _THERE:
            poses.insert(0, robot._replace(yaw=math.nan))
        if len(poses) == 2 and distance(*poses) < _THERE and math.isnan(poses[1].yaw):
            poses[1] = poses[1]._replace(yaw=robot.yaw)  # so short a leg has no direction worth turning to
        return with_headings(poses)
