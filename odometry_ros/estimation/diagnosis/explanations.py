"""An explanation of a bad fit, and the one likelihood ratio that says whether to believe it.

An explanation must beat three rivals: the set-up as given, a passing event such as a slip, and the
possibility that the data are nonsense. It pays a price for each number that it was free to choose.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.causes import STUCK, Cause
from odometry_ros.estimation.diagnosis.fitting import SetupFit, Work, fit_of
from odometry_ros.estimation.diagnosis.setups import AS_GIVEN

CERTAIN = 8.0
"""The log-likelihood ratio from which an explanation is named. An event in a window has this price too."""
TIE = 3.0
"""Explanations whose scores differ by less cannot be told apart."""
# A slip lasts for up to so many seconds. Events are tried at half of that from each other.
_SLIP = 4.0


class Explanation(NamedTuple):
    name: str
    before: SetupFit
    after: SetupFit | None = None
    """It is None if no correction is known."""
    score: float = 0.0
    """The cost that the correction removes, less its price."""
    cause: Cause | None = None
    subjects: tuple[int, ...] = ()
    """The ids of the landmarks that it concerns, unless it concerns the whole set-up."""
    is_alternative: bool = False
    """It fits as well as the explanation before it."""
    is_recent: bool = False
    """It has only just begun."""


class Misplacements(NamedTuple):
    """Single things that are not where the map says."""

    explanations: list[Explanation]
    score: float
    """That of the best changes to the map, even if they are not certain enough to be named."""
    fit: SetupFit
    """The fit once they are put right."""


class Conclusion(NamedTuple):
    ordinary: Array = AS_GIVEN
    """The set-up as given, with its ordinary errors."""
    mistakes: Sequence[Explanation] = ()
    """They concern the whole set-up. If there are several, any one of them would explain the data."""
    misplaced: Sequence[Explanation] = ()
    doubted: bool = False
    """The data do not fit, whether or not the cause is known."""
    tolerated: SetupFit | None = None
    """The fit for which the last search found nothing."""


def evidence(given: SetupFit, better: Array, like_slip: bool, may_stick: bool = False) -> Work[float]:
    """Return the log-likelihood ratio of the costs `better`, against the given set-up with or without events.

    A mistake is there all the time. An event spoils one moment of a window, and any window may have one.
    If the robot `may_stick`, the event may also be that it gets stuck, or comes free.
    """
    sample = given.sample
    gap = _SLIP if like_slip else 0.0
    longest = max(window.end - window.start for window in sample.windows)
    left_by_event = sample.window_sums(given.costs - better)
    by_window = left_by_event
    for after in np.arange(_SLIP / 2 - gap / 2, longest, _SLIP / 2):
        cut_sample, in_gap = sample.cut(after, gap)
        costs = (yield from fit_of(cut_sample, given.setup)).costs
        if may_stick:
            if_stuck = (yield from fit_of(cut_sample, STUCK.starts(AS_GIVEN)[0])).costs
            is_stuck = cut_sample.sums(if_stuck) < cut_sample.sums(costs)
            costs = np.where(is_stuck[cut_sample.part], if_stuck, costs)
        # A reading that is fitted all alone would otherwise seem perfect.
        costs = np.where(in_gap, np.maximum(costs, better), costs)
        left_by_event = np.minimum(left_by_event, sample.window_sums(costs - better))
    return float(np.minimum(by_window, CERTAIN + np.maximum(left_by_event, 0.0)).sum())


def certainty(given: SetupFit, fit: SetupFit, cause: Cause) -> Work[float]:
    """Return by how much this cause's fit beats the strongest of its rivals, less its price."""
    better = given.costs - fit.gains(given)
    may_stick = cause.like_slip and cause is not STUCK
    against_events = given.prior + (yield from evidence(given, better, cause.like_slip, may_stick))
    if may_stick and given.prior > TIE:  # the ordinary errors may have bent to suit an event
        unbent = yield from fit_of(given.sample, AS_GIVEN)
        against_events = min(against_events, (yield from evidence(unbent, better, True, may_stick)))
    lead = min(against_events - fit.prior, fit.sense)
    if may_stick:
        # Data of a robot at rest fit any clock that points at a pause, so only motion can show such a cause.
        at_rest = yield from fit_of(given.sample, STUCK.starts(AS_GIVEN)[0])
        lead = min(lead, fit.gain(at_rest))
    return lead - cause.price(fit.setup)
