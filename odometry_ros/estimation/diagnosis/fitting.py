"""Score set-ups on a sample, and refine one. Both are generators that yield the work they have done."""

from collections.abc import Generator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.sample import Misses, Sample
from odometry_ros.estimation.diagnosis.setups import AS_GIVEN, ORDINARY, Term, stepped, steps_between

T = TypeVar("T")
Work = Generator[int, None, T]
SLICE = 2500
"""The work of a few milliseconds, counted in points placed."""

CLOSE = 0.65
"""A fit with a lower mean cost is so good that no other set-up could be clearly better."""
NONSENSE = 2.2
"""The mean cost at which about four data in ten miss. A set-up that fits no better explains nothing."""
# Beside a mistake, an ordinary error may be this many sigmas large. Otherwise the two would trade places.
_MOST_SIGMAS = 2.5
# The ordinary errors follow Student's t with this many degrees of freedom.
_FREEDOM = 20.0
_NUDGE = 1e-3
# A robust step of Gauss-Newton falls short, so these multiples of it are tried.
_STRIDES = np.array([1.0, 2.0, 4.0])[:, None]


class SetupFit(NamedTuple):
    """How well one set-up explains a sample."""

    sample: Sample
    setup: Array
    misses: Array
    costs: Array
    usable: Array
    prior: float = 0.0
    """The cost of its ordinary errors."""
    centre: Array = AS_GIVEN
    """The same set-up without them."""

    @property
    def weight(self) -> float:
        return max(float(self.sample.weights @ self.usable), 1e-9)

    @property
    def level(self) -> float:
        """The mean cost."""
        return float(self.costs @ self.usable) / self.weight

    @property
    def sense(self) -> float:
        """The log-likelihood ratio of this set-up against data that are nonsense."""
        return (NONSENSE - self.level) * self.weight - self.prior

    def gains(self, other: "SetupFit") -> Array:
        """Return how much better this explains each datum that both can place."""
        return np.asarray((other.costs - self.costs) * (self.usable & other.usable))

    def gain(self, other: "SetupFit") -> float:
        """Return the log-likelihood ratio of this set-up against the other."""
        return float(self.gains(other).sum()) + other.prior - self.prior


def misses_of(sample: Sample, setups: Array) -> Work[Misses]:
    count = max(SLICE // (sample.effort * sample.size), 1)
    parts = []
    for start in range(0, len(setups), count):
        parts.append(sample.misses(setups[start : start + count]))
        yield sample.effort * (parts[-1].values.size + SLICE // 3)
    return parts[0] if len(parts) == 1 else Misses(*map(np.vstack, zip(*parts, strict=True)))


def fit_of(sample: Sample, setup: Array) -> Work[SetupFit]:
    misses = yield from misses_of(sample, setup[None])
    return _fit(sample, setup[None], misses, 0)


def gains_of(setups: Array, rival: SetupFit) -> Work[Array]:
    """Return how much better than the rival each set-up is, as it stands."""
    values, usable = yield from misses_of(rival.sample, setups)
    return np.asarray(((rival.costs - rival.sample.costs(values)) * (usable & rival.usable)).sum(axis=1))


def refined(
    sample: Sample, centre: Array, start: Array, free: Sequence[Term] = (), lenient: bool = False
) -> Work[SetupFit]:
    """Run Gauss-Newton from `start`. The ordinary errors stay near `centre`, but not the `free` terms.

    If `lenient`, the ordinary errors may be as large as is no mistake.
    """
    terms = [*(term for term in ORDINARY if term in sample.terms and term not in free), *free]
    bound = np.array([term not in free for term in terms])
    sigmas = np.array([1.0 if term in free else ORDINARY[term].sigma for term in terms])
    limits = np.full(len(terms), 2 * _MOST_SIGMAS)
    limits[bound] = [ORDINARY[term].tolerance / ORDINARY[term].sigma for term in terms if term not in free]
    if not lenient:
        limits[bound] = np.minimum(limits[bound], _MOST_SIGMAS)
    basis = np.eye(len(Term))[terms] * sigmas[:, None]
    nudges = np.vstack([np.zeros(len(terms)), _NUDGE * np.eye(len(terms))])
    errors = np.clip(steps_between(centre, start)[terms] / sigmas, -limits, limits)
    best: SetupFit | None = None
    for _ in range(5):
        setups = stepped(centre, (errors + nudges) @ basis)
        nudged = yield from misses_of(sample, setups)
        best = best or _fit(sample, setups, nudged, 0, _prior(errors * bound))
        trials = np.clip(errors - _STRIDES * _step(sample, nudged, errors, bound), -limits, limits)
        setups = stepped(centre, trials @ basis)
        tried = yield from misses_of(sample, setups)
        fits = [_fit(sample, setups, tried, n, _prior(trial * bound)) for n, trial in enumerate(trials)]
        progress = [fit.gain(best) for fit in fits]
        chosen = int(np.argmax(progress))
        if progress[chosen] > 0:
            best = fits[chosen]
            errors = trials[chosen]
        if progress[chosen] < 0.5 + 0.03 * best.costs.sum():
            break
    assert best is not None
    centre = centre.copy()
    centre[list(free)] = best.setup[list(free)]
    return best._replace(centre=centre)


def _prior(errors: Array) -> float:
    return float((_FREEDOM + 1) / 2 * np.log1p(errors**2 / (_FREEDOM + 1)).sum())


def _step(sample: Sample, nudged: Misses, errors: Array, bound: Array) -> Array:
    """Return the step of reweighted Gauss-Newton. The slopes are finite differences."""
    misses = nudged.values[0]
    sizes = np.abs(misses)
    weights = 2 * sample.weights * (nudged.usable[0] & (sizes < sample.worst)) / (1 + sizes**2)
    slopes = (nudged.values[1:] - misses) / _NUDGE
    weighted = slopes.conj() * weights
    stiffness = np.where(bound, 1 / (1 + errors**2 / (_FREEDOM + 1)), 1.0)
    normal = (weighted @ slopes.T).real + np.diag(stiffness)
    return np.asarray(np.linalg.solve(normal, (weighted @ misses).real + stiffness * errors * bound))


def _fit(sample: Sample, setups: Array, misses: Misses, index: int, prior: float = 0.0) -> SetupFit:
    values = misses.values[index]
    return SetupFit(sample, setups[index], values, sample.costs(values), misses.usable[index], prior)
