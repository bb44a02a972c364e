"""A route is a list of waypoints."""

import math
from typing import NamedTuple

from odometry_ros.core.geometry import Pose


class Waypoint(NamedTuple):
    x: float
    y: float
    yaw: float = math.nan
    """It is NaN if any heading will do."""
    pause: float | None = None
    """The seconds that the robot stands here. With None, it only passes."""
    name: str = ""

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)

    @property
    def is_stop(self) -> bool:
        return self.pause is not None
