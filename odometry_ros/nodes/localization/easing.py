"""Let the published pose glide to where a closed loop has moved it, so that no follower sees a jump."""

import math

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, wrap
from odometry_ros.core.records import Estimate

# From one published pose to the next, it glides by at most so many metres, and so many radians.
_METRES = 0.015
_RADIANS = 0.01


class Easing:
    def __init__(self) -> None:
        self._corrections: Pose | None = None
        self._owed = np.array(ORIGIN)

    def eased(self, estimate: Estimate, corrections: Pose | None) -> Estimate:
        """`corrections` are the sum of all that closed loops have added to the estimate's x, y and yaw."""
        if corrections and self._corrections:
            self._owed += np.subtract(corrections, self._corrections)
        self._corrections = corrections
        if not self._owed.any():
            return estimate
        x, y, yaw = self._owed
        steps_left = max(math.hypot(x, y) / _METRES, abs(yaw) / _RADIANS, 1.0)
        self._owed *= 1 - 1 / steps_left
        x, y, yaw = self._owed.tolist()
        pose = Pose(estimate.pose.x - x, estimate.pose.y - y, wrap(estimate.pose.yaw - yaw))
        spread = estimate.covariance
        covariance = spread._replace(
            xx=spread.xx + x * x, yy=spread.yy + y * y, yawyaw=spread.yawyaw + yaw * yaw
        )
        return estimate._replace(pose=pose, covariance=covariance)
