"""One scan, set against the odometry and the calibration of its moment."""

import math

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import STILL, Pose, Twist, arc_between, between, compose
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.odometry_history import look_back
from odometry_ros.estimation.sensor import OdometryView
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.sensors.scans.model import ScanMatch, blocks_for
from odometry_ros.estimation.state import Belief

# Odometry that comes less often does not show how fast the robot moved during the scan.
_COARSE_ODOMETRY = SECOND // 2
# Within a quarter of a second, a change of velocity below the first is noise. No motor can make the second.
_STEADY = 0.15
_JOLT = 3.0


class TimedScan:
    def __init__(self, scan: LaserScan, odometry: OdometryView, belief: Belief) -> None:
        self.scan = scan
        self._blocks = blocks_for(scan.frame)
        _, of_delay, of_mount = self._blocks
        intervals = odometry.interval(scan.stamp), odometry.interval(scan.stamp - _COARSE_ODOMETRY)
        is_timed = max(intervals) < _COARSE_ODOMETRY
        self._delay = look_back(belief.values(of_delay)[0]) if is_timed else 0.0
        self.moment = scan.stamp - round(self._delay * SECOND)
        """When the last beam was really taken."""
        self.by_odometry = compose(odometry.at(self.moment), scan.mount)
        """The laser's pose in the odometry's frame."""
        self._stated_mount = between(odometry.anchor_pose, self.by_odometry)
        self.mount_errors = Pose(*belief.values(of_mount))
        self.mount = Pose(*np.add(self._stated_mount, self.mount_errors).tolist())
        """Where the laser was, seen from the belief's pose."""
        forward, left, turn = _velocity(odometry, self.moment) if is_timed else STILL
        self._velocity = Twist(forward - turn * scan.mount.y, left + turn * scan.mount.x, turn)
        self.motion = STILL
        """How far the laser moved during the scan."""
        if scan.duration and is_timed:
            first_beam = compose(odometry.at(self.moment - scan.duration), scan.mount)
            self.motion = arc_between(first_beam, self.by_odometry)

    def measured_at(self, laser: Pose, sharpness: Array, map_sigma: float) -> ScanMatch:
        return ScanMatch(
            stamp=self.scan.stamp,
            laser=laser,
            sharpness=tuple(map(tuple, sharpness.tolist())),
            map_sigma=map_sigma,
            mount=self._stated_mount,
            delay=self._delay,
            velocity=self._velocity,
            own_blocks=self._blocks,
        )


def _velocity(odometry: OdometryView, stamp: int) -> Twist:
    """Return the velocity, or an earlier one if the motion has not really changed.

    A slip is in both the newest velocity and the innovation, and would pass for a delay.
    """
    now = odometry.velocity(stamp)
    earlier = odometry.velocity(stamp - SECOND // 4)
    change = math.dist(now, earlier)
    if change > _JOLT:
        return min(now, earlier, key=lambda each: math.hypot(*each))
    return now if change > _STEADY else earlier
