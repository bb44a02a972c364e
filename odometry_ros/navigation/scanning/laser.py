"""Turn one laser's scans into views: leave out the robot's body, check for life, and tell what moves."""

import math
from collections import deque
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Pose, distance, wrap
from odometry_ros.core.records import SECOND
from odometry_ros.core.scans import Scan
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.scanning.blindness import BlindnessCheck
from odometry_ros.navigation.scanning.freezing import FreezeCheck
from odometry_ros.navigation.scanning.own_body import OwnBody
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.navigation.scanning.view import LaserView

# A view is compared with two earlier ones, which are kept at this interval.
_KEEPING_INTERVAL = SECOND // 2
# A point's place reaches so many metres to each side, and behind it.
_BESIDE = 0.05
_BEHIND = 0.1
# Fewer moving points than this are only noise.
_FEWEST_MOVING = 3
# The robot has moved between two scans, if by more than so many metres or radians.
_MOTION = 0.005


class Laser:
    def __init__(self, robot_radius: float) -> None:
        self._body = OwnBody(robot_radius)
        self._blindness = BlindnessCheck()
        self._freezing = FreezeCheck()
        self._newest: LaserView | None = None
        self._earlier: deque[LaserView] = deque(maxlen=3)
        self._robot: Pose | None = None
        self.fault = ""
        """This says why the last scan showed nothing, if it did not."""
        self.saw_at = -math.inf
        """This is the stamp of the last scan that showed something."""

    def look(self, placed: PlacedScan, given: Grid | None, driven: bool = True) -> LaserView | None:
        """Return what the scan shows, or None if the laser is blind.

        `given` is the map, and `driven` tells whether the wheels may be turning.
        """
        placed = placed._replace(scan=self._without_errors(placed.scan))
        placed = placed._replace(scan=self._body.removed(placed, self._has_moved(placed.robot)))
        view = LaserView(placed, given)
        if len(view.points) and self._freezing.is_frozen(placed.scan, placed.robot, driven):
            self.fault = "it repeats one scan"
        else:
            self.fault = self._blindness.fault(view, self._last_standing)
        if self.fault:
            return None
        self.saw_at = view.stamp
        self._newest = view
        if not self._earlier or view.stamp - self._earlier[-1].stamp >= _KEEPING_INTERVAL:
            self._earlier.append(view)
        return view

    def moving(self, view: LaserView) -> Any:
        """Return those of the view's unmapped points whose places were free a moment ago."""
        was_free = np.zeros(len(view.unmapped), bool)
        for earlier in self._before(view):
            was_free |= earlier.sees_through(view.unmapped, _BESIDE, _BEHIND)
        points = view.unmapped[was_free]
        return points if len(points) >= _FEWEST_MOVING else points[:0]

    def standing(self, view: LaserView, points: Any) -> Any:
        """Return those of the view's points that were there a moment ago too, if the laser faced that way."""
        for earlier in self._before(view):
            points = points[~earlier.lacks(points)]
        return points

    def forget_places(self) -> None:
        """The robot has been moved, so earlier views cannot be compared with later ones."""
        self._newest = None
        self._earlier.clear()
        self._blindness.forget_places()

    def _last_standing(self) -> Any:
        return self.standing(self._newest, self._newest.points) if self._newest else np.zeros(0, complex)

    def _without_errors(self, scan: Scan) -> Scan:
        """A scan with no +inf had its 0 or NaN read as "no return". From some drivers they are errors."""
        if scan.no_return == "infinite" or not self._blindness.follows_rep_117:
            return scan
        return scan._replace(ranges=np.where(np.isposinf(scan.ranges), math.nan, scan.ranges))

    def _has_moved(self, robot: Pose) -> bool:
        before = self._robot or robot
        self._robot = robot
        return max(distance(before, robot), abs(wrap(robot.yaw - before.yaw))) > _MOTION

    def _before(self, view: LaserView) -> list[LaserView]:
        recent = [each for each in self._earlier if 0 < view.stamp - each.stamp < 3 * _KEEPING_INTERVAL]
        return recent[-2:]
