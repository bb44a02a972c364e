"""Sightings without ids: follow each from reading to reading, and recognise their pattern on the map."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Reading, Sighting
from odometry_ros.estimation.diagnosis.fitting import SLICE, Work
from odometry_ros.estimation.diagnosis.sample import Window
from odometry_ros.estimation.diagnosis.setups import ORDINARY, Term
from odometry_ros.estimation.sensors.landmarks.sample import LandmarkSample, SortedMap

# From one reading to the next, a thing moves by at most this share of its range.
_GATE = 0.25
# After a longer pause, what is seen in the same place as before is more likely some other thing.
_LONGEST_PAUSE = 2 * SECOND
_MOST_FOLLOWED = 12
# A pattern has between so many points.
_LEAST_MATCHED = 5
_MOST_MATCHED = 8
_LARGEST_MAP = 80
# A point may miss its landmark by this share of the pattern's size.
_TOLERANCE = 0.05


class SightingTracker:
    """This gives the sightings of one thing the same negative id, for as long as it stays in view."""

    def __init__(self) -> None:
        self._last: list[tuple[complex, int]] = []
        self._newest = UNKNOWN_ID
        self._unit = 1.0
        self._stamp = 0

    def label(self, reading: Reading) -> Reading:
        usable = sorted(s for s in reading.sightings if 0 < s.range < 1e9 and abs(s.bearing) < 1e4)
        if any(abs(s.bearing) > 2 * math.tau for s in usable):
            self._unit = math.radians(1)
        if reading.stamp - self._stamp > _LONGEST_PAUSE:
            self._last = []
        self._stamp = reading.stamp
        points = []
        labelled = []
        for sighting in usable[:_MOST_FOLLOWED]:
            point = cmath.rect(sighting.range, sighting.bearing * self._unit)
            number = self._label_of(sighting, point)
            points.append((point, number))
            labelled.append(Sighting(sighting.range, sighting.bearing, number))
        self._last = points
        return reading._replace(sightings=tuple(labelled))

    def _label_of(self, sighting: Sighting, point: complex) -> int:
        """Continue the track that is clearly the nearest, or else start a new one."""
        if sighting.id != UNKNOWN_ID:
            return UNKNOWN_ID - 1 - abs(sighting.id)
        by_gap = sorted((abs(point - other), label) for other, label in self._last)
        if by_gap:
            gap, label = by_gap[0]
            is_clear = all(next_gap > 2 * gap for next_gap, _ in by_gap[1:2])
            if gap < _GATE * sighting.range and is_clear:
                return label
        self._newest -= 1
        return self._newest


def recognised(sample: LandmarkSample, setup: Array, even_as_given: bool) -> Work[Window | None]:
    """Return the sample's one window with ids, if its pattern is on the map mirrored or at another scale."""
    rays, _ = sample.rays(setup[None])
    (seen,) = rays.ends
    counts = np.bincount(sample.group)
    centres = (np.bincount(sample.group, seen.real) + 1j * np.bincount(sample.group, seen.imag)) / counts
    pattern: list[complex] = []
    commonest_first = np.argsort(-counts, kind="stable")
    for group in commonest_first[: np.count_nonzero(counts > 1)]:
        if all(abs(centres[group] - other) > 0.1 * sample.typical for other in pattern):
            pattern.append(centres[group])
    if len(pattern) < _LEAST_MATCHED or not _LEAST_MATCHED <= len(sample.known.ids) <= _LARGEST_MAP:
        return None
    points = np.array(pattern[:_MOST_MATCHED])
    for mirrored, any_scale in (False, False), (True, False), (False, True):
        for landmarks in _matches(points.conj() if mirrored else points, sample.known, any_scale):
            yield 20 * len(sample.known.ids)
            if landmarks is None:
                continue
            if mirrored or any_scale or even_as_given:
                return _named(sample, centres, points, landmarks)
            return None
    return None


def _matches(points: Array, places: SortedMap, any_scale: bool) -> Iterator[Array | None]:
    """Lay two of the points on every pair of landmarks. Yield the row of each point's landmark, or None."""
    first, second = np.nonzero(places.points[:, None] != places.points)
    needed = max(_LEAST_MATCHED, math.ceil(0.8 * len(points)))
    radius = np.abs(points - points.mean()).mean()
    for start, end in points[:2], points[2:4]:
        # Each of these complex factors turns and scales the pattern.
        factors = (places.points[second] - places.points[first]) / (end - start)
        is_ordinary = np.abs(np.log(np.abs(factors))) < ORDINARY[Term.RANGE].tolerance
        tried = np.flatnonzero(any_scale | is_ordinary)
        if not len(tried):
            continue
        # An error in the two points grows with the distance from them.
        from_middle = np.abs(points - (start + end) / 2) / abs(end - start)
        lever = np.minimum(1 + from_middle / 2, 2)
        parts = len(tried) * len(places.ids) // (4 * SLICE) + 1
        for part in np.array_split(tried, parts):
            laid = places.points[first[part], None] + factors[part, None] * (points - start)
            size = np.abs(factors[part, None]) * radius
            yield _best_match(laid, places, _TOLERANCE * size * lever, needed)


def _best_match(laid: Array, places: SortedMap, tolerances: Array, needed: int) -> Array | None:
    """Of the placing that hits the most landmarks, return each point's landmark, with -1 for a miss."""
    gaps = np.abs(laid[..., None] - places.points)
    rows: Array = gaps.argmin(axis=2)
    rows[gaps.min(axis=2) > tolerances] = -1
    is_new_landmark = np.diff(np.sort(rows, axis=1), axis=1, prepend=-1) > 0
    distinct = is_new_landmark.sum(axis=1)
    if distinct.max() < needed:
        return None
    return np.asarray(rows[distinct.argmax()])


def _named(sample: LandmarkSample, centres: Array, points: Array, landmarks: Array) -> Window:
    """Return the window of those sightings that belong to a matched point, with its landmark's id."""
    gaps = np.abs(centres[sample.group, None] - points)
    rows = landmarks[gaps.argmin(axis=1)]
    known = (rows >= 0) & (gaps.min(axis=1) < 0.1 * sample.typical)
    named = sample.windows[0].rows[:, known]
    named[1] = sample.known.ids[rows[known]]
    return sample.windows[0]._replace(rows=named)
