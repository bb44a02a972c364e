"""Monte Carlo localisation, with all states but the pose Rao-Blackwellised.

Particles are poses. Given a pose, the other states are Gaussian, with a mean that is linear in the pose and
a covariance that all particles share; both are read from the belief. No particle owns a calibration, so
resampling cannot thin the calibrations out.

Further reading: Grisetti and others, "Improving Grid-based SLAM with Rao-Blackwellized Particle Filters by
Adaptive Proposals and Selective Resampling".
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.filters.base import moved, square_root, states_at
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.odometry import MOTION, MotionStep
from odometry_ros.estimation.state import POSE, Belief

_COUNT = 500
_EVEN = np.full(_COUNT, 1 / _COUNT)
# Resampling starts below this effective sample size. No weighting may go below half of it.
_RESAMPLE_BELOW = _COUNT / 2
_MOST_STAGES = 30
# A share of the evidence, or a variance, that is as good as none.
_NEGLIGIBLE = 1e-12
# The share of the cloud's spread that resampling draws afresh, so that copies part even at rest.
_JITTER = 0.3


class _Evidence(NamedTuple):
    """This is what one stage of an update says about the particles."""

    errors: Array
    """Each particle has a row."""
    by_others: Array
    """The Jacobian by the whitened states other than the pose."""
    noise: Array
    information: Array
    """The inverse of the errors' covariance, given the pose."""
    weights: Array
    """The particles' new weights."""


class ParticleFilter(NamedTuple):
    belief: Belief
    cloud: Array
    """The particles, in units of the pose's covariance: their weighted mean is 0, and their covariance 1."""
    weights: Array
    seed: int
    """The seed of the next random draw. Each draw makes its own generator, so a rewind repeats it."""

    @classmethod
    def start(cls, belief: Belief, seed: int = 0) -> "ParticleFilter":
        draws = np.random.default_rng(seed).standard_normal((_COUNT, 3))
        cloud, _, _ = _standardised(draws, _EVEN)
        return cls(belief, cloud, _EVEN, seed + 1)

    def restarted(self, belief: Belief) -> "ParticleFilter":
        return self._replace(belief=belief)

    def predicted(self, step: MotionStep) -> "ParticleFilter":
        """Each particle draws the odometry's errors given its pose, and its slip."""
        belief, cloud, weights, seed = self
        factor = square_root(belief.covariance)
        kept, gained = belief.layout.drift(step.ageing())
        slips, errors = np.hsplit(self._uncorrelated_draws(), [POSE.stop])
        drawn = np.hstack([cloud, errors])
        offsets = drawn @ factor[MOTION, MOTION].T
        mean = belief.mean * kept
        mean[MOTION], offsets = moved(belief.mean[MOTION], offsets, step, slips, kept[MOTION])

        shift = np.zeros(belief.layout.size)
        cloud, shift[POSE], root = _standardised(offsets[:, POSE], weights, _NEGLIGIBLE * np.eye(3))
        if (weights @ cloud**2).min() < 0.5:  # an exact pose has no spread to standardise
            cloud = slips
        covariance = belief.covariance * np.outer(kept, kept) + np.diag(gained)
        pose_rows = (offsets[:, POSE].T * weights) @ drawn @ factor[:, MOTION].T * kept
        pose_rows[:, POSE] = root @ root.T
        covariance[POSE] = pose_rows
        covariance[:, POSE] = pose_rows.T
        belief = belief._replace(mean=mean).corrected(shift, covariance)
        return ParticleFilter(belief, cloud, weights, seed + 1)

    def _uncorrelated_draws(self) -> Array:
        """A chance correlation of the draws with the poses would pass for knowledge, so it is taken out."""
        draws = np.random.default_rng(self.seed).standard_normal((_COUNT, MOTION.stop))
        correlation = (self.cloud.T * self.weights) @ draws
        draws, _, _ = _standardised(draws - self.cloud @ correlation, self.weights)
        return draws

    def updated(self, innovation: Innovation) -> "ParticleFilter":
        """Evidence that few particles would survive is taken in stages, with resampling between."""
        particles = self
        remaining = 1.0
        for _ in range(_MOST_STAGES):
            particles, share = particles._weighed(innovation, remaining)
            if _effective_size(particles.weights) < _RESAMPLE_BELOW:
                particles = particles._resampled()
            remaining -= share
            if remaining <= 0:
                break
        return particles

    def _weighed(self, innovation: Innovation, share: float) -> tuple["ParticleFilter", float]:
        """Take in at most this share of the evidence, and also return the share that was taken."""
        belief = self.belief
        factor = square_root(belief.covariance)
        errors = innovation.errors_at(states_at(belief.mean, self.cloud @ factor[:, POSE].T))
        jacobian = innovation.jacobian
        if belief is not innovation.belief:
            _, jacobian, _, _ = innovation.linearised(belief.mean)
        by_others = jacobian @ factor[:, POSE.stop :]
        variances = innovation.noise
        while True:
            noise = np.diag(variances / share)
            information = np.linalg.inv(by_others @ by_others.T + noise)
            scores = ((errors @ information) * errors).sum(axis=1)
            weights = _reweighted(self.weights, scores)
            if _effective_size(weights) >= _RESAMPLE_BELOW / 2:
                evidence = _Evidence(errors, by_others, noise, information, weights)
                return self._corrected(factor, evidence), share
            share /= 2
            if share < _NEGLIGIBLE:
                return self, math.inf

    def _corrected(self, factor: Array, evidence: _Evidence) -> "ParticleFilter":
        """Blend the weighted particles with a Kalman update. `factor` is the root of the covariance.

        The straight line through the particles' errors gives a Kalman update. Where they all lie on it,
        that update is exact, and the weights would add only sampling noise. Over thousands of readings
        such noise passes for knowledge, so the weights count only as far as the errors leave the line.
        """
        errors, by_others, noise, information, weights = evidence
        error = self.weights @ errors
        slope = -(errors.T * self.weights) @ self.cloud
        off_line = errors - error + self.cloud @ slope.T
        nonlinearity = self.weights @ ((off_line @ information) * off_line).sum(axis=1)
        trust = nonlinearity / (nonlinearity + 1)  # the weights count half at one sigma off the line

        noise = noise + (off_line.T * self.weights) @ off_line
        information = np.linalg.inv(by_others @ by_others.T + noise)
        kalman_spread = np.linalg.inv(np.eye(3) + slope.T @ information @ slope)
        kalman_centre = kalman_spread @ slope.T @ information @ error
        cloud, sampled_centre, root = _standardised(self.cloud, weights)
        centre = trust * sampled_centre + (1 - trust) * kalman_centre
        spread = trust * root @ root.T + (1 - trust) * kalman_spread

        # Given the pose, the other states take a Kalman update, in Joseph's form.
        gain = factor[:, POSE.stop :] @ by_others.T @ information
        by_pose = factor[:, POSE] - gain @ slope
        given_pose = factor[:, POSE.stop :] - gain @ by_others
        covariance = by_pose @ spread @ by_pose.T + given_pose @ given_pose.T + gain @ noise @ gain.T
        belief = self.belief.corrected(by_pose @ centre + gain @ error, covariance)
        return ParticleFilter(belief, cloud, weights, self.seed)

    def _resampled(self) -> "ParticleFilter":
        """Resample systematically. The new cloud has exactly the old one's mean and covariance."""
        random = np.random.default_rng(self.seed)
        pointers = (np.arange(_COUNT) + random.random()) / _COUNT
        picks = np.searchsorted(np.cumsum(self.weights)[:-1], pointers)
        jitter = _JITTER * random.standard_normal((_COUNT, 3))
        jittered = math.sqrt(1 - _JITTER**2) * self.cloud[picks] + jitter
        cloud, _, _ = _standardised(jittered, _EVEN)
        return ParticleFilter(self.belief, cloud, _EVEN, self.seed + 1)


def _standardised(values: Array, weights: Array, floor: Array | float = 0.0) -> tuple[Array, Array, Array]:
    """Return the values with a weighted mean of 0 and covariance of 1, and their old mean and factor."""
    centre = weights @ values
    values = values - centre
    root = np.linalg.cholesky((values.T * weights) @ values + floor)
    return values @ np.linalg.inv(root).T, centre, root


def _reweighted(weights: Array, scores: Array) -> Array:
    """Multiply the weights by the Gaussian likelihoods of these scores, and normalise them."""
    logs = np.log(np.maximum(weights, 1e-300)) - scores / 2
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def _effective_size(weights: Array) -> float:
    return 1 / float(weights @ weights)
