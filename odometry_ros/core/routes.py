"""A route is a list of waypoints."""

import math
import re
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


def one_line(name: str) -> str:
    """Return the name without line breaks and control characters, which would garble a status or a log."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", name).split())
