"""The square-root cubature Kalman filter.

It steps a triangular factor of the covariance by QR decompositions, so rounding cannot make the
covariance indefinite. The covariance itself is formed only for others to read.

Further reading: Arasaratnam and Haykin, "Cubature Kalman Filters", 2009.
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.filters.base import moved, square_root, star, states_at, triangular
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.odometry import MotionStep
from odometry_ros.estimation.state import POSE, YAW, Belief

# The cubature points of n states lie √n standard deviations out, where a heading may have turned right
# round. So the rule covers only so many leading states. The models are linear enough in the rest.
_CUBATURE = 22


class CubatureKalmanFilter(NamedTuple):
    belief: Belief
    factor: Array
    """The lower triangular S with S S' = P."""

    @classmethod
    def start(cls, belief: Belief) -> "CubatureKalmanFilter":
        return cls(belief, square_root(belief.covariance))

    def restarted(self, belief: Belief) -> "CubatureKalmanFilter":
        return self.start(belief)

    def predicted(self, step: MotionStep) -> "CubatureKalmanFilter":
        """The slip is sampled with the state."""
        layout = self.belief.layout
        kept, gained = layout.drift(step.ageing())
        slips, draws = np.hsplit(_points(POSE.stop + layout.size), [POSE.stop])
        mean, offsets = moved(self.belief.mean, draws @ self.factor.T, step, slips, kept)
        shift, spread = _centred(offsets)
        drift_rows = np.diag(np.sqrt(gained))[gained > 0]
        return _corrected(self.belief._replace(mean=mean), shift, np.vstack([spread, drift_rows]))

    def updated(self, innovation: Innovation) -> "CubatureKalmanFilter":
        """The joint factor of measurements and state holds the gain, and the new factor, as its blocks."""
        layout = self.belief.layout
        offsets = _points(layout.size) @ self.factor.T
        error, error_spread = _centred(innovation.errors_at(states_at(self.belief.mean, offsets)))
        count = len(error)
        noise = np.eye(count, count + layout.size) * np.sqrt(innovation.noise)[:, None]
        _, state_spread = _centred(offsets)
        joint = triangular(np.vstack([np.hstack([-error_spread, state_spread]), noise]))
        innovation_factor = joint[:count, :count]
        whitened_gain = joint[count:, :count]
        new_factor = joint[count:, count:]
        shift = whitened_gain @ np.linalg.solve(innovation_factor, error)
        return _corrected(self.belief, shift, new_factor.T)


def _points(size: int) -> Array:
    """The centre has no weight, and is only what offsets are measured from."""
    return math.sqrt(min(size, _CUBATURE)) * star(size)


def _centred(values: Array) -> tuple[Array, Array]:
    """Return the points' mean, and rows A such that A' A is their covariance."""
    centre = values[0]
    plus, minus = np.split(values[1:] - centre, 2)
    by_cubature = np.vstack([plus[:_CUBATURE], minus[:_CUBATURE]])
    by_differences = (plus[_CUBATURE:] - minus[_CUBATURE:]) / math.sqrt(2)
    shift = by_cubature.mean(axis=0)
    rows = np.vstack([by_cubature - shift, by_differences]) / math.sqrt(len(by_cubature))
    return centre + shift, rows


def _corrected(belief: Belief, shift: Array, rows: Array) -> CubatureKalmanFilter:
    """Do as `Belief.corrected` does, for a covariance that is A' A."""
    mean, lever = belief.shifted(shift)
    factor = triangular(rows + np.outer(rows[:, YAW], lever))
    return CubatureKalmanFilter(Belief(mean, factor @ factor.T, belief.layout), factor)
