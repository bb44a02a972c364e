"""A view is what one scan shows: where its beams ended, and the space that they passed through."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from odometry_ros.mapping.grid import NEIGHBOURS, Grid
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.scanning.placed_scan import PlacedScan

REACH = 10.0
"""What lies beyond so many metres is left out."""
ON_THE_MAP = 0.04
"""The map explains a point that lies within so many metres of one of its obstacles."""
_MOST_BEARINGS = 1440
# Two scans are compared on cells of so many metres.
_CELL = 0.035


class LaserView:
    """All is in the frame of the robot's pose. A beam whose range is NaN shows nothing."""

    def __init__(self, placed: PlacedScan, given: Grid | None) -> None:
        scan = placed.scan
        starts, directions = placed.beams()
        self.placed = placed
        self.given = given
        """This is the map that the user gave."""
        self.stamp = scan.stamp
        self.eye = point_of(placed.laser)
        self._has_echo = scan.hits()
        self._free_ranges = np.minimum(scan.free_ranges(), 2 * REACH)
        # A beam that shows nothing still needs a bearing, so it gets a long length.
        self._ends = starts + directions * np.where(self._free_ranges > 0, self._free_ranges, REACH)
        self.points = self._ends[self._has_echo & (self._free_ranges < REACH)]
        """The beams met something at these points."""
        self.too_near = np.angle(directions[np.isneginf(scan.ranges)])
        """In these directions, something is too near to be measured."""
        self.unmapped = self.points if given is None else self.points[~given.touches(self.points, ON_THE_MAP)]
        """The map does not explain these points."""

    def lacks(self, points: Any) -> Any:
        """Tell for each point whether the laser faced it, and yet met nothing in its cell or beside that."""
        bearings = np.rint(np.angle(points - self.eye) * len(self._free) / math.tau).astype(int)
        faced = self._free.take(bearings, mode="wrap") > 0
        if not len(self.points):
            return faced
        cells = np.round(points / _CELL)
        known = self._cells_near_points
        return faced & (known.take(np.searchsorted(known, cells), mode="clip") != cells)

    def sees_through(self, points: Any, radius: float, beyond: float) -> Any:
        """Tell for each point whether the disc about it is free, as is the space so far behind it.

        Only beams on both sides of a disc, and all between, show that, since one alone may graze a wall.
        """
        rays = points - self.eye
        ranges = np.maximum(np.abs(rays), 1e-9)
        step = math.tau / len(self._free)
        bearings = np.angle(rays) % math.tau / step
        needed = ranges + radius + beyond
        # Most discs are hidden or occupied, which the beam through their middle shows.
        passed = self._free.take(np.rint(bearings).astype(int), mode="wrap") > needed
        if not passed.any():
            return passed
        spread = np.arcsin(np.minimum(radius / ranges, 1.0)) / step
        needs_echo = np.zeros(len(points), bool)
        needs_echo[passed] = self._needs_echo(rays[passed], radius)
        with_any_beam = passed & ~needs_echo
        if with_any_beam.any():
            least = _least(self._free, bearings[with_any_beam], spread[with_any_beam])
            passed[with_any_beam] = least > needed[with_any_beam]
        if needs_echo.any():
            least = _least(self._free_to_echo, bearings[needs_echo], spread[needs_echo])
            passed[needs_echo] = least > needed[needs_echo]
        return passed

    def _needs_echo(self, rays: Any, radius: float) -> Any:
        """Tell for each place whether a beam with no return proves nothing about it.

        A thing that is too near for the laser gives no return either. And a 0 or NaN from a beam that should
        have met a wall of the map is an error.
        """
        scan = self.placed.scan
        doubtful = np.abs(rays) < scan.nearest + 2 * radius
        if self.given and scan.no_return not in ("infinite", ""):
            reach = min(scan.farthest, REACH)
            doubtful |= self.given.cast(self.eye, np.exp(1j * np.angle(rays)), reach) < reach
        return doubtful

    @cached_property
    def _cells_near_points(self) -> Any:
        """They are in order, for a binary search."""
        return np.sort(np.round(self.points / _CELL) + NEIGHBOURS, axis=None)

    @cached_property
    def _free(self) -> Any:
        return self._by_bearing(self._free_ranges > 0)

    @cached_property
    def _free_to_echo(self) -> Any:
        return self._by_bearing(self._has_echo)

    def _by_bearing(self, telling: Any) -> Any:
        """Return how far it is free from the eye, at even bearings all round, by these beams alone."""
        count = min(max(round(math.tau / abs(self.placed.scan.angle_step)), 4), _MOST_BEARINGS)
        rays = self._ends - self.eye
        bearings = np.rint(np.angle(rays) * count / math.tau).astype(int) % count
        free = np.full(count, math.inf)
        np.minimum.at(free, bearings, np.abs(rays) * telling)
        # Rounding and the robot's motion leave single bearings with no beam.
        skipped = np.isinf(free)
        before = np.where(skipped, 0.0, free)
        return np.where(skipped, np.minimum(np.roll(before, 1), np.roll(before, -1)), free)


def _least(free: Any, middles: Any, spreads: Any) -> Any:
    """Return the least free range in each span of bearings. All is in steps of `free`, which is a circle."""
    three_turns = np.tile(free, 3)
    firsts = np.floor(middles - spreads).astype(int) + len(free)
    ends = np.ceil(middles + spreads).astype(int) + len(free) + 1
    # The spans go in order, since reduceat also works through the gap from each one to the next.
    order = np.argsort(firsts)
    least = np.empty(len(order))
    least[order] = np.minimum.reduceat(three_turns, np.column_stack([firsts, ends])[order].ravel())[::2]
    return least
