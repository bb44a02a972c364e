"""Notice that the robot is lost or is being carried, and since when its pose has been wrong.

This compares the pose with the wheels over a second. It only pauses a drive, and tells the planner which
scans to drop. It cannot see a restart, because it needs unbroken odometry; `pose_jumps` is for that.
"""

import math
from collections import deque
from typing import NamedTuple

from odometry_ros.core.geometry import Pose, distance, wrap
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.navigation.control.limits import LimitSettings

# The pose's motion over this long is set against the wheels'.
_WINDOW = SECOND
# The pose may move further than the wheels by this share, and by so many metres or radians besides.
_SHARE = 0.3
_METRES = 0.2
_RADIANS = 0.4
# The localiser takes up to so long to notice a carry, and to follow it.
_LAG = 3 * SECOND


class _Moment(NamedTuple):
    stamp: int
    pose: Pose
    driven: float
    """The wheels have driven so many metres so far."""
    turned: float
    """They have turned by so many radians, either way."""


class Displacement:
    def __init__(self, limits: LimitSettings) -> None:
        self._limits = limits
        self._moments: deque[_Moment] = deque()
        self.wrong_at = -math.inf
        """The pose was last known to be wrong at this stamp."""
        self.lost = False
        self.carried = False
        """It tells whether the pose moves further than the wheels explain."""

    @property
    def recent(self) -> bool:
        """Tell whether the pose may still be wrong."""
        return bool(self._moments) and self._moments[-1].stamp - self.wrong_at < _LAG

    def observe(self, sample: OdometrySample, lost: bool = False) -> float | None:
        """If the pose turns out to have been wrong, return the stamp from which on it may have been."""
        self._remember(sample)
        self.lost = lost
        self.carried = self._is_unexplained(self._moments[0], self._moments[-1])
        if not (lost or self.carried):
            return None
        self.wrong_at = sample.stamp
        return -math.inf if lost else sample.stamp - _LAG

    def _remember(self, sample: OdometrySample) -> None:
        moments = self._moments
        while moments and not 0 < sample.stamp - moments[0].stamp <= _WINDOW:
            moments.popleft()
        last = moments[-1] if moments else _Moment(sample.stamp, sample.pose, 0.0, 0.0)
        forward, left, turn = sample.velocity.scaled((sample.stamp - last.stamp) / SECOND)
        driven = last.driven + math.hypot(forward, left)
        moments.append(_Moment(sample.stamp, sample.pose, driven, last.turned + abs(turn)))

    def _is_unexplained(self, first: _Moment, last: _Moment) -> bool:
        """Only sizes are compared, because some odometry gives its velocity in the wrong frame."""
        driven = last.driven - first.driven
        turned = last.turned - first.turned
        if not (driven or turned):  # some odometry leaves its velocity at zero, though the robot drives
            seconds = (last.stamp - first.stamp) / SECOND
            driven = self._limits.max_linear_velocity * seconds
            turned = self._limits.max_angular_velocity * seconds
        too_far = distance(first.pose, last.pose) > _METRES + (1 + _SHARE) * driven
        return too_far or abs(wrap(last.pose.yaw - first.pose.yaw)) > _RADIANS + (1 + _SHARE) * turned
