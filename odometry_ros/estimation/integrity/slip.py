"""A slip is a run of jumps. While it lasts the odometry means little, and must teach nothing."""

import math
from typing import NamedTuple

from odometry_ros.core.geometry import ORIGIN, Covariance, Pose
from odometry_ros.core.problems import ODOMETRY_FAULT, Episode, Problem
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.estimation.models.odometry import MotionStep
from odometry_ros.estimation.sensor import LONGEST_GLITCH

# Jumps this near to each other are one slip.
_SAME_SLIP = 5 * SECOND // 2
# A slip is worth a word from this many metres or radians.
_NOTABLE = 0.25
_PROBLEM = Problem(
    "wheel_slip",
    "The robot moved differently than its wheels say: they slipped, or it was pushed.",
    "The localiser has followed. If it happens often, check floor and tyres, or accelerate less.",
    sensor=ODOMETRY_FAULT,
)


class Slip(NamedTuple):
    start: float = -math.inf
    end: float = -math.inf
    """The stamp of its latest jump."""
    correction: Pose = ORIGIN
    """How far the measurements have moved the pose meanwhile."""
    shown_by: SensorId | None = None
    """The sensor that showed the latest jump."""

    def jumped(self, stamp: int, shown_by: SensorId) -> "Slip":
        slip = self if self.is_near(stamp) else Slip(start=stamp)
        return slip._replace(end=stamp, shown_by=shown_by)

    def is_near(self, stamp: int) -> bool:
        return 0 <= stamp - self.end < _SAME_SLIP

    def spans(self, stamp: int) -> bool:
        """Tell whether this moment lies within the slip, or soon after it."""
        return self.start <= stamp < self.end + _SAME_SLIP

    def is_under_way(self, stamp: int) -> bool:
        return 0 <= stamp - self.end < SECOND

    def goes_on(self, stamp: int) -> bool:
        """Tell whether the pose has had to jump again and again, and may well do so once more."""
        return self.start < self.end and self.is_near(stamp)

    @property
    def is_endless(self) -> bool:
        """Whether the odometry has been wrong for longer than a slip can explain."""
        return self.end - self.start >= LONGEST_GLITCH

    def corrected(self, shift: Pose, scale: float) -> "Slip":
        x, y, yaw = self.correction
        return self._replace(correction=Pose(x + shift.x / scale, y + shift.y / scale, yaw + shift.yaw))

    @property
    def is_notable(self) -> bool:
        x, y, yaw = self.correction
        return max(math.hypot(x, y), abs(yaw)) > _NOTABLE

    def incident(self, stamp: int) -> Episode:
        return Episode(_PROBLEM, int(self.start), stamp)


def doubt_while_slipping(step: MotionStep) -> Covariance:
    """The step may be wrong by twice its own size. Otherwise the calibration would be blamed for it."""
    spread = (2 * step.metres) ** 2
    return Covariance(xx=spread, yy=spread, yawyaw=(2 * step.turn) ** 2)
