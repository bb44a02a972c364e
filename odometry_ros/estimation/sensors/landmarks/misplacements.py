"""Find single landmarks that are not seen where the map says: moved, exchanged, or of another tag size."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.causes import SIZE_PRICE
from odometry_ros.estimation.diagnosis.explanations import CERTAIN, TIE, Explanation, Misplacements, evidence
from odometry_ros.estimation.diagnosis.fitting import NONSENSE, SetupFit, Work, refined
from odometry_ros.estimation.diagnosis.setups import AS_GIVEN
from odometry_ros.estimation.sensors.landmarks.map_changes import (
    MOVE_PRICE,
    best_exchange,
    best_move,
    best_size,
    credit_for_seen_move,
    length_of,
    placed,
    with_change,
)
from odometry_ros.estimation.sensors.landmarks.sample import LandmarkSample, sample_of
from odometry_ros.estimation.sensors.landmarks.sentences import WORST_TAG_SIZE, size_factor
from odometry_ros.estimation.sensors.landmarks.windows import SightingKind

# At most this many landmarks are left out on trial.
_MOST_TRIED = 12
# One search works out, and makes, at most this many changes.
_MOST_CHANGES = 3
# A smaller move than this many ordinary misses is an ordinary error of the map.
_LEAST_MOVE = 4.0
# Tags are printed in batches. A size that another tag is known to have is likelier by this log-likelihood.
_SAME_BATCH = SIZE_PRICE + TIE


class _Omission(NamedTuple):
    """This is the fit of a sample from which one landmark is left out."""

    row: int
    setup: Array
    offsets: Array
    """These lead from the landmark to its sightings, as the other landmarks place them."""
    gain: float
    """No change to the landmark can gain more than leaving it out does."""
    promise: float
    """This is the gain, and the credit for a move that the localizer has seen."""


def find_misplacements(given: SetupFit, standing: Sequence[Explanation]) -> Work[Misplacements]:
    """Mend the map one landmark at a time, as long as most of it is right.

    A `standing` one stays until the sample speaks against it.
    """
    fit, explanations = yield from _with_known_sizes(given, standing)
    total = fit.gain(given) - SIZE_PRICE * len(explanations)
    best_score = total
    confirmed = {each.subjects for each in explanations}
    sample = sample_of(given)
    seen = set(sample.known.ids[sample.landmarks_seen()].tolist())
    edited: set[int] = set()
    for _ in range(_MOST_CHANGES):
        changes = yield from _single_changes(fit, [*standing, *explanations])
        best_step = max((change.score for change in changes), default=0.0)
        best_score = max(best_score, total + best_step)
        changes = [change for change in changes if change.score > 0 and _mends(change)]
        changes = [change for change in changes if change.subjects not in confirmed]
        if not changes:
            break
        best = changes[0]
        untouched = seen - edited - set(best.subjects)
        is_edited_twice = not edited.isdisjoint(best.subjects)
        if is_edited_twice or len(untouched) <= 2 * len(edited):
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
    return np.flatnonzero((missed > 0.3 * seen) & (blame > MOVE_PRICE))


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
        new = yield from best_size(fit, rows[0], fit.setup)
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
    windows_with_suspect = sample.window[np.isin(sample.landmark, missed)]
    together = np.isin(sample.window, windows_with_suspect)
    blame = np.bincount(sample.landmark, fit.costs * together)
    count = min(np.count_nonzero(blame), _MOST_TRIED)
    rows = np.argsort(-blame, kind="stable")[:count].tolist()
    omissions = yield from _omissions(fit, rows)
    omissions.sort(key=lambda each: -each.promise)
    least_promise = max(MOVE_PRICE + TIE, 0.3 * omissions[0].promise)
    changes = []
    for omission in omissions[:_MOST_CHANGES]:
        if omission.promise > least_promise:
            changes += yield from _changes_of(fit, omission, named)
    # If two of very few landmarks are exchanged, leaving one out does not help.
    are_few = 3 <= len(rows) <= _MOST_TRIED // 2 + 1
    if fit.sense < 0 and are_few:
        changes.append((yield from best_exchange(fit, list(combinations(rows, 2)))))
    return sorted(filter(_is_within_reach, changes), key=lambda change: -change.score)


def _omissions(fit: SetupFit, rows: Sequence[int]) -> Work[list[_Omission]]:
    """Fit the sample without each of these landmarks in turn.

    The ordinary errors have bent to suit a misplaced landmark, so each is left out with and without them.
    """
    sample = sample_of(fit)
    setups = np.repeat([fit.setup, AS_GIVEN], len(rows), axis=0)
    ignored = np.tile(rows, 2)
    without = yield from placed(sample, setups, ignored=ignored)
    is_ignored = sample.landmark == ignored[:, None]
    ordinary_costs = sample.weights * fit.level / 2
    costs = np.where(is_ignored, ordinary_costs, sample.costs(without.misses.values))
    gains = (fit.costs - costs).sum(axis=1) + fit.prior
    omissions = []
    for index, row in enumerate(rows):
        trial = max(index, index + len(rows), key=gains.__getitem__)
        offsets = without.offsets[trial][is_ignored[trial]]
        promise = gains[trial] + credit_for_seen_move(sample, row)
        omissions.append(_Omission(row, setups[trial], offsets, gains[trial], promise))
    return omissions


def _changes_of(fit: SetupFit, omission: _Omission, named: Sequence[Explanation]) -> Work[list[Explanation]]:
    """Return what may be wrong with one landmark."""
    row, start, offsets, most_gain, _ = omission
    sample = sample_of(fit)
    if sample.kind is not SightingKind.POINTS or sample.windows[-1].details.anonymous:
        return (yield from _move_and_exchange(fit, row, start, offsets))
    resized = yield from best_size(fit, row, start)
    assert resized.after
    credit = credit_for_seen_move(sample, row)
    alike = _of_same_factor(resized, named)
    if alike - set(resized.subjects):
        credit = max(credit, _SAME_BATCH)
    credited = resized._replace(score=resized.score + credit)
    if alike and resized.after.gain(fit) > most_gain - TIE:
        return [credited]  # nothing could fit clearly better
    move, *exchanges = yield from _move_and_exchange(fit, row, start, offsets)
    assert move.after
    # The localizer may have taken a new view of the tag for a move. Only a clearly better fit shows that.
    is_clear = resized.after.gain(move.after) > TIE
    return [move, *exchanges, credited if is_clear else resized]


def _move_and_exchange(fit: SetupFit, row: int, start: Array, offsets: Array) -> Work[list[Explanation]]:
    """Return the best move of a landmark, and then its best exchange, if there is one."""
    move = yield from best_move(fit, row, start, offsets)
    distances = np.abs(sample_of(fit).known.points - sample_of(move.after).known.points[row])
    partners = np.argsort(distances, kind="stable")
    pairs = [(row, int(other)) for other in partners[: 2 * _MOST_TRIED] if other != row]
    return [move, (yield from best_exchange(fit, pairs))] if len(pairs) > 1 else [move]


def _of_same_factor(resized: Explanation, named: Sequence[Explanation]) -> set[int]:
    """Return the ids of the named tags whose size is wrong by much the same factor."""
    factor = size_factor(resized)
    tolerance = _LEAST_MOVE * sample_of(resized.before).noise
    sized = [each for each in named if each.name == "resized"]
    return {each.subjects[0] for each in sized if abs(size_factor(each) / factor - 1) < tolerance}


def _is_within_reach(change: Explanation) -> bool:
    """A landmark that seems to lie far outside the room is a sign of other units."""
    if change.name == "resized":
        return 1 / WORST_TAG_SIZE < size_factor(change) < WORST_TAG_SIZE
    return len(change.subjects) == 2 or _could_have_moved(sample_of(change.before), length_of(change))


def _could_have_moved(sample: LandmarkSample, metres: float) -> bool:
    return 0 < metres < 4 * min(sample.typical, sample.known.size)


def _mends(change: Explanation) -> bool:
    """The change must be clear, and must make sense of the sightings of its landmarks."""
    assert change.after
    sample = sample_of(change.before)
    theirs = np.isin(sample.ids, change.subjects)
    if np.count_nonzero(theirs) < 5:
        return False
    ordinary_miss = sample.noise * sample.ranges[theirs].mean()
    is_clear = length_of(change) > _LEAST_MOVE * ordinary_miss
    cost_of_nonsense = NONSENSE * sample.weights[theirs].sum()
    return bool(is_clear and change.after.costs[theirs].sum() < 0.8 * cost_of_nonsense)


def _is_lasting(change: Explanation) -> Work[bool]:
    """A landmark that is first seen after a slip or a kidnapping looks moved, but only at that moment."""
    assert change.after
    before = change.before
    gains = change.after.gains(before)
    lasting = yield from evidence(before, before.costs - gains, like_slip=True)
    return change.score - gains.sum() + lasting > CERTAIN


def _named(changes: list[Explanation], standing: Sequence[Explanation]) -> list[Explanation]:
    """Return the best change, and those that blame other landmarks and fit as well."""
    named: list[Explanation] = []
    for new in changes:
        is_tied = new.score > changes[0].score - TIE
        is_blamed_already = any(set(new.subjects) & set(each.subjects) for each in named)
        if is_tied and not is_blamed_already:
            clearer = [old for old in standing if _is_clearer(old, new, changes)]
            named.append(clearer[0] if clearer else new)
    # Where this sample cannot decide, an earlier one may have done so.
    standing_subjects = {old.subjects for old in standing}
    named_again = [each for each in named if each.subjects in standing_subjects]
    return [each._replace(is_alternative=index > 0) for index, each in enumerate(named_again or named)]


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
    """Tell whether an earlier explanation stays, now that the `edited` landmarks have been put right."""
    assert old.after
    named = {number for each in new for number in each.subjects}
    # Of those that looked the same, only the ones that were named again remain.
    if any(other.before is old.before and named & set(other.subjects) for other in standing):
        return False
    for other in new:
        # Another change to the map may mend just as well what this one was made for.
        rival = yield from with_change(old.before, other)
        if other.before is not old.before and rival.gain(old.before) > 0.6 * old.after.gain(old.before):
            return False
    if edited & set(old.subjects):
        return True
    with_old = yield from with_change(fit, old)
    return with_old.gain(fit) > -CERTAIN
