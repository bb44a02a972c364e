"""The unscented Kalman filter, with van der Merwe's scaled sigma points."""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.estimation import samples
from odometry_ros.estimation.belief import SIZE, Array, Belief
from odometry_ros.estimation.expectation import Evidence
from odometry_ros.estimation.motion import Stride

# In standard deviations. It fits a Gaussian's fourth moment, and means alpha² = 3 / n with kappa = 0.
_REACH = math.sqrt(3.0)
_WEIGHT = 1 / (2 * _REACH**2)
_BETA = 2.0


_POINTS, _POINTS_WITH_STEP = _REACH * samples.star(SIZE), _REACH * samples.star(SIZE + 3)


class Unscented(NamedTuple):
    belief: Belief

    def restarted(self, belief: Belief) -> "Unscented":
        return Unscented(belief)

    def moved(self, stride: Stride) -> "Unscented":
        """The step's random error is sampled with the state."""
        states = self._states(_POINTS_WITH_STEP[:, :SIZE])
        mean, covariance = _moments(samples.moved(states, stride, _POINTS_WITH_STEP[:, SIZE:]))
        return Unscented(Belief(samples.wrapped(mean), covariance + np.diag(samples.wander(stride, SIZE))))

    def corrected(self, evidence: Evidence) -> "Unscented":
        states = self._states(_POINTS)
        errors = samples.errors(states, evidence.matches, evidence.view)
        error, predicted = _moments(errors)
        cross = _WEIGHT * (states - self.belief.mean).T @ (error - errors)
        gain = np.linalg.solve(predicted + np.diag(evidence.variances), cross.T).T
        mean, covariance = self.belief.mean + gain @ error, self.belief.covariance - gain @ cross.T
        return Unscented(Belief(samples.wrapped(mean), (covariance + covariance.T) * 0.5))

    def _states(self, points: Array) -> Array:
        return self.belief.mean + points @ samples.square_root(self.belief.covariance).T


def _moments(values: Array) -> tuple[Array, Array]:
    """The usual weighted sums, taken about the centre point so that no weight is negative."""
    offsets = values[1:] - values[0]
    shift = _WEIGHT * offsets.sum(axis=0)
    alpha_squared = _REACH**2 / (len(offsets) / 2)
    return values[0] + shift, _WEIGHT * (offsets.T @ offsets) + (_BETA - alpha_squared) * np.outer(
        shift, shift
    )
