"""Notice that the robot is lost or has been carried, and since when its pose has been wrong."""

import math

from odometry_ros.core.geometry import distance, wrap
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.navigation.control.limits import LimitSettings

# A step of the pose is a jump if it exceeds what the wheels can do by so many metres, or radians.
_JUMP_METRES, _JUMP_RADIANS = 0.08, 0.15
# The localiser takes up to so long to notice a carry, and to follow it.
_LAG = 3 * SECOND


class Displacement:
    def __init__(self, limits: LimitSettings) -> None:
        self._limits = limits
        self._last: OdometrySample | None = None
        self.wrong_at = -math.inf
        """The stamp at which the pose was last known to be wrong."""
        self.lost = False

    @property
    def recent(self) -> bool:
        """Whether the pose may still be wrong."""
        return self._last is not None and self._last.stamp - self.wrong_at < _LAG

    def observe(self, sample: OdometrySample, lost: bool) -> float | None:
        """If the pose turns out to have been wrong, return the stamp from which on it may have been."""
        last, self._last = self._last, sample
        self.lost = lost
        if not (lost or (last and self._is_jump(last, sample))):
            return None
        self.wrong_at = sample.stamp
        return -math.inf if lost else sample.stamp - _LAG

    def _is_jump(self, last: OdometrySample, sample: OdometrySample) -> bool:
        seconds = abs(sample.stamp - last.stamp) / SECOND
        forward, left, turn = sample.velocity
        speed = max(math.hypot(forward, left), self._limits.max_linear_velocity)
        turn_rate = max(abs(turn), self._limits.max_angular_velocity)
        too_far = distance(last.pose, sample.pose) > speed * seconds + _JUMP_METRES
        return too_far or abs(wrap(sample.pose.yaw - last.pose.yaw)) > turn_rate * seconds + _JUMP_RADIANS
