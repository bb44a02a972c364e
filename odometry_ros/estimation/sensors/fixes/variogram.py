"""How large the errors of a stream of fixes are, learned from the stream and the odometry alone.

Two fixes should be as far apart as odometry says. Between neighbours, the miss shows the white noise.
Over some seconds it also shows the errors that last. This is a variogram, fitted by Bayes' rule on a grid.
It needs no pose, so it also works before the first one, and when the stated covariance is far too small.

The model is an exponential one with a nugget.

Further reading: "The VARIOGRAM Procedure: Characteristics of Semivariogram Models", in the SAS/STAT manual.
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.noise.student_t import FREEDOM

LASTING = 3.0
"""The correlation time, in seconds, of the errors whose size can be learned."""
SLOW = 100.0
"""The correlation time of those that change too slowly for that."""

# The grid's axes are logarithms: of the white sigma over the stated one, and of the lasting over the white.
_WHITE, _RATIO = np.reshape(np.meshgrid(np.linspace(-7.0, 4.2, 33), np.linspace(-2.0, 2.5, 10)), (2, -1))
_VARIANCES = np.exp([2 * _WHITE, 2 * (_WHITE + _RATIO)])
_MOMENTS = np.array([_WHITE**0, _WHITE, _WHITE**2, _RATIO])
_PRIOR = -0.5 * ((_WHITE + 1) / 2) ** 2 - 0.5 * ((_RATIO + 0.5) / 1.2) ** 2
# The evidence of so many pairs is remembered.
_MEMORY = 300.0
# These bound the log-likelihood, so that one outlier cannot change the answer, but a few new fixes can.
_MOST_PER_PAIR = 6.0
_LEAST_EVIDENCE = -40.0
# The slow error has at least this share of the lasting one's sigma.
_LEAST_SLOW_SHARE = 0.4
# Errors that last partly pass for motion, so both sigmas are raised by up to this many times their size.
_MARGIN = 2.0
AS_STATED = 1 / (1 + _MARGIN)
"""At this level, the lasting errors alone are as large as the sensor states."""
# A receiver's true error is about this many times what it states.
_UNDERSTATEMENT = 1.15


class Sigmas(NamedTuple):
    """The standard deviations of the parts of a fix's error along one axis."""

    white: float
    lasting: float
    slow: float
    step: float = 0.0


class ErrorLevels(NamedTuple):
    """The sigmas that have been learned, as multiples of the stated one."""

    white: float
    lasting: float
    earlier: float = 0.0
    """What is left of the largest lasting level. An error that stops changing is not thereby gone."""
    ignorance: float = 0.0
    """It falls from 1 to 0 as the stream grows long enough to show its lasting errors."""

    def of_difference(self, seconds: float) -> float:
        """Return the variance of the difference between two errors that are so long apart."""
        return 2 * (self.white**2 - self.lasting**2 * math.expm1(-seconds / LASTING))

    def sigmas(self, unit: float, stated: float) -> Sigmas:
        """What the stated sigma holds beyond the errors that were seen must change too slowly to be seen."""
        lasting_share = self.lasting**2 / (self.lasting**2 + self.white**2)
        scale = unit * (1 + _MARGIN * lasting_share)
        white = self.white * scale
        lasting = self.lasting * scale
        unseen = (_UNDERSTATEMENT * stated) ** 2 - white**2 - lasting**2
        if unseen > 0:
            lasting = math.sqrt(lasting**2 + self.ignorance * unseen)
            unseen *= 1 - self.ignorance
        least_slow = _LEAST_SLOW_SHARE * max(lasting, self.earlier * unit / AS_STATED)
        return Sigmas(white, lasting, math.sqrt(max(unseen, least_slow**2)))


class Variogram(NamedTuple):
    evidence: Array = np.zeros(len(_WHITE))
    """The log-likelihood of each point of the grid, less that of the best."""

    def after(self, miss: float, seconds: float, odometry: float, weight: float) -> "Variogram":
        """Take in one axis of a pair of fixes, in units of their stated sigma. `odometry` is a variance."""
        variance = 2 * (_VARIANCES[0] - _VARIANCES[1] * math.expm1(-seconds / LASTING)) + odometry
        logs = -0.5 * (np.log(variance) + (FREEDOM + 1) * np.log1p(miss * miss / FREEDOM / variance))
        evidence = self.evidence * (1 - weight / _MEMORY)
        evidence += weight * np.maximum(logs - logs.max(), -_MOST_PER_PAIR)
        return Variogram(np.maximum(evidence - evidence.max(), _LEAST_EVIDENCE))

    def levels(self) -> ErrorLevels:
        """Return the levels. The white one is a standard error on the safe side."""
        moments = _MOMENTS.dot(np.exp(self.evidence + _PRIOR))
        _, white, white_squared, ratio = (moments / moments[0]).tolist()
        standard_error = math.sqrt(abs(white_squared - white**2))
        return ErrorLevels(math.exp(white + standard_error), math.exp(white + ratio))
