"""Sightings without ids: follow each from reading to reading, and recognise their pattern on the map."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from odometry_ros.core.records import UNKNOWN_ID, Reading, Sighting
from odometry_ros.estimation.diagnosis.fitting import Work
from odometry_ros.estimation.diagnosis.sample import Window
from odometry_ros.estimation.sensors.landmarks.sample import LandmarkSample, SortedMap

_GATE = 0.25  # as a share of the range
_MOST_FOLLOWED, _MOST_MATCHED, _LEAST_MATCHED = 12, 8, 5
_LARGEST_MAP = 80
_TOLERANCE = 0.05  # as a share of the pattern's size
_ORDINARY_SCALE = 1.2


class Tracks:
    """Gives the sightings of one thing the same negative id, for as long as it stays in view."""

    def __init__(self) -> None:
        self._last: list[tuple[complex, int]] = []
        self._newest = UNKNOWN_ID
        self._unit = 1.0

    def label(self, reading: Reading) -> Reading:
        usable = sorted(s for s in reading.sightings if 0 < s.range < 1e9 and abs(s.bearing) < 1e4)
        if any(abs(s.bearing) > 2 * math.tau for s in usable):
            self._unit = math.radians(1)
        last, self._last, labelled = self._last, [], []
        for length, bearing, number, _, _ in usable[:_MOST_FOLLOWED]:
            point = cmath.rect(length, bearing * self._unit)
            near = sorted((abs(point - other), label) for other, label in last)
            if number != UNKNOWN_ID:
                number = UNKNOWN_ID - 1 - abs(number)
            elif near and near[0][0] < _GATE * length and (len(near) == 1 or near[1][0] > 2 * near[0][0]):
                number = near[0][1]
            else:
                number = self._newest = self._newest - 1
            self._last.append((point, number))
            labelled.append(Sighting(length, bearing, number))
        return reading._replace(sightings=tuple(labelled))


def recognised(sample: LandmarkSample, setup: np.ndarray, even_as_given: bool) -> Work[Window | None]:
    """The sample's one window, given ids, if its pattern is on the map mirrored or at another scale."""
    seen = sample.rays(setup[None])[0].ends[0]
    counts = np.bincount(sample.group)
    centres = (np.bincount(sample.group, seen.real) + 1j * np.bincount(sample.group, seen.imag)) / counts
    pattern: list[complex] = []
    for group in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]:
        if all(abs(centres[group] - other) > 0.1 * sample.typical for other in pattern):
            pattern.append(centres[group])
    if len(pattern) < _LEAST_MATCHED or not _LEAST_MATCHED <= len(sample.known.ids) <= _LARGEST_MAP:
        return None
    points = np.array(pattern[:_MOST_MATCHED])
    for attempt, (mirror, any_scale) in enumerate([(False, False), (True, False), (False, True)]):
        for landmarks in _matches(points.conj() if mirror else points, sample.known, any_scale):
            yield 20 * len(sample.known.ids)
            if landmarks is not None:
                return _named(sample, centres, points, landmarks) if attempt or even_as_given else None
    return None


def _matches(points: np.ndarray, places: SortedMap, any_scale: bool) -> Iterator[np.ndarray | None]:
    """Lay two of the points on every pair of landmarks. Yields the row of each point's landmark, or None."""
    first, second = (rows.ravel() for rows in np.nonzero(places.points[:, None] != places.points))
    needed = max(_LEAST_MATCHED, math.ceil(0.8 * len(points)))
    for a, b in (0, 1), (2, 3):
        turns = (places.points[second] - places.points[first]) / (points[b] - points[a])
        tried = np.flatnonzero(any_scale | (np.abs(np.log(np.abs(turns))) < math.log(_ORDINARY_SCALE)))
        for part in np.array_split(tried, len(tried) * len(places.ids) // 10_000 + 1) if len(tried) else ():
            laid = places.points[first[part], None] + turns[part, None] * (points - points[a])
            gaps = np.abs(laid[..., None] - places.points)
            rows = gaps.argmin(axis=2)
            size = np.abs(turns[part, None]) * np.abs(points - points.mean()).mean()
            # An error in the two points grows with the distance from them.
            lever = 1 + np.abs(points - (points[a] + points[b]) / 2) / abs(points[b] - points[a]) / 2
            rows[gaps.min(axis=2) > _TOLERANCE * size * np.minimum(lever, 2)] = -1
            ordered = np.sort(rows, axis=1)
            distinct = (np.diff(ordered, axis=1, prepend=-1) > 0).sum(axis=1)
            yield rows[distinct.argmax()] if distinct.max() >= needed else None


def _named(sample: LandmarkSample, centres: np.ndarray, points: np.ndarray, landmarks: np.ndarray) -> Window:
    gaps = np.abs(centres[sample.group, None] - points)
    rows = landmarks[gaps.argmin(axis=1)]
    known = (rows >= 0) & (gaps.min(axis=1) < 0.1 * sample.typical)
    named = sample.windows[0].rows[:, known]
    named[1] = sample.known.ids[rows[known]]
    return sample.windows[0]._replace(rows=named)
