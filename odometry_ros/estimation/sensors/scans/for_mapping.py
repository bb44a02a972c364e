"""Choose the scans that a map is made from, and tell the mapper what the odometry knows of them."""

import math

import numpy as np

from odometry_ros.core.geometry import Pose, advance, arc_between, between, compose
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep, true_step
from odometry_ros.estimation.sensor import OdometryView
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.sensors.scans.timed_scan import TimedScan
from odometry_ros.estimation.state import Belief
from odometry_ros.mapping.slam.keyframes import OdometryScan
from odometry_ros.mapping.slam.mapper import is_new_view


class ScanChooser:
    def __init__(self, period: int) -> None:
        """A laser that stands still has a scan chosen once in each period."""
        self._period = period
        self._last: dict[str, tuple[int, Pose]] = {}

    def chooses(self, laser: str, stamp: int, odometry: Pose) -> bool:
        last_stamp, last_pose = self._last.get(laser, (-math.inf, odometry))
        # The margin lets each scan that is chosen for its motion become a keyframe.
        step = Pose(*(0.8 * each for each in between(last_pose, odometry)))
        if abs(stamp - last_stamp) < self._period and not is_new_view(step):
            return False
        self._last[laser] = stamp, odometry
        return True


class ScanReckoner:
    """It follows the odometry from scan to scan, and corrects it by what the localizer has learned."""

    def __init__(self) -> None:
        self._last: tuple[int, Pose, Pose] | None = None
        """The last scan's moment, the odometry's pose then, and the corrected pose."""

    def read(self, scan: LaserScan, odometry: OdometryView, belief: Belief, has_gyro: bool) -> OdometryScan:
        timed = TimedScan(scan, odometry, belief)
        base = corrected = odometry.at(timed.moment)
        if self._last:
            last_moment, last_base, last_corrected = self._last
            step = MotionStep.of(arc_between(last_base, base), abs(timed.moment - last_moment) / SECOND)
            corrected = advance(last_corrected, true_step(step, belief.values(ODOMETRY)))
        self._last = timed.moment, base, corrected
        laser = compose(corrected, Pose(*np.add(scan.mount, timed.mount_errors).tolist()))
        return OdometryScan(scan.stamp, scan.frame, scan.points, scan.ages, laser, timed.motion, has_gyro)
