"""Windows of sightings, placed by odometry and fitted to the map."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.records import UNKNOWN_ID, Landmark
from odometry_ros.estimation.diagnosis.fitting import SetupFit
from odometry_ros.estimation.diagnosis.rigid_fit import TINY, WIDTHS, fit_points
from odometry_ros.estimation.diagnosis.sample import Misses, Sample, Window, squared
from odometry_ros.estimation.diagnosis.setups import Term
from odometry_ros.estimation.diagnosis.travel import Totals
from odometry_ros.estimation.sensors.landmarks.line_fit import Rays, fit_lines
from odometry_ros.estimation.sensors.landmarks.model import CAMERA_VIEW
from odometry_ros.estimation.sensors.landmarks.windows import SightingKind

# A miss is judged against the range plus this share of the typical range, so that size does not matter.
_NEAR = 0.4
# An ordinary miss lies between these shares of that length.
_FINEST = 0.02
_COARSEST = 0.05
# Beyond this share, all misses are equally wrong.
_WORST = 0.3
_OF_MAP = frozenset({Term.MAP, Term.MIRROR, Term.ID_SHIFT})
_TERMS = {
    SightingKind.POINTS: {Term.RANGE, Term.BEARING, Term.MOUNT, Term.DEPTH},
    SightingKind.RANGES: {Term.RANGE},
    SightingKind.BEARINGS: {Term.BEARING, Term.MOUNT},
}


class SortedMap(NamedTuple):
    """The map's landmarks, sorted by id. An empty map has one that matches nothing."""

    ids: Array
    points: Array
    tag_sizes: Array
    """The side of each tag, or zero if it is not known."""

    @classmethod
    def of(cls, landmarks: Sequence[Landmark]) -> "SortedMap":
        ordered = sorted(landmarks) or [Landmark(UNKNOWN_ID, 0.0, 0.0)]
        ids = np.array([mark.id for mark in ordered])
        points = np.array([complex(mark.x, mark.y) for mark in ordered])
        return cls(ids, points, np.array([mark.size for mark in ordered]))

    @property
    def size(self) -> float:
        """The mean distance of a landmark from the middle of the map."""
        return float(np.abs(self.points - self.points.mean()).mean()) or 1.0

    def rows(self, ids: Array) -> tuple[Array, Array]:
        """Return the row of each id, and whether the map has it."""
        rows = np.minimum(np.searchsorted(self.ids, ids), len(self.ids) - 1)
        return rows, self.ids[rows] == ids


class PlacedSightings(NamedTuple):
    misses: Misses
    offsets: Array
    """These lead from each landmark to its sighting, in the map's frame and in metres."""


class LandmarkSample(Sample):
    def __init__(self, windows: Sequence[Window], totals: Totals, known: SortedMap) -> None:
        _, self.ids, self.ranges, self.bearings, x, y, self._yaws = np.hstack([each.rows for each in windows])
        median_range = float(np.sort(self.ranges)[len(self.ranges) // 2])
        super().__init__(windows, totals, self.ids, typical=median_range)
        self.known = known
        self.landmark = known.rows(self.ids)[0]
        """Each sighting's landmark has this row on the map."""
        self.size_factors = np.ones(len(known.ids))
        """Each row on the map has a factor, which is the true tag size over the stated one.

        It corrects the ranges.
        """
        self.anonymous = bool(self.ids[0] < 0)
        self._arms = x + 1j * y
        self._measure(windows[-1].details.kind)
        range_jitter = _median([one for each in windows for one in each.details.range_jitters])
        self.bearing_jitter = _median([one for each in windows for one in each.details.bearing_jitters])
        self.noise = min(max(1.5 * range_jitter, self.bearing_jitter, _FINEST), _COARSEST)
        """The size of an ordinary miss, as a share of the range."""
        self.worst = _WORST / self.noise

    def misses(self, setups: Array) -> Misses:
        return self.place(setups).misses

    def place(
        self, setups: Array, maps: Array | None = None, ignored: Array | None = None
    ) -> PlacedSightings:
        """Each set-up may have its own places for the landmarks, and the row of one that has no say."""
        rays, usable = self.rays(setups)
        rows = self.landmark
        if setups[:, Term.ID_SHIFT].any():
            rows, on_map = self.known.rows(self.ids + setups[:, Term.ID_SHIFT, None])
            usable = usable & on_map
        points = self.known.points[rows] if maps is None else maps[:, self.landmark]
        targets = transformed(points, setups)
        has_say = usable if ignored is None else usable & (self.landmark != ignored[:, None])
        trust = self.weights * has_say + TINY
        if self.anonymous:
            offsets = self._from_own_centres(rays, trust)
            return PlacedSightings(Misses(offsets / rays.sigmas, usable), offsets)
        if self.kind is SightingKind.POINTS:
            gaps, turn = fit_points(self, rays.ends, targets, rays.sigmas, trust)
            return PlacedSightings(Misses(gaps / rays.sigmas, usable), gaps * turn.conj())
        misses, offsets = fit_lines(
            self, rays, targets, trust, self.noise, ranged=self.kind is SightingKind.RANGES
        )
        return PlacedSightings(Misses(misses + 0j, usable), offsets)

    def rays(self, setups: Array) -> tuple[Rays, Array]:
        """Return the sightings in the odometry's frame, and whether the odometry reaches them."""
        term = setups.T[:, :, None]
        bearings = self.bearings * term[Term.BEARING]
        ranges = self.ranges * term[Term.RANGE]
        if self._could_be_depth and term[Term.DEPTH].any():
            cos = np.cos(bearings)
            ranges = ranges / (1 - term[Term.DEPTH] * (1 - cos) * (cos > CAMERA_VIEW))
        positions, headings, covered = self.path(setups)
        origins = positions + headings * self._arms
        directions = headings * np.exp(1j * (self._yaws + term[Term.MOUNT] + bearings))
        sigmas = self.noise * (ranges + _NEAR * self.typical * term[Term.RANGE])
        return Rays(origins, directions, ranges * self.size_factors[self.landmark], sigmas), covered

    def with_points(self, points: Array) -> "LandmarkSample":
        other = copy.copy(self)
        other.known = self.known._replace(points=points)
        return other

    def with_size_factors(self, factors: Array) -> "LandmarkSample":
        other = copy.copy(self)
        other.size_factors = factors
        return other

    def without_map(self) -> "LandmarkSample":
        other = copy.copy(self)
        other.anonymous = True
        return other

    def ranges_only(self) -> "LandmarkSample":
        other = copy.copy(self)
        other._measure(SightingKind.RANGES)
        other._could_be_depth = self._could_be_depth
        return other

    def landmarks_seen(self) -> Array:
        """Return the rows of the landmarks that were seen often enough to be no fluke."""
        return np.flatnonzero(np.bincount(self.landmark) >= 3)

    def _measure(self, kind: SightingKind) -> None:
        self.kind = kind
        self.terms = Sample.terms | _TERMS[kind] | (frozenset() if self.anonymous else _OF_MAP)
        self._could_be_depth = kind is SightingKind.POINTS
        self.effort = 1 if kind is SightingKind.POINTS else 4
        self.patience = 1 if kind is SightingKind.POINTS else 2

    def _from_own_centres(self, rays: Rays, trust: Array) -> Array:
        """With no map, the sightings of one thing should fall on one spot."""
        seen = rays.ends
        weights = trust
        order = np.argsort(self.group, kind="stable")
        starts = np.flatnonzero(np.diff(self.group[order], prepend=-1))
        for width in WIDTHS:
            total = np.add.reduceat((weights * seen)[:, order], starts, axis=1)
            count = np.add.reduceat(weights[:, order], starts, axis=1)
            gaps = seen - (total / count)[:, self.group]
            weights = trust / (width**2 + squared(gaps / rays.sigmas))
        return np.asarray(gaps)


def sample_of(fit: SetupFit | None) -> LandmarkSample:
    """Return the sample of a fit that a landmark sensor's witness has made."""
    assert fit and isinstance(fit.sample, LandmarkSample)
    return fit.sample


def transformed(points: Array, setups: Array) -> Array:
    """Return the map's points as each set-up has them."""
    mirrored = points.real + 1j * points.imag * setups[:, Term.MIRROR, None]
    return np.asarray(mirrored * setups[:, Term.MAP, None])


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2] if len(values) >= 3 else 0.0
