"""Leave out the beams that hit the robot's own body, such as the posts that carry an upper deck."""

import math
from typing import Any

import numpy as np

from odometry_ros.core.scans import Scan
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.scanning.placed_scan import PlacedScan

RANGE_NOISE = 0.03
"""Noise may put a point of the body so many metres outside robot_radius."""
# A beam belongs to the body if it ends within the robot in over this share of the recent scans.
_BODY_SHARE = 0.15
_RECENT_SCANS = 50


class OwnBody:
    """The body is what lies within robot_radius and travels along. A foot that comes so near is not."""

    def __init__(self, radius: float) -> None:
        self._radius = radius + RANGE_NOISE
        self._shares: Any = None
        """Each degree of bearing has the share of recent scans in which its beam ended within the robot."""

    def removed(self, placed: PlacedScan, moved: bool) -> Scan:
        """Return the scan with NaN for the body's beams. `moved`: the robot has, since the last scan."""
        scan = placed.scan
        if not scan.free_ranges().any():  # a laser that is still starting up shows no body
            return scan
        within = self._ends_within(placed)
        degrees = np.rint(np.degrees(scan.angles())).astype(int) % 360  # some drivers vary their beams
        within_by_degree = np.bincount(degrees[within], minlength=360) > 0
        if self._shares is None:
            self._shares = 2 * _BODY_SHARE * within_by_degree  # what is there from the start is the body
        elif moved:
            self._shares += (within_by_degree - self._shares) / _RECENT_SCANS
        if not within.any():
            return scan
        body = self._shares > _BODY_SHARE
        body |= np.roll(body, 1) | np.roll(body, -1)  # a beam at the edge of a part hits it now and then
        return scan._replace(ranges=np.where(body[degrees] & within, math.nan, scan.ranges))

    def _ends_within(self, placed: PlacedScan) -> Any:
        scan = placed.scan
        mount = placed.mount
        too_near = np.isneginf(scan.ranges)
        hits = scan.hits()
        ranges = np.where(hits, scan.ranges, scan.nearest / 2)
        ends = point_of(mount) + ranges * np.exp(1j * (mount.yaw + scan.angles()))
        return (hits | too_near) & (np.abs(ends) < self._radius)
