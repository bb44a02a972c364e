"""Cut a few seconds of one sensor's readings into a window for the diagnosis."""

import math
from collections.abc import Container, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import UNKNOWN_ID, Reading, Sighting
from odometry_ros.estimation.diagnosis.travel import Totals
from odometry_ros.estimation.diagnosis.witness import DATA_IN_WINDOW, thinned
from odometry_ros.estimation.sensors.landmarks.outlier_history import SeenMove

Readings = Sequence[tuple[float, Reading]]

_LEAST_READINGS = 6
# A sighting is looked for again in the readings that are so many before and after its own.
_NEIGHBOURS = -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -8, 8
# Two sightings are alike if they differ by less than this share of the range, and this many radians.
_ALIKE = 0.15, 0.4
# A window's noise is judged from this many sightings.
_JITTERS = 12


class LandmarkTestimony(NamedTuple):
    """This is what the diagnosis keeps of one reading."""

    reading: Reading
    moved: SeenMove | None = None
    """This is the last move of a landmark that the localizer has seen."""


class SightingKind(Enum):
    POINTS = "ranges and bearings"
    RANGES = "ranges"
    BEARINGS = "bearings"


class WindowDetails(NamedTuple):
    kind: SightingKind
    anonymous: bool
    mount: Pose
    range_jitters: list[float]
    """The noise of some ranges, as a share of each."""
    bearing_jitters: list[float]
    moved: SeenMove | None

    def goes_with(self, other: "WindowDetails") -> bool:
        """Tell whether the two windows can be judged together."""
        return self.kind is other.kind and self.anonymous == other.anonymous and self.moved == other.moved


def table_of(
    readings: Readings, on_map: Container[int], totals: Totals, typical: float
) -> tuple[Array, SightingKind] | None:
    """Return a column for each chosen sighting: time, id, range, bearing, and the mount's x, y and yaw.

    They are all of one kind, and either all of the map's ids or all of tracked things.
    """
    confirmed: list[float] = []
    unconfirmed: list[float] = []
    for index in _chosen(readings, totals, typical):
        t, reading = readings[index]
        for sighting in reading.sightings:
            if sighting.id in on_map or sighting.id < UNKNOWN_ID:
                kept = confirmed if _is_confirmed(sighting, readings, index) else unconfirmed
                kept += (t, sighting.id, sighting.range, sighting.bearing, *reading.mount)
    if len(unconfirmed) > len(confirmed):  # a sensor that reports rarely cannot confirm itself
        confirmed += unconfirmed
    rows = np.array(confirmed).reshape(-1, 7).T
    rows = rows[:, np.argsort(rows[0], kind="stable")]
    ranged = (rows[2] > 0) & (rows[2] < 1e9)
    aimed = np.abs(rows[3]) < 1e4
    kinds = {SightingKind.POINTS: ranged & aimed, SightingKind.RANGES: ranged, SightingKind.BEARINGS: aimed}
    tracked = rows[1] < 0
    for kind, chosen in kinds.items():
        if 2 * chosen.sum() > len(chosen):
            mostly_tracked = 2 * (tracked & chosen).sum() > chosen.sum()
            return rows[:, chosen & (tracked == mostly_tracked)], kind
    return None


def jitters(readings: Readings) -> tuple[list[float], list[float]]:
    """Return how far the last ranges and bearings lie from the line between their neighbours.

    That shows their noise, and no mistake changes it.
    """
    later: dict[int, list[tuple[float, Sighting]]] = {}
    radial: list[float] = []
    angular: list[float] = []
    for t, reading in reversed(readings[1 - 4 * _JITTERS :]):
        for first in reading.sightings:
            following = later.get(first.id, [])
            later[first.id] = [(t, first), *following[:1]]
            if len(following) < 2:
                continue
            (t_middle, middle), (t_last, last) = following
            if not t < t_middle < t_last:
                continue
            share = (t_middle - t) / (t_last - t)
            if middle.range > 0 and math.isfinite(first.range + middle.range + last.range):
                off_line = middle.range - first.range - share * (last.range - first.range)
                radial.append(abs(off_line) / middle.range)
            if math.isfinite(first.bearing + middle.bearing + last.bearing):
                off_line = wrap(middle.bearing - first.bearing) - share * wrap(last.bearing - first.bearing)
                angular.append(abs(off_line))
        if max(len(radial), len(angular)) >= _JITTERS:
            break
    return radial, angular


def _chosen(readings: Readings, totals: Totals, typical: float) -> Sequence[int]:
    """Return the indices of as many readings as hold a window's worth of sightings."""
    some = readings[:: len(readings) // 8 + 1]
    sightings = sum(len(reading.sightings) for _, reading in some)
    wanted = int(DATA_IN_WINDOW * len(some) / max(sightings, len(some)))
    times = np.array([t for t, _ in readings])
    return thinned(times, totals, typical, max(wanted, _LEAST_READINGS))


def _is_confirmed(sighting: Sighting, readings: Readings, index: int) -> bool:
    """Tell whether a reading shortly before or after shows much the same. A misread id seldom comes twice."""
    share, angle = _ALIKE
    for step in _NEIGHBOURS:
        if 0 <= index + step < len(readings):
            for other in readings[index + step][1].sightings:
                if other.id != sighting.id or abs(other.range - sighting.range) > share * sighting.range:
                    continue
                if not angle < abs(other.bearing - sighting.bearing) < math.tau - angle:
                    return True
    return False
