"""The contract of a filter, and what the filters that sample the state share."""

from typing import Protocol

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import chord
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models import odometry
from odometry_ros.estimation.models.odometry import MOTION, MotionStep
from odometry_ros.estimation.state import POSE, YAW, Belief

# In radians. The chord of a full circle has no length, so offsets bend no further than this.
_LONGEST_ARC = 3.0


class Filter(Protocol):
    """It knows no sensor. It is immutable, so that checkpoints and hypotheses can share one."""

    @property
    def belief(self) -> Belief:
        """This holds its mean and covariance. Measurements are matched, scored and weighed against these."""

    def restarted(self, belief: Belief) -> "Filter": ...

    def predicted(self, step: MotionStep) -> "Filter": ...

    def updated(self, innovation: Innovation) -> "Filter":
        """The innovation must be of this filter's belief."""


def star(size: int) -> Array:
    """Return the centre, and then a unit step each way along every axis."""
    return np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])


def states_at(mean: Array, offsets: Array) -> Array:
    """Return a state for each row of offsets. As in `Belief.shifted`, positions move along arcs."""
    x, y, yaw = offsets.T[POSE]
    states: Array = mean + offsets
    states.T[:YAW] = mean[:YAW, None] + chord(0.0, x, y, yaw.clip(-_LONGEST_ARC, _LONGEST_ARC), np)
    return states


def moved(mean: Array, offsets: Array, step: MotionStep, draws: Array, kept: Array) -> tuple[Array, Array]:
    """Return the mean and offsets after a step. `draws` are slips in sigmas; `kept` is `Layout.drift`'s."""
    centre = mean * kept
    centre[POSE] = odometry.moved(mean[MOTION].tolist(), step)
    states = states_at(mean, offsets)
    slips = draws * np.sqrt(step.variances)
    x, y, yaw = odometry.moved(states.T[MOTION], step, slips.T) - centre[POSE, None]
    # The new offsets are the arcs that lead from the new centre to the moved poses.
    cos, sin = chord(0.0, 1.0, 0.0, yaw.clip(-_LONGEST_ARC, _LONGEST_ARC), np)
    squared = cos**2 + sin**2
    after = offsets * kept
    after.T[POSE] = (cos * x + sin * y) / squared, (cos * y - sin * x) / squared, yaw
    return centre, after


def square_root(covariance: Array) -> Array:
    """Return the lower triangular S with S S' = P, also for a singular P. Exact states get rows of zeros."""
    exact = covariance.diagonal() <= 0
    padded = covariance + np.diag(exact)
    try:
        factor = np.linalg.cholesky(padded)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(padded)
        factor = triangular((vectors * np.sqrt(np.maximum(values, 0.0))).T)
    factor[exact] = 0.0
    return factor


def triangular(rows: Array) -> Array:
    """Return the lower triangular S with S S' = A' A, found without forming that product."""
    return np.asarray(np.linalg.qr(rows, mode="r")).T
