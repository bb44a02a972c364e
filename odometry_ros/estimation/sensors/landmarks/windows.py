"""Cut a few seconds of one sensor's readings into a window for the diagnosis."""

import math
from collections.abc import Container, Hashable, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import UNKNOWN_ID, Reading, Sighting
from odometry_ros.estimation.diagnosis.travel import Totals
from odometry_ros.estimation.diagnosis.witness import DATA_IN_WINDOW, thinned

Readings = Sequence[tuple[float, Reading]]

_LEAST_READINGS = 6
# A sighting is looked for again in the readings that are so many before and after its own.
_NEIGHBOURS = -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -8, 8
# Two sightings are alike if they differ by less than this share of the range, and this many radians.
_ALIKE = 0.15, 0.4
_JITTERS = 12


class LandmarkTestimony(NamedTuple):
    """A landmark sensor's testimony."""

    reading: Reading
    moved: tuple[int, Hashable] | None = None
    """When the localizer last saw a landmark move, and its id."""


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
    moved: tuple[int, Hashable] | None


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
    for kind, chosen in (
        (SightingKind.POINTS, ranged & aimed),
        (SightingKind.RANGES, ranged),
        (SightingKind.BEARINGS, aimed),
    ):
        if 2 * chosen.sum() > len(chosen):
            tracked = rows[1] < 0
            mostly_tracked = 2 * (tracked & chosen).sum() > chosen.sum()
            return rows[:, chosen & (tracked == mostly_tracked)], kind
    return None


def jitters(readings: Readings) -> tuple[list[float], list[float]]:
    """Return how far the last ranges and bearings lie from the line between their neighbours.

    That shows their noise, and no mistake changes it.
    """
    later: dict[int, tuple[tuple[float, float, float], ...]] = {}
    radial: list[float] = []
    angular: list[float] = []
    for t, reading in readings[: -4 * _JITTERS : -1]:
        for length, bearing, number, _, _ in reading.sightings:
            pair = later.get(number, ())
            later[number] = ((t, length, bearing), *pair[:1])
            if len(pair) == 2 and t < pair[0][0] < pair[1][0]:
                (t1, length1, bearing1), (t2, length2, bearing2) = pair
                share = (t1 - t) / (t2 - t)
                if length1 > 0 and math.isfinite(length + length1 + length2):
                    radial.append(abs(length1 - length - share * (length2 - length)) / length1)
                if math.isfinite(bearing + bearing1 + bearing2):
                    angular.append(abs(wrap(bearing1 - bearing) - share * wrap(bearing2 - bearing)))
        if max(len(radial), len(angular)) >= _JITTERS:
            break
    return radial, angular


def _chosen(readings: Readings, totals: Totals, typical: float) -> Sequence[int]:
    sizes = [len(reading.sightings) for _, reading in readings[:: len(readings) // 8 + 1]]
    wanted = max(int(DATA_IN_WINDOW * len(sizes) / max(sum(sizes), len(sizes))), _LEAST_READINGS)
    return thinned(np.array([t for t, _ in readings]), totals, typical, wanted)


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
