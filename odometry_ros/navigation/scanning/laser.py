"""Turn one laser's scans into views: leave out the robot's body, check for life, and mark what moves."""

import math
from collections import deque

import numpy as np

from odometry_ros.core.geometry import Pose, distance, wrap
from odometry_ros.core.records import SECOND
from odometry_ros.core.scans import Scan
from odometry_ros.navigation.obstacles.clearance import Grid
from odometry_ros.navigation.scanning.blindness import BlindnessCheck
from odometry_ros.navigation.scanning.own_body import OwnBody
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.navigation.scanning.view import View

ON_THE_MAP = 0.04
"""The map explains a point that lies within so many metres of one of its obstacles."""
# A point moves if one of two earlier views, kept at this interval, saw through its place. That view must
# have been free for so many metres to each side and behind. A few such points alone are only noise.
_KEEPING_INTERVAL = SECOND // 2
_BESIDE, _BEHIND = 0.05, 0.1
_FEWEST_MOVING = 3
# The robot has moved between two scans, if by more than so many metres or radians.
_MOTION = 0.005


class Laser:
    def __init__(self, robot_radius: float) -> None:
        self._body = OwnBody(robot_radius)
        self._blindness = BlindnessCheck()
        self._earlier: deque[View] = deque(maxlen=2)
        self._robot: Pose | None = None
        self.fault = ""
        """Why the last scan showed nothing, if it did not."""
        self.saw_at = -math.inf
        """The stamp of the last scan that showed something."""

    def look(self, placed: PlacedScan, given: Grid | None, driven: bool = True) -> View | None:
        """Return what the scan shows, or None if the laser is blind.

        `given` is the map, and `driven` tells whether the wheels may be turning.
        """
        placed = placed._replace(scan=self._without_errors(placed.scan))
        placed = placed._replace(scan=self._body.removed(placed, self._has_moved(placed.robot)))
        view = View(placed)
        self.fault = self._blindness.fault(view, given, driven)
        if self.fault:
            return None
        self.saw_at = view.stamp
        if given:
            view.mapped = given.touches(view.points, ON_THE_MAP)
        self._compare_with_earlier(view)
        return view

    def forget_places(self) -> None:
        """The robot has been moved, so earlier views cannot be compared with later ones."""
        self._earlier.clear()
        self._blindness.forget_places()

    def _without_errors(self, scan: Scan) -> Scan:
        """A scan with no +inf had its 0 or NaN read as "no return". From some drivers they are errors."""
        if scan.no_return == "infinite" or not self._blindness.follows_rep_117:
            return scan
        return scan._replace(ranges=np.where(np.isposinf(scan.ranges), math.nan, scan.ranges))

    def _has_moved(self, robot: Pose) -> bool:
        before, self._robot = self._robot or robot, robot
        return max(distance(before, robot), abs(wrap(robot.yaw - before.yaw))) > _MOTION

    def _compare_with_earlier(self, view: View) -> None:
        moving = np.zeros(len(view.points), bool)
        unmapped = ~view.mapped
        points = view.points[unmapped]
        for earlier in self._earlier:
            if view.stamp - earlier.stamp < 3 * _KEEPING_INTERVAL:
                moving[unmapped] |= earlier.sees_through(points, _BESIDE, _BEHIND)
                view.standing[unmapped] &= ~earlier.lacks(points, _BESIDE)
        if np.count_nonzero(moving) >= _FEWEST_MOVING:
            view.moving = moving
        if not self._earlier or view.stamp - self._earlier[-1].stamp >= _KEEPING_INTERVAL:
            self._earlier.append(view)
