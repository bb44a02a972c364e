"""The square-root cubature Kalman filter.

It steps a triangular factor of the covariance by QR decompositions, so rounding cannot make the
covariance indefinite. The covariance itself is formed only for others to read.
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.estimation import samples
from odometry_ros.estimation.belief import SIZE, Array, Belief
from odometry_ros.estimation.expectation import Evidence
from odometry_ros.estimation.motion import Stride

# The centre has no weight, and is only what angles and offsets are measured from.
_POINTS, _POINTS_WITH_STEP = (math.sqrt(size) * samples.star(size) for size in (SIZE, SIZE + 3))


class Cubature(NamedTuple):
    belief: Belief
    factor: Array
    """The lower triangular S with S S' = P."""

    @classmethod
    def start(cls, belief: Belief) -> "Cubature":
        return cls(belief, samples.square_root(belief.covariance))

    def restarted(self, belief: Belief) -> "Cubature":
        return self.start(belief)

    def moved(self, stride: Stride) -> "Cubature":
        """The step's random error is sampled with the state."""
        states = self.belief.mean + _POINTS_WITH_STEP[:, :SIZE] @ self.factor.T
        mean, spread = _centred(samples.moved(states, stride, _POINTS_WITH_STEP[:, SIZE:]))
        wander = np.diag(np.sqrt(samples.wander(stride, SIZE)))
        return _from_factor(mean, samples.triangular(np.vstack([spread, wander])))

    def corrected(self, evidence: Evidence) -> "Cubature":
        """The joint factor of sightings and state holds the gain, and the new factor, as its blocks."""
        states = self.belief.mean + _POINTS @ self.factor.T
        error, error_spread = _centred(samples.errors(states, evidence.matches, evidence.view))
        count = len(error)
        noise = np.eye(count, count + SIZE) * np.sqrt(evidence.variances)[:, None]
        joint = samples.triangular(np.vstack([np.hstack([-error_spread, _centred(states)[1]]), noise]))
        shift = joint[count:, :count] @ np.linalg.solve(joint[:count, :count], error)
        return _from_factor(self.belief.mean + shift, joint[count:, count:])


def _centred(values: Array) -> tuple[Array, Array]:
    """The points' mean, and rows A such that A' A is their covariance."""
    offsets = values[1:] - values[0]
    shift = offsets.mean(axis=0)
    return values[0] + shift, (offsets - shift) / math.sqrt(len(offsets))


def _from_factor(mean: Array, factor: Array) -> Cubature:
    return Cubature(Belief(samples.wrapped(mean), factor @ factor.T), factor)
