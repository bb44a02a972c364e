"""A line through poses, measured along its length. A station is a distance from its start."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from odometry_ros.core.geometry import Pose, direction, distance, wrap

# Curvature is the turn within this distance to either side, so it does not depend on the poses' spacing.
_BEND = 0.04


class Polyline:
    def __init__(self, poses: Sequence[Pose], backwards: bool = False) -> None:
        """One pose or more. `backwards`: it is driven in reverse gear."""
        self.poses = list(poses)
        self.backwards = backwards
        self.start, self.end = poses[0], poses[-1]
        legs = list(pairwise(poses)) or [(self.start, self.end)]
        self.stations = list(accumulate((distance(*leg) for leg in legs), initial=0.0))
        directions = (direction(*leg) for leg in legs)
        self._headings = list(accumulate(directions, lambda before, now: before + wrap(now - before)))
        self.length = self.stations[-1]

    def at(self, station: float) -> Pose:
        """The yaw is the direction of travel. It is not wrapped, so that differences are whole turns."""
        station = min(max(station, 0.0), self.length)
        leg = self.leg(station)
        start = self.poses[leg]
        heading = self._headings[leg]
        along = station - self.stations[leg]
        return Pose(start.x + along * math.cos(heading), start.y + along * math.sin(heading), heading)

    def facing(self, station: float) -> float:
        """The yaw of a robot that drives along the track in its gear."""
        return self.at(station).yaw + (math.pi if self.backwards else 0.0)

    def headings(self) -> list[tuple[float, float]]:
        """Station and yaw of the poses that have one. Of a run of equal yaws, only the last is listed."""
        poses = zip(self.stations, self.poses, strict=False)
        given = [(station, pose.yaw) for station, pose in poses if not math.isnan(pose.yaw)]
        return [this for this, after in pairwise(given) if abs(wrap(after[1] - this[1])) > 1e-6] + given[-1:]

    def part(self, station: float, length: float) -> list[Pose]:
        """The ends of this much of the track from a station on, and the vertices between them."""
        vertices = self.poses[self.leg(station) + 1 : self.leg(station + length) + 1]
        return [self.at(station), *vertices, self.at(station + length)]

    def tangent(self, station: float, spread: float) -> tuple[Pose, float]:
        """The pose and the curvature at a station, with corners spread over this distance to either side."""
        here = self.at(station)
        spread = min(spread, station, self.length - station)
        if spread < 1e-4:
            return here, 0.0
        before, after = direction(self.at(station - spread), here), direction(here, self.at(station + spread))
        turn = wrap(after - before)
        return here._replace(yaw=before + turn / 2), turn / spread

    def nearest(self, pose: Pose, first: float = 0.0, last: float = math.inf) -> tuple[float, float]:
        """Distance and station of the nearest place from `first` to `last`; of equals, the earliest."""
        best = first
        least = math.inf
        for leg in range(self.leg(first), self.leg(last) + 1):
            start = self.poses[leg]
            heading = self._headings[leg]
            dx = pose.x - start.x
            dy = pose.y - start.y
            cos = math.cos(heading)
            sin = math.sin(heading)
            begins = self.stations[leg]
            ends = self.stations[leg + 1]
            station = min(max(begins + dx * cos + dy * sin, begins, first), ends, last)
            gap = math.hypot(dx - (station - begins) * cos, dy - (station - begins) * sin)
            if gap < least - 1e-9:
                best = station
                least = gap
        return least, best

    def bends(self, station: float, reach: float) -> Iterator[tuple[float, float]]:
        """Station and size of the curvature at each vertex, from just behind a station to `reach` beyond."""
        first = bisect_left(self.stations, station - _BEND)
        for at in self.stations[first : bisect_right(self.stations, station + reach)]:
            turn = abs(self._headings[self.leg(at + _BEND)] - self._headings[self.leg(at - _BEND)])
            if turn > 1e-3:
                yield at, turn / (2 * _BEND)

    def leg(self, station: float) -> int:
        return min(max(bisect_right(self.stations, station) - 1, 0), len(self._headings) - 1)
