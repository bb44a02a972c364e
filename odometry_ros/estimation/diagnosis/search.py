"""Decide what explains a sample: the set-up as given, a known mistake, misplaced landmarks, or nothing."""

import math
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.causes import CAUSES, CAUSES_WITH_GYRO, MOUNT, STUCK, Cause
from odometry_ros.estimation.diagnosis.explanations import CERTAIN, TIE, Conclusion, Explanation, certainty
from odometry_ros.estimation.diagnosis.fitting import CLOSE, SetupFit, Work, gains_of, refined
from odometry_ros.estimation.diagnosis.setups import AS_GIVEN, OF_ODOMETRY, Term, varied
from odometry_ros.estimation.diagnosis.witness import Witness

_MOST_REFINED = 6
# Where the given set-up makes sense, a mistake can only be mild, so only this many sizes are tried.
_MILD_SIZES = 6
# A noisy sensor never fits closely. It is searched again once its costs have grown by this factor.
_GROWTH = 1.4


def explain(
    witness: Witness, fit: SetupFit, others: Sequence[SetupFit], earlier: Conclusion, has_gyro: bool
) -> Work[Conclusion]:
    """Return the new conclusion. `fit` is of the set-up as given, and `others` are of the other sensors."""
    is_open = earlier.misplaced or earlier.doubted
    if not (is_open or _is_worth_a_search(fit, earlier) or (yield from witness.has_suspects(fit))):
        return earlier
    sample = fit.sample
    given = yield from refined(sample, AS_GIVEN, earlier.ordinary, lenient=True)
    mistakes: list[Explanation] = []
    hinted = False
    tolerated = earlier.tolerated
    if earlier.doubted or _is_worth_a_search(given, earlier):
        table = CAUSES_WITH_GYRO if has_gyro else CAUSES
        causes = [cause for cause in table if witness.can_show(cause, sample)]
        mistakes, hinted = yield from find_mistakes(given, causes, others, earlier.mistakes)
        tolerated = None if hinted else given
    misplaced = yield from witness.misplaced(given, earlier.misplaced)
    if mistakes:
        lead = max(mistake.score for mistake in mistakes) - misplaced.score
        if lead > TIE or (lead > -TIE and earlier.mistakes):
            return Conclusion(mistakes=mistakes, doubted=True)
        if lead > -TIE:
            return Conclusion(misplaced=earlier.misplaced, doubted=True)
    unexplained = [mistake for mistake in earlier.mistakes if mistake.after is None]
    if misplaced.fit.sense < -TIE:
        return Conclusion(mistakes=(yield from witness.unexplained(given)) or unexplained, doubted=True)
    if unexplained and misplaced.fit.sense < 2 * CERTAIN:
        return Conclusion(mistakes=unexplained, doubted=True)
    may_hide_mistake = hinted and _is_bent(given)
    return Conclusion(
        given.setup, misplaced=misplaced.explanations, doubted=may_hide_mistake, tolerated=tolerated
    )


def find_mistakes(
    given: SetupFit, causes: Sequence[Cause], others: Sequence[SetupFit], standing: Sequence[Explanation]
) -> Work[tuple[list[Explanation], bool]]:
    """Return the mistakes that fit best, if they are certain, and whether any correction helps at all.

    A `standing` mistake stays until the sample speaks against it. Most samples cannot: a robot that drives
    straight, or holds still, does not show which way it turns.
    """
    earlier = {each.name: each for each in standing}
    starts = [(each.cause, each.after.setup) for each in standing if each.cause and each.after]
    if STUCK.name not in earlier:  # a robot that does not move can show nothing else
        starts += yield from _promising(given, [cause for cause in causes if cause.name not in earlier])
    if _is_bent(given) and MOUNT in causes and all(cause is not MOUNT for cause, _ in starts):
        starts.append((MOUNT, (yield from _likelier_side(given))))
    tried = []
    believed = []
    for cause, start in starts:
        fit = yield from refined(given.sample, cause.centre(start), start, cause.free)
        if cause.name in earlier and fit.usable.mean() < 0.5 and not _fits_in_motion(given):
            believed.append(earlier[cause.name])  # with a clock that is far off, the odometry is yet to come
            continue
        if cause.is_harmless(fit.setup):
            # A size near the limit must not come and go, so the sample must speak against the earlier one.
            if (
                cause.name in earlier
                and fit.gain((yield from refined(given.sample, cause.centre(start), start))) < TIE
            ):
                believed.append(earlier[cause.name])
            continue
        support = (yield from _support(fit, others)) if cause.is_of_odometry else 0.0
        price = cause.price(fit.setup)
        new = Explanation(cause.name, given, fit, fit.gain(given) + support - price, cause)
        tried.append(new)
        if cause.name in earlier:
            if min(new.score + price, fit.sense) > -CERTAIN:
                believed.append(new)
        elif new.score > CERTAIN and (yield from certainty(given, fit, cause)) > CERTAIN:
            believed.append(new)
    if STUCK.name in earlier and all(each.cause is not STUCK for each in believed):
        without_stuck = [each for each in standing if each.cause is not STUCK]
        return (yield from find_mistakes(given, causes, others, without_stuck))
    least_hint = 0.0 if _is_bent(given) else TIE
    hinted = any(each.score > least_hint for each in tried)
    return _likeliest(believed, tried, earlier, is_only_sensor=not others), hinted


def _is_bent(fit: SetupFit) -> bool:
    """Tell whether the ordinary errors are so unlikely that they may stand in for a mistake."""
    return fit.prior > CERTAIN - TIE


def _is_worth_a_search(fit: SetupFit, earlier: Conclusion) -> bool:
    if _is_bent(fit):
        return True
    if fit.level < CLOSE or fit.costs.sum() < CERTAIN:
        return False
    tolerated = earlier.tolerated
    if fit.sense < 0 or tolerated is None:
        return True
    return bool(fit.level > _GROWTH * tolerated.level or fit.costs.sum() > _GROWTH * tolerated.costs.sum())


def _promising(given: SetupFit, causes: Sequence[Cause]) -> Work[list[tuple[Cause, Array]]]:
    """Try all causes roughly. Return the best few, in the table's order, each with the best of its sizes."""
    if given.sense > 0:
        starts = [cause.starts(given.setup, _MILD_SIZES) for cause in causes]
    else:  # the ordinary errors have been fitted to nonsense
        starts = [cause.starts(AS_GIVEN) for cause in causes]
    if not starts:
        return []
    gains = yield from gains_of(np.vstack(starts), given)
    gains += given.prior
    by_cause = np.split(gains, np.cumsum([len(each) for each in starts])[:-1])
    least = max(0.4 * gains.max(), TIE)
    ranked = sorted(range(len(causes)), key=lambda index: -by_cause[index].max())[:_MOST_REFINED]
    chosen = {index for index in ranked if by_cause[index].max() > least}
    twins = {causes[index].twin for index in chosen}
    chosen |= {index for index, cause in enumerate(causes) if cause.name in twins}
    return [(causes[index], starts[index][by_cause[index].argmax()]) for index in sorted(chosen)]


def _likelier_side(given: SetupFit) -> Work[Array]:
    """Return the better set-up of two with a turned sensor, one for each side.

    Such a sensor looks for a while like a robot that veers, so no rough try can tell the two apart.
    """
    fits = []
    for start in varied(AS_GIVEN, Term.MOUNT, [math.pi / 4, -math.pi / 4]):
        fits.append((yield from refined(given.sample, start, start, MOUNT.free)))
    return max(fits, key=lambda fit: fit.gain(given)).setup


def _support(fit: SetupFit, others: Sequence[SetupFit]) -> Work[float]:
    """A mistake in the odometry must show with every sensor. Return the other sensors' evidence for it."""
    terms = list(OF_ODOMETRY)
    centre = AS_GIVEN.copy()
    centre[terms] = fit.centre[terms]
    support = 0.0
    for as_given in others:
        other = yield from refined(as_given.sample, AS_GIVEN, as_given.setup, lenient=True)
        corrected = yield from refined(other.sample, centre, centre)
        if max(corrected.sense, other.sense) > 0:
            support += corrected.gain(other)
    return support


def _fits_in_motion(given: SetupFit) -> bool:
    return bool(given.level < CLOSE and given.usable.all() and not given.sample.windows[0].still)


def _likeliest(
    believed: list[Explanation],
    tried: list[Explanation],
    earlier: dict[str, Explanation],
    is_only_sensor: bool,
) -> list[Explanation]:
    """Return the best explanation and all that fit as well, even if they alone would not be certain."""
    if not believed:
        return []
    if any(each.cause is STUCK for each in believed):  # that spoils all which rests on the wheels' motion
        believed = [
            each for each in believed if each.cause and (each.cause is STUCK or not each.cause.like_slip)
        ]
    best = max(each.score for each in believed)
    least = best - TIE - 0.02 * abs(best)
    names = {each.name for each in believed}
    rivals = [each for each in tried if each.name not in names and each.score > CERTAIN]
    tied = [each for each in [*believed, *rivals] if each.score > least]
    stuck = [each for each in tied if each.cause is STUCK]
    # What was ruled out before does not come back just because this sample cannot tell the difference.
    tied = stuck or [each for each in tied if each.name in earlier] or tied
    causes = [each.cause for each in tied if each.cause]
    tied = [each for each in tied if not (each.cause and any(map(each.cause.generalises, causes)))]
    order = [cause.name for cause in CAUSES]
    tied.sort(key=lambda each: order.index(each.name))
    twins = {each.cause.twin for each in tied if each.cause} - {each.name for each in tied}
    tied += [each for each in tried if each.name in twins and is_only_sensor]
    return [_clearer(each, earlier.get(each.name)) for each in tied]


def _clearer(new: Explanation, old: Explanation | None) -> Explanation:
    """The size and the picture come from a sample that shows the mistake well."""
    return old if old and new.score < 0.7 * old.score else new
