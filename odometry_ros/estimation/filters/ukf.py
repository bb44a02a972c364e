"""The unscented Kalman filter, with van der Merwe's scaled sigma points.

Further reading: Wan and van der Merwe, "The Unscented Kalman Filter", in Kalman Filtering and Neural
Networks.
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.filters.base import moved, square_root, star, states_at
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.odometry import MotionStep
from odometry_ros.estimation.state import POSE, Belief

# The sigma points lie this many standard deviations out. That fits a Gaussian's fourth moment, and means
# alpha² = 3 / n with kappa = 0.
_REACH = math.sqrt(3.0)
_WEIGHT = 1 / (2 * _REACH**2)
# This is the best beta for a Gaussian.
_BETA = 2.0


class UnscentedKalmanFilter(NamedTuple):
    belief: Belief

    def restarted(self, belief: Belief) -> "UnscentedKalmanFilter":
        return UnscentedKalmanFilter(belief)

    def predicted(self, step: MotionStep) -> "UnscentedKalmanFilter":
        """The slip is sampled with the state."""
        belief = self.belief
        kept, gained = belief.layout.drift(step.ageing())
        points = _REACH * star(POSE.stop + belief.layout.size)
        slips, draws = np.hsplit(points, [POSE.stop])
        offsets = draws @ square_root(belief.covariance).T
        mean, offsets = moved(belief.mean, offsets, step, slips, kept)
        shift, covariance = _moments(offsets)
        return UnscentedKalmanFilter(
            belief._replace(mean=mean).corrected(shift, covariance + np.diag(gained))
        )

    def updated(self, innovation: Innovation) -> "UnscentedKalmanFilter":
        belief = self.belief
        offsets = _REACH * star(belief.layout.size) @ square_root(belief.covariance).T
        errors = innovation.errors_at(states_at(belief.mean, offsets))
        error, predicted = _moments(errors)
        cross = _WEIGHT * offsets.T @ (error - errors)
        gain = np.linalg.solve(predicted + np.diag(innovation.noise), cross.T).T
        return UnscentedKalmanFilter(belief.corrected(gain @ error, belief.covariance - gain @ cross.T))


def _moments(values: Array) -> tuple[Array, Array]:
    """Return the mean and covariance. The sums are about the centre point, so no weight is negative."""
    offsets = values[1:] - values[0]
    shift = _WEIGHT * offsets.sum(axis=0)
    centre_weight = _BETA - _REACH**2 / (len(offsets) / 2)
    return values[0] + shift, _WEIGHT * (offsets.T @ offsets) + centre_weight * np.outer(shift, shift)
