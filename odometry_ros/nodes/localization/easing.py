"""Let the published pose glide to where a closed loop has moved it, so that no follower sees a jump."""

import math

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, wrap
from odometry_ros.core.records import SECOND, Estimate

# The pose glides at so many m/s and rad/s at most. At a third more, the follower would think it carried.
_SPEED = 0.15
_TURN_RATE = 0.3
# A gap in the odometry counts as so many seconds at most.
_LONGEST_STEP = 0.2


class Easing:
    def __init__(self) -> None:
        self._corrections: Pose | None = None
        self._owed = np.array(ORIGIN)
        self._stamp = 0

    def eased(self, estimate: Estimate, corrections: Pose | None) -> Estimate:
        """`corrections` are the sum of all that closed loops have added to the estimate's x, y and yaw."""
        if corrections and self._corrections:
            self._owed += np.subtract(corrections, self._corrections)
        self._corrections = corrections
        seconds = min((estimate.stamp - self._stamp) / SECOND, _LONGEST_STEP)
        self._stamp = estimate.stamp
        if not self._owed.any():
            return estimate
        x, y, yaw = self._owed
        seconds_left = max(math.hypot(x, y) / _SPEED, abs(yaw) / _TURN_RATE)
        self._owed *= 1 - seconds / seconds_left if seconds < seconds_left else 0.0
        x, y, yaw = self._owed.tolist()
        pose = Pose(estimate.pose.x - x, estimate.pose.y - y, wrap(estimate.pose.yaw - yaw))
        spread = estimate.covariance
        covariance = spread._replace(
            xx=spread.xx + x * x, yy=spread.yy + y * y, yawyaw=spread.yawyaw + yaw * yaw
        )
        return estimate._replace(pose=pose, covariance=covariance)
