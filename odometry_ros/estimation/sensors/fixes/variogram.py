"""How large the errors of a stream of fixes are, learned from the stream and the odometry alone.

Two fixes should be as far apart as odometry says. Between neighbours, the miss shows the white noise.
Over some seconds it also shows the errors that last. This is a variogram, fitted by Bayes' rule on a grid.
It needs no pose, so it also works before the first one, and when the stated covariance is far too small.

The model is an exponential one with a nugget.
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.estimation.noise.student_t import FREEDOM
from odometry_ros.estimation.state import Array

LASTING, SLOW = 3.0, 100.0
"""The correlation times, in seconds, of the errors that can be learned and of those that cannot."""

# Logarithms of sigmas, in units of the stated one: the white noise, and the lasting error over it.
_WHITE, _RATIO = (
    grid.ravel() for grid in np.meshgrid(np.linspace(-7.0, 4.2, 33), np.linspace(-2.0, 2.5, 10))
)
_VARIANCES = np.exp([2 * _WHITE, 2 * (_WHITE + _RATIO)])
_MOMENTS = np.array([_WHITE**0, _WHITE, _WHITE**2, _RATIO])
_PRIOR = -0.5 * ((_WHITE + 1) / 2) ** 2 - 0.5 * ((_RATIO + 0.5) / 1.2) ** 2
_MEMORY = 300.0
# In log-likelihood. One outlier cannot change the answer, but a few fixes of a new quality do.
_MOST_PER_PAIR, _LEAST = 6.0, -40.0
# The slow error has at least this share of the lasting one's sigma.
_HIDDEN = 0.4
# Errors that last partly pass for motion, so both sigmas are raised by up to this many times their size.
_MARGIN = 2.0
# Receivers state a little too little.
_STATED = 1.15


class Sigmas(NamedTuple):
    white: float
    lasting: float
    slow: float
    step: float = 0.0


class Variogram(NamedTuple):
    evidence: Array = np.zeros(len(_WHITE))
    """The log-likelihood of each point of the grid, less that of the best."""

    def after(self, miss: float, seconds: float, odometry: float, weight: float) -> "Variogram":
        """One axis of a pair of fixes, in units of their stated sigma. `odometry` is its own variance."""
        variance = 2 * (_VARIANCES[0] - _VARIANCES[1] * math.expm1(-seconds / LASTING)) + odometry
        logs = -0.5 * (np.log(variance) + (FREEDOM + 1) * np.log1p(miss * miss / FREEDOM / variance))
        evidence = self.evidence * (1 - weight / _MEMORY)
        evidence += weight * np.maximum(logs - logs.max(), -_MOST_PER_PAIR)
        return Variogram(np.maximum(evidence - evidence.max(), _LEAST))

    def levels(self) -> tuple[float, float]:
        """The white sigma, one standard error on the safe side, and the lasting one."""
        weights = np.exp(self.evidence + _PRIOR)
        total, white, square, ratio = _MOMENTS.dot(weights).tolist()
        white, square, ratio = white / total, square / total, ratio / total
        return math.exp(white + math.sqrt(abs(square - white * white))), math.exp(white + ratio)


def sigmas(levels: tuple[float, float], unit: float, stated: float) -> Sigmas:
    """What the stated sigma holds beyond the errors that were seen must change too slowly to be seen."""
    white, lasting = levels[0] * unit, levels[1] * unit
    margin = 1 + _MARGIN * lasting**2 / (lasting**2 + white**2)
    white, lasting = white * margin, lasting * margin
    return Sigmas(
        white,
        lasting,
        math.sqrt(max((_STATED * stated) ** 2 - white**2 - lasting**2, (_HIDDEN * lasting) ** 2)),
    )
