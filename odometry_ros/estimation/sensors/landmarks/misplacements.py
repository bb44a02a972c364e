"""Find single landmarks that are not seen where the map says: moved, exchanged, or of another tag size."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.causes import SIZE_PRICE
from odometry_ros.estimation.diagnosis.explanations import CERTAIN, TIE, Explanation, Misplacements, evidence
from odometry_ros.estimation.diagnosis.fitting import NONSENSE, SLICE, SetupFit, Work, fit_of, refined
from odometry_ros.estimation.diagnosis.rigid_fit import TINY
from odometry_ros.estimation.diagnosis.sample import squared
from odometry_ros.estimation.diagnosis.setups import AS_GIVEN
from odometry_ros.estimation.sensors.landmarks.sample import LandmarkSample, Placement, sample_of
from odometry_ros.estimation.sensors.landmarks.sentences import WORST_TAG_SIZE, size_factor
from odometry_ros.estimation.sensors.landmarks.windows import SightingKind

# A move has two sizes. An exchange has two landmarks, which are about as many choices.
_PRICE = 2 * SIZE_PRICE
# So many landmarks are tried, and for so many of them the change is worked out.
_MOST_TRIED = 12
_MOST_CHANGES = 3
# A smaller move than this many ordinary misses is an ordinary error of the map.
_LEAST_MOVE = 4.0
# Tags are printed in batches. A size that another tag is known to have is likelier by this log-likelihood.
_SAME_BATCH = SIZE_PRICE + TIE


def find_misplacements(given: SetupFit, standing: Sequence[Explanation]) -> Work[Misplacements]:
    """Mend the map one landmark at a time, as long as most of it is right.

    A `standing` one stays until the sample speaks against it.
    """
    fit, explanations = yield from _with_known_sizes(given, standing)
    best_score = total = fit.gain(given) - SIZE_PRICE * len(explanations)
    confirmed = {each.subjects for each in explanations}
    edited: set[int] = set()
    seen = set(sample_of(given).known.ids[sample_of(given).landmarks_seen()].tolist())
    for _ in range(_MOST_CHANGES):
        changes = yield from _single_changes(fit, [*standing, *explanations])
        best_score = max(best_score, total + max((change.score for change in changes), default=0.0))
        changes = [change for change in changes if change.score > 0 and _mends(change)]
        changes = [change for change in changes if change.subjects not in confirmed]
        if not changes:
            break
        best = changes[0]
        if edited & set(best.subjects) or 2 * len(edited) >= len(seen - edited - set(best.subjects)):
            break
        assert best.after
        if best.score > CERTAIN and (yield from _is_lasting(best)):
            explanations += _named(changes, standing)
        total += best.score
        edited |= set(best.subjects)
        fit = best.after
    for old in standing:
        if old.subjects in confirmed:
            continue
        if (yield from _still_stands(old, standing, explanations, fit, edited)):
            explanations.append(old)
    return Misplacements(explanations, best_score, fit)


def score_of_either_moved(given: SetupFit) -> Work[float]:
    """Return the score of a move, where only two landmarks have been seen and others may yet be.

    They show one distance. A move of either mends that with one size, just as a scale of the whole map does.
    """
    sample = sample_of(given)
    seen = sample.landmarks_seen()
    if (
        sample.anonymous
        or sample.kind is not SightingKind.POINTS
        or not len(seen) == 2 < len(sample.known.ids)
    ):
        return 0.0
    offsets = sample.place(given.setup[None]).offsets[0]
    if not _could_have_moved(sample, 2 * float(np.abs(offsets).mean())):
        return 0.0
    anywhere = yield from refined(sample.without_map(), AS_GIVEN, given.setup)
    choice_of_landmark = SIZE_PRICE / 2
    return anywhere.gain(given) - SIZE_PRICE - choice_of_landmark


def suspects(sample: LandmarkSample, fit: SetupFit) -> Array:
    """Return the rows on the map of the landmarks that are often missed."""
    if sample.anonymous:
        return np.zeros(0, int)
    seen = np.bincount(sample.landmark)
    missed = np.bincount(sample.landmark, abs(fit.misses) > _LEAST_MOVE / 2)
    blame = np.bincount(sample.landmark, fit.costs)
    return np.flatnonzero((missed > 0.3 * seen) & (blame > _PRICE))


def _with_known_sizes(
    given: SetupFit, standing: Sequence[Explanation]
) -> Work[tuple[SetupFit, list[Explanation]]]:
    """Correct the tags whose wrong size this sample bears out, so that the search can go on to others."""
    fit = given
    confirmed = []
    for old in standing:
        rows = sample_of(fit).landmark[sample_of(fit).ids == old.subjects[0]]
        if old.name != "resized" or old.is_alternative or not len(rows):
            continue
        new = yield from _resized(fit, rows[0], fit.setup)
        assert new.after
        if _of_same_factor(new, [old]) and rows[0] not in suspects(sample_of(new.after), new.after):
            fit = new.after
            confirmed.append(new if new.score > old.score else old)
    return fit, confirmed


def _single_changes(fit: SetupFit, named: Sequence[Explanation]) -> Work[list[Explanation]]:
    """Return each way in which one change to the map mends the fit, the best first."""
    sample = sample_of(fit)
    missed = suspects(sample, fit)
    if not len(missed):
        return []
    # The fit may have sided with the wrong landmark, so those seen together with a suspect are tried too.
    together = np.isin(sample.window, sample.window[np.isin(sample.landmark, missed)])
    blame = np.bincount(sample.landmark, fit.costs * together)
    tried = np.argsort(-blame, kind="stable")[: min(np.count_nonzero(blame), _MOST_TRIED)]
    # The ordinary errors have bent to suit the misplaced landmark, so it is also left out without them.
    setups = np.repeat([fit.setup, AS_GIVEN], len(tried), axis=0)
    ignored = np.tile(tried, 2)
    without = yield from _placed(sample, setups, ignored=ignored)
    theirs = sample.landmark == ignored[:, None]
    left = np.where(theirs, sample.weights * fit.level / 2, sample.costs(without.misses.values))
    relief = (fit.costs - left).sum(axis=1).reshape(2, -1)
    trials = relief.argmax(axis=0) * len(tried) + np.arange(len(tried))
    relief = relief.max(axis=0) + fit.prior + [_credit_for_seen_move(sample, row) for row in tried]
    changes = []
    for index in np.argsort(-relief, kind="stable")[:_MOST_CHANGES]:
        if relief[index] > max(_PRICE + TIE, 0.3 * relief.max()):
            row, trial = int(tried[index]), trials[index]
            offsets = without.offsets[trial][theirs[trial]]
            most_gain = relief[index] - _credit_for_seen_move(sample, row)
            changes += yield from _changes_of(fit, row, setups[trial], offsets, most_gain, named)
    if (
        fit.sense < 0 and 3 <= len(tried) <= _MOST_TRIED // 2 + 1
    ):  # among so few, leaving one out does not help
        changes.append((yield from _exchanged(fit, list(combinations(tried.tolist(), 2)))))
    return sorted(filter(_is_within_reach, changes), key=lambda change: -change.score)


def _changes_of(
    fit: SetupFit, row: int, start: Array, offsets: Array, most_gain: float, named: Sequence[Explanation]
) -> Work[list[Explanation]]:
    """Return what may be wrong with one landmark. `most_gain` is what the fit gains without it."""
    sample = sample_of(fit)
    if sample.kind is not SightingKind.POINTS or sample.windows[-1].details.anonymous:
        return (yield from _misplaced(fit, row, start, offsets))
    resized = yield from _resized(fit, row, start)
    assert resized.after
    discount = _credit_for_seen_move(sample, row)
    alike = _of_same_factor(resized, named)
    if alike - set(resized.subjects):
        discount = max(discount, _SAME_BATCH)
    discounted = resized._replace(score=resized.score + discount)
    if alike and resized.after.gain(fit) > most_gain - TIE:
        return [discounted]  # nothing could fit clearly better
    move, *exchanges = yield from _misplaced(fit, row, start, offsets)
    assert move.after
    # The localizer may have taken a new view of the tag for a move. Only a clearly better fit shows that.
    is_clear = resized.after.gain(move.after) > TIE
    return [move, *exchanges, discounted if is_clear else resized]


def _misplaced(fit: SetupFit, row: int, start: Array, offsets: Array) -> Work[list[Explanation]]:
    """Return the best move of a landmark, and then its best exchange, if there is one."""
    move = yield from _moved(fit, row, start, offsets)
    distances = np.abs(sample_of(fit).known.points - sample_of(move.after).known.points[row])
    partners = np.argsort(distances, kind="stable")
    pairs = [(row, int(other)) for other in partners[: 2 * _MOST_TRIED] if other != row]
    return [move, (yield from _exchanged(fit, pairs))] if len(pairs) > 1 else [move]


def _moved(fit: SetupFit, row: int, start: Array, offsets: Array) -> Work[Explanation]:
    sample = sample_of(fit)
    moves = offsets[:: max(len(offsets) // 8, 1)]
    if sample.kind is not SightingKind.POINTS:  # each offset is only one component of the move
        moves = np.outer(moves[:: len(moves) // 3 + 1], [1, 1 + 0.7j, 1 - 0.7j, 1 + 2j, 1 - 2j]).ravel()
    maps = np.tile(sample.known.points, (len(moves), 1))
    maps[:, row] += moves
    best = yield from _best_map(sample, maps, start)
    for _ in range(2):
        points = sample_of(best).known.points.copy()
        points[row] += _remaining_move(best, row)
        moved = yield from refined(sample.with_points(points), AS_GIVEN, best.setup)
        best = moved if moved.gain(best) > 0 else best
    discount = _credit_for_seen_move(sample, row)
    score = best.gain(fit) - _PRICE + discount
    return Explanation(
        "moved", fit, best, score, subjects=(int(sample.known.ids[row]),), is_recent=discount > 0
    )


def _remaining_move(fit: SetupFit, row: int) -> complex:
    """Return the robust mean of the offsets from a landmark to its sightings."""
    sample = sample_of(fit)
    weights = (sample.landmark == row) * sample.weights / (1 + squared(fit.misses)) ** 2
    return complex(sample.place(fit.setup[None]).offsets[0] @ weights / (weights.sum() + TINY))


def _resized(fit: SetupFit, row: int, start: Array) -> Work[Explanation]:
    """A tag of another size is seen too far or too near by one factor, from wherever it is seen."""
    sample = sample_of(fit)
    factors = sample.size_factors.copy()
    factors[row] *= yield from _remaining_factor(sample, row, start)
    best = yield from refined(sample.with_size_factors(factors), AS_GIVEN, start)
    score = best.gain(fit) - SIZE_PRICE
    return Explanation("resized", fit, best, score, subjects=(int(sample.known.ids[row]),))


def _of_same_factor(resized: Explanation, named: Sequence[Explanation]) -> set[int]:
    """Return the ids of the named tags whose size is wrong by much the same factor."""
    factor = size_factor(resized)
    tolerance = _LEAST_MOVE * sample_of(resized.before).noise
    sized = [each for each in named if each.name == "resized"]
    return {each.subjects[0] for each in sized if abs(size_factor(each) / factor - 1) < tolerance}


def _remaining_factor(sample: LandmarkSample, row: int, setup: Array) -> Work[float]:
    """Return the median of a landmark's distances over its ranges, where the others place the robot."""
    placed = yield from _placed(sample, setup[None], ignored=np.array([row]))
    rays, _ = sample.rays(setup[None])
    # The misses are in the frame of the rays.
    landmarks = rays.ends - placed.misses.values * rays.sigmas
    ratios = np.abs(landmarks - rays.origins) / (rays.ranges + TINY)
    return float(np.median(ratios[0, sample.landmark == row]))


def _exchanged(fit: SetupFit, pairs: Sequence[tuple[int, int]]) -> Work[Explanation]:
    sample = sample_of(fit)
    points = sample.known.points
    maps = np.tile(points, (len(pairs), 1))
    for own, (first, second) in zip(maps, pairs, strict=True):
        own[[first, second]] = points[[second, first]]
    best = yield from _best_map(sample, maps, fit.setup)
    ids = sample.known.ids[sample_of(best).known.points != points]
    return Explanation("swapped", fit, best, best.gain(fit) - _PRICE, subjects=tuple(ids.tolist()))


def _best_map(sample: LandmarkSample, maps: Array, start: Array) -> Work[SetupFit]:
    placed = yield from _placed(sample, np.tile(start, (len(maps), 1)), maps=maps)
    best = (sample.costs(placed.misses.values) * placed.misses.usable).sum(axis=1).argmin()
    return (yield from refined(sample.with_points(maps[best]), AS_GIVEN, start))


def _placed(sample: LandmarkSample, setups: Array, **changes: Array) -> Work[Placement]:
    placed = sample.place(setups, **changes)
    yield SLICE
    return placed


def _credit_for_seen_move(sample: LandmarkSample, row: int) -> float:
    """A landmark that the localizer has seen move needs hardly any more evidence."""
    moved = sample.windows[-1].details.moved
    return CERTAIN + SIZE_PRICE if moved and moved[1] == sample.known.ids[row] else 0.0


def _length(change: Explanation) -> float:
    """Return how many metres the change moves a landmark, or its sightings."""
    before = sample_of(change.before)
    after = sample_of(change.after)
    if change.name == "resized":
        stretches = np.abs(after.size_factors - before.size_factors)[before.landmark] * before.ranges
        return float(stretches[before.ids == change.subjects[0]].mean())
    return float(np.abs(after.known.points - before.known.points).max())


def _is_within_reach(change: Explanation) -> bool:
    """A landmark that seems to lie far outside the room is a sign of other units."""
    if change.name == "resized":
        return 1 / WORST_TAG_SIZE < size_factor(change) < WORST_TAG_SIZE
    return len(change.subjects) == 2 or _could_have_moved(sample_of(change.before), _length(change))


def _could_have_moved(sample: LandmarkSample, metres: float) -> bool:
    return 0 < metres < 4 * min(sample.typical, sample.known.size)


def _mends(change: Explanation) -> bool:
    """The change must be clear, and must make sense of the sightings of its landmarks."""
    assert change.after
    sample = sample_of(change.before)
    theirs = np.isin(sample.ids, change.subjects)
    if np.count_nonzero(theirs) < 5:
        return False
    clear = _length(change) > _LEAST_MOVE * sample.noise * sample.ranges[theirs].mean()
    return bool(clear and change.after.costs[theirs].sum() < 0.8 * NONSENSE * sample.weights[theirs].sum())


def _is_lasting(change: Explanation) -> Work[bool]:
    """A landmark that is first seen after a slip or a kidnapping looks moved, but only at that moment."""
    assert change.after
    before, after = change.before, change.after
    lasting = yield from evidence(before, before.costs - after.gains(before), like_slip=True)
    return change.score - after.gains(before).sum() + lasting > CERTAIN


def _named(changes: list[Explanation], standing: Sequence[Explanation]) -> list[Explanation]:
    """Return the best change, and those that blame other landmarks and fit as well."""
    named: list[Explanation] = []
    for new in changes:
        if new.score <= changes[0].score - TIE or any(
            set(new.subjects) & set(each.subjects) for each in named
        ):
            continue
        clearer = [old for old in standing if _is_clearer(old, new, changes)]
        named.append(clearer[0] if clearer else new)
    named = [each for each in named if any(each.subjects == old.subjects for old in standing)] or named
    return [each._replace(is_alternative=index > 0) for index, each in enumerate(named)]


def _is_clearer(old: Explanation, new: Explanation, changes: Sequence[Explanation]) -> bool:
    """Tell whether an earlier sample showed better what is wrong with the same landmark.

    An exchange looks like a move while only one of the two landmarks is in view. A move and a wrong size
    look the same while the landmark is seen from one place.
    """
    if not set(new.subjects) <= set(old.subjects):
        return False
    if old.name != new.name and old.subjects == new.subjects:
        again = [each for each in changes if (each.name, each.subjects) == (old.name, old.subjects)]
        return new.is_recent or any(each.score > new.score - TIE for each in again)
    return new.score < 0.7 * old.score


def _still_stands(
    old: Explanation,
    standing: Sequence[Explanation],
    new: Sequence[Explanation],
    fit: SetupFit,
    edited: set[int],
) -> Work[bool]:
    assert old.after
    named = {number for each in new for number in each.subjects}
    # Of those that looked the same, only the ones that were named again remain.
    if any(other.before is old.before and named & set(other.subjects) for other in standing):
        return False
    for other in new:
        # Another change to the map may mend just as well what this one was made for.
        rival = yield from _with_change(old.before, other)
        if other.before is not old.before and rival.gain(old.before) > 0.6 * old.after.gain(old.before):
            return False
    return bool(edited & set(old.subjects)) or (yield from _with_change(fit, old)).gain(fit) > -CERTAIN


def _with_change(fit: SetupFit, change: Explanation) -> Work[SetupFit]:
    sample = sample_of(fit)
    changed = np.isin(sample.known.ids, change.subjects)
    points = np.where(changed, sample_of(change.after).known.points, sample.known.points)
    factors = np.where(changed, sample_of(change.after).size_factors, sample.size_factors)
    mended = sample.with_points(points).with_size_factors(factors)
    return (yield from fit_of(mended, fit.setup))._replace(prior=fit.prior)
