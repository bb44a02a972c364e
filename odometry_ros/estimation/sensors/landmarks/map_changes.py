"""Fit one change to the map: a landmark is moved, two are exchanged, or a tag has another size."""

from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.causes import SIZE_PRICE
from odometry_ros.estimation.diagnosis.explanations import CERTAIN, Explanation
from odometry_ros.estimation.diagnosis.fitting import SLICE, SetupFit, Work, fit_of, refined
from odometry_ros.estimation.diagnosis.rigid_fit import TINY
from odometry_ros.estimation.diagnosis.sample import squared
from odometry_ros.estimation.diagnosis.setups import AS_GIVEN
from odometry_ros.estimation.sensors.landmarks.sample import LandmarkSample, PlacedSightings, sample_of
from odometry_ros.estimation.sensors.landmarks.windows import SightingKind

MOVE_PRICE = 2 * SIZE_PRICE
"""A move has two sizes. An exchange has two landmarks, which are about as many choices."""


def best_move(fit: SetupFit, row: int, start: Array, offsets: Array) -> Work[Explanation]:
    """`offsets` lead from the landmark to its sightings. Some of them are tried, and the best is refined."""
    sample = sample_of(fit)
    moves = offsets[:: max(len(offsets) // 8, 1)]
    if sample.kind is not SightingKind.POINTS:
        # A range or a bearing shows only one component of the move, so the other is guessed.
        few = moves[:: len(moves) // 3 + 1]
        sideways = np.array([0, 0.7, -0.7, 2, -2])
        moves = np.outer(few, 1 + 1j * sideways).ravel()
    maps = np.tile(sample.known.points, (len(moves), 1))
    maps[:, row] += moves
    best = yield from _best_map(sample, maps, start)
    for _ in range(2):
        points = sample_of(best).known.points.copy()
        points[row] += _remaining_move(best, row)
        nearer = yield from refined(sample.with_points(points), AS_GIVEN, best.setup)
        best = nearer if nearer.gain(best) > 0 else best
    credit = credit_for_seen_move(sample, row)
    score = best.gain(fit) - MOVE_PRICE + credit
    number = int(sample.known.ids[row])
    return Explanation("moved", fit, best, score, subjects=(number,), is_recent=credit > 0)


def _remaining_move(fit: SetupFit, row: int) -> complex:
    """Return the robust mean of the offsets from a landmark to its sightings."""
    sample = sample_of(fit)
    weights = (sample.landmark == row) * sample.weights / (1 + squared(fit.misses)) ** 2
    (offsets,) = sample.place(fit.setup[None]).offsets
    return complex(offsets @ weights / (weights.sum() + TINY))


def best_size(fit: SetupFit, row: int, start: Array) -> Work[Explanation]:
    """A tag of another size is seen too far or too near by one factor, from wherever it is seen."""
    sample = sample_of(fit)
    factors = sample.size_factors.copy()
    factors[row] *= yield from _remaining_factor(sample, row, start)
    best = yield from refined(sample.with_size_factors(factors), AS_GIVEN, start)
    score = best.gain(fit) - SIZE_PRICE
    return Explanation("resized", fit, best, score, subjects=(int(sample.known.ids[row]),))


def _remaining_factor(sample: LandmarkSample, row: int, setup: Array) -> Work[float]:
    """Return the median of a landmark's distances over its ranges, where the others place the robot."""
    placement = yield from placed(sample, setup[None], ignored=np.array([row]))
    rays, _ = sample.rays(setup[None])
    # The misses are in the frame of the rays.
    landmarks = rays.ends - placement.misses.values * rays.sigmas
    ratios = np.abs(landmarks - rays.origins) / (rays.ranges + TINY)
    return float(np.median(ratios[0, sample.landmark == row]))


def best_exchange(fit: SetupFit, pairs: Sequence[tuple[int, int]]) -> Work[Explanation]:
    sample = sample_of(fit)
    points = sample.known.points
    maps = np.tile(points, (len(pairs), 1))
    for own, (first, second) in zip(maps, pairs, strict=True):
        own[[first, second]] = points[[second, first]]
    best = yield from _best_map(sample, maps, fit.setup)
    ids = sample.known.ids[sample_of(best).known.points != points]
    return Explanation("swapped", fit, best, best.gain(fit) - MOVE_PRICE, subjects=tuple(ids.tolist()))


def _best_map(sample: LandmarkSample, maps: Array, start: Array) -> Work[SetupFit]:
    placement = yield from placed(sample, np.tile(start, (len(maps), 1)), maps=maps)
    costs = sample.costs(placement.misses.values) * placement.misses.usable
    best = costs.sum(axis=1).argmin()
    return (yield from refined(sample.with_points(maps[best]), AS_GIVEN, start))


def placed(sample: LandmarkSample, setups: Array, **changes: Array) -> Work[PlacedSightings]:
    placement = sample.place(setups, **changes)
    yield SLICE
    return placement


def credit_for_seen_move(sample: LandmarkSample, row: int) -> float:
    """A landmark that the localizer has seen move needs hardly any more evidence."""
    move = sample.windows[-1].details.moved
    return CERTAIN + SIZE_PRICE if move and move.id == sample.known.ids[row] else 0.0


def length_of(change: Explanation) -> float:
    """Return how many metres the change moves a landmark, or its sightings."""
    before = sample_of(change.before)
    after = sample_of(change.after)
    if change.name == "resized":
        stretches = np.abs(after.size_factors - before.size_factors)[before.landmark] * before.ranges
        return float(stretches[before.ids == change.subjects[0]].mean())
    return float(np.abs(after.known.points - before.known.points).max())


def with_change(fit: SetupFit, change: Explanation) -> Work[SetupFit]:
    """Apply to this fit a change that was found in another sample."""
    sample = sample_of(fit)
    changed = np.isin(sample.known.ids, change.subjects)
    points = np.where(changed, sample_of(change.after).known.points, sample.known.points)
    factors = np.where(changed, sample_of(change.after).size_factors, sample.size_factors)
    mended = sample.with_points(points).with_size_factors(factors)
    return (yield from fit_of(mended, fit.setup))._replace(prior=fit.prior)
