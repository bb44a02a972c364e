"""Monte Carlo localisation, with the robot's systematic errors Rao-Blackwellised.

Particles are poses. Given a pose, the errors are Gaussian, with a mean that is linear in the pose and a
covariance that all particles share; both are read from the belief. No particle owns a calibration, so
resampling cannot thin the calibrations out.
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.estimation import samples
from odometry_ros.estimation.belief import MOTION, POSE, SIZE, Array, Belief
from odometry_ros.estimation.expectation import Evidence, linearise
from odometry_ros.estimation.motion import Stride

_COUNT = 500
# Effective numbers of particles: resample below the first, and let no weighting go below the second.
_THIN, _TOO_THIN = _COUNT / 2, _COUNT / 4
_MOST_STAGES = 30
_SMALLEST_SHARE = 1e-12
# The share of the cloud's spread that resampling draws afresh, so that copies part even at rest.
_BLUR = 0.3
# Evidence with less than this share of the information that the cloud has drowns in sampling noise.
_FAINT = 0.2
_FLOOR = np.diag([1e-12] * POSE.stop + [0.0] * (SIZE - POSE.stop))


class Particles(NamedTuple):
    belief: Belief
    offsets: Array
    """Each particle's pose less the mean pose."""
    weights: Array
    seed: int
    """Of the next random draw. Each draw makes its own generator, so a rewind repeats it."""

    @classmethod
    def start(cls, belief: Belief, seed: int = 0) -> "Particles":
        weights, covariance = np.full(_COUNT, 1 / _COUNT), belief.covariance + _FLOOR
        draws = _draws(np.random.default_rng(seed), 3, np.empty((_COUNT, 0)), weights)
        offsets = draws @ samples.square_root(covariance[POSE, POSE]).T
        return cls(Belief(belief.mean, covariance), offsets, weights, seed + 1)

    def restarted(self, belief: Belief) -> "Particles":
        return self.start(belief, self.seed)

    def moved(self, stride: Stride) -> "Particles":
        """Each particle draws the odometry's errors given its pose, and the step's random error."""
        factor, white = self._whitened()
        draws = _draws(np.random.default_rng(self.seed), MOTION.stop, white, self.weights)
        states = self.belief.mean + np.hstack([white, draws[:, MOTION]]) @ factor[:, : MOTION.stop].T
        undrawn = factor[:, MOTION.stop :]
        rest = undrawn @ undrawn.T + np.diag(samples.wander(stride, SIZE))
        return _summarised(samples.moved(states, stride, draws[:, POSE]), self.weights, rest, self.seed + 1)

    def corrected(self, evidence: Evidence) -> "Particles":
        """Evidence that few particles would survive is taken in stages, with resampling between."""
        cloud, remaining = self, 1.0
        for _ in range(_MOST_STAGES):
            cloud, share = cloud._weighed(evidence, remaining)
            if _effective(cloud.weights) < _THIN:
                cloud = cloud._resampled()
            if (remaining := remaining - share) <= 0:
                break
        return cloud

    def _weighed(self, evidence: Evidence, share: float) -> tuple["Particles", float]:
        """By at most this share of the evidence; also returns the share that was taken."""
        factor, white = self._whitened()
        states, given_pose = self.belief.mean + white @ factor[:, POSE].T, factor[:, POSE.stop :]
        # The mean goes first, so that the particles' bearing errors are continuous with its own.
        errors = samples.errors(np.vstack([self.belief.mean, states]), evidence.matches, evidence.view)[1:]
        jacobian = linearise(self.belief, evidence.matches, evidence.view)[1]
        by_pose, seen = jacobian @ factor[:, POSE], jacobian @ given_pose
        while True:
            inverse = np.linalg.inv(seen @ seen.T + np.diag(evidence.variances / share))
            scores = ((errors @ inverse) * errors).sum(axis=1)
            logs = np.log(np.maximum(self.weights, 1e-300)) - scores / 2
            weights = np.exp(logs - logs.max())
            weights /= weights.sum()
            if _effective(weights) >= _TOO_THIN:
                break
            if (share := share / 2) < _SMALLEST_SHARE:
                return self, math.inf
        pull = by_pose.T @ inverse
        nudges = _steadied(white, weights, pull @ by_pose, pull @ (self.weights @ errors)) - white
        states, errors = states + nudges @ factor[:, POSE].T, errors - nudges @ by_pose.T
        gain = given_pose @ seen.T @ inverse
        # Joseph's form.
        kept = given_pose - gain @ seen
        rest = kept @ kept.T + (gain * (evidence.variances / share)) @ gain.T
        return _summarised(states + errors @ gain.T, weights, rest, self.seed), share

    def _resampled(self) -> "Particles":
        """Systematic resampling. The new cloud has exactly the old one's mean and covariance."""
        random, weights = np.random.default_rng(self.seed), np.full(_COUNT, 1 / _COUNT)
        factor, white = self._whitened()
        picks = np.searchsorted(np.cumsum(self.weights)[:-1], (np.arange(_COUNT) + random.random()) / _COUNT)
        blurred = math.sqrt(1 - _BLUR**2) * white[picks] + _BLUR * random.standard_normal((_COUNT, 3))
        offsets = _standardised(blurred, weights) @ factor[POSE, POSE].T
        return Particles(self.belief, offsets, weights, self.seed + 1)

    def _whitened(self) -> tuple[Array, Array]:
        """The covariance's triangular factor, and the poses in units of it."""
        factor = samples.square_root(self.belief.covariance)
        return factor, self.offsets @ np.linalg.inv(factor[POSE, POSE]).T


def _steadied(white: Array, weights: Array, information: Array, pull: Array) -> Array:
    """The whitened poses, with Kalman's mean and spread along directions that the evidence hardly sees.

    There, all that the weights change is sampling noise. It would add up until the filter was sure of
    what no sighting can tell, such as the heading apart from the sensor's bearing offset.
    """
    trust = information @ np.linalg.inv(information + _FAINT * np.eye(3))
    spread = np.linalg.inv(np.eye(3) + information)
    centre, sampled_centre = spread @ pull, weights @ white
    offsets = white - sampled_centre
    spread += trust @ ((offsets.T * weights) @ offsets - spread) @ trust.T
    centre += trust @ (sampled_centre - centre)
    return centre + _standardised(white, weights) @ samples.square_root(spread).T


def _summarised(states: Array, weights: Array, rest: Array, seed: int) -> Particles:
    """`rest` is the covariance that each particle has around its own state."""
    offsets = states - states[0]
    shift = weights @ offsets
    offsets -= shift
    covariance = (offsets.T * weights) @ offsets + rest + _FLOOR
    belief = Belief(samples.wrapped(states[0] + shift), (covariance + covariance.T) * 0.5)
    return Particles(belief, offsets[:, POSE].copy(), weights, seed)


def _draws(random: np.random.Generator, columns: int, white: Array, weights: Array) -> Array:
    """Standard normal, and uncorrelated with the poses: a chance correlation would pass for knowledge."""
    draws = random.standard_normal((_COUNT, columns))
    return _standardised(draws - white @ ((white.T * weights) @ draws), weights)


def _standardised(values: Array, weights: Array) -> Array:
    """With a weighted mean of exactly zero, and a covariance of exactly one."""
    values = values - weights @ values
    return values @ np.linalg.inv(np.linalg.cholesky((values.T * weights) @ values)).T


def _effective(weights: Array) -> float:
    return 1 / float(weights @ weights)
