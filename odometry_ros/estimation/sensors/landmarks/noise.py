"""How much a sensor's sightings scatter, and how much of their error persists. Both are learned.

A margin is kept for persistent errors: one that all landmarks share looks like a shifted pose, and so
cannot be measured.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import STILL, Twist
from odometry_ros.core.records import Sighting
from odometry_ros.core.settings import Settings, setting
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.noise.levels import Levels
from odometry_ros.estimation.noise.student_t import DISAGREES, surprise
from odometry_ros.estimation.sensors.landmarks.model import CORRELATION_TIME, RangeBearing
from odometry_ros.estimation.state import Belief

# Where errors persist, sightings also jump about, so the noise's variance is at least this many times theirs.
_LEAST_NOISE = 3.0
# What all landmarks in view share cannot be told from the pose. Where errors mostly persist, it is taken
# to have this many times the variance of what can.
_COMMON_MODE = 1.5
# The levels are fitted to batches of samples, which grow to this size.
_LARGEST_BATCH = 64


@dataclass(frozen=True)
class SensorNoiseSettings(Settings):
    range_noise: float = setting(0.03, "Scatter of a range, close by.", unit="m", above=0.0)
    range_noise_per_metre: float = setting(0.01, "Scatter of a range, per metre of it.", at_least=0.0)
    bearing_noise: float = setting(0.01, "Scatter of a bearing, far away.", unit="rad", above=0.0)
    sideways_noise: float = setting(
        0.012, "Scatter across the line of sight; it blurs near bearings.", unit="m", at_least=0.0
    )
    timing_noise: float = setting(
        0.06, "Scatter of a sighting's stamp; it blurs what is seen in motion.", unit="s", at_least=0.0
    )


class _NoiseSample(NamedTuple):
    """This is what one sighting says about the noise. For a fit, each field holds an array."""

    range_score: float
    bearing_score: float
    range_weight: float
    """One over the innovation's variance, or zero where the noise is not to be learned."""
    bearing_weight: float
    range_estimate: float
    """The persistent error after the update, in units of its prior sigma."""
    bearing_estimate: float
    range_variance: float
    """The variance of that estimate."""
    bearing_variance: float
    distance: float
    forward: float
    left: float
    turn: float
    renewal: float
    """The share of the persistent errors that is new since the last reading."""


class SensorNoise:
    """Its attributes are replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self, settings: SensorNoiseSettings) -> None:
        sigmas = (
            settings.range_noise,
            settings.range_noise_per_metre,
            settings.bearing_noise,
            settings.sideways_noise,
            settings.timing_noise,
        )
        self.white = Levels.start(sigmas, information=3.0)
        self.persistent = Levels.start(sigmas, information=1.0)
        self._hold_up(self.persistent)
        self._batch = 1.0
        self._samples: tuple[_NoiseSample, ...] = ()

    def of(self, sighting: Sighting, distance: float, velocity: Twist) -> tuple[tuple[float, float], ...]:
        """Return the variances of the noise and the sigmas of the persistent errors, of range and bearing."""
        white_range, white_bearing = _variances(self.white, distance, velocity)
        persistent_range, persistent_bearing = _variances(self.persistent, distance, velocity)
        if 1e-9 < sighting.range_sigma < 1e9:
            white_range = sighting.range_sigma**2 + persistent_range
        if 1e-9 < sighting.bearing_sigma < 1e9:
            white_bearing = sighting.bearing_sigma**2 + persistent_bearing
        return (white_range, white_bearing), (persistent_range**0.5, persistent_bearing**0.5)

    @property
    def settled(self) -> bool:
        """This is true once it has seen so much that it need not learn from every reading."""
        return self._batch > _LARGEST_BATCH / 4

    @property
    def levels(self) -> list[float]:
        """These are the squared parameters with which a later run would start as noisy as this one is."""
        pairs = zip(self.white.variances, self.persistent.variances, strict=True)
        return [white - (_LEAST_NOISE - 1) * persistent for white, persistent in pairs]

    @property
    def persistence(self) -> float:
        """This runs from 0 for independent errors to 1 for errors that are mostly the same each time."""
        white, persistent = self.of(Sighting(2.0, 0.0), 2.0, STILL)
        return max(
            _LEAST_NOISE * sigma * sigma / variance for variance, sigma in zip(white, persistent, strict=True)
        )

    def learn(self, innovation: Innovation, after: Belief, in_motion: float) -> None:
        """The noise is judged by the innovations, and the persistent errors by their own estimates.

        `in_motion` is the seconds of motion since the last reading, in which those errors have changed.
        """
        renewal = min(in_motion / CORRELATION_TIME, 1.0)
        for seen, (errors, covariance), score in zip(
            innovation.measurements, innovation.parts, innovation.scores, strict=True
        ):
            if isinstance(seen, RangeBearing) and score < 2 * DISAGREES:
                self._samples += (_sample(seen, errors, covariance, after, renewal),)
        if len(self._samples) >= self._batch:
            self._fit()
            self._samples = ()
            self._batch = min(self._batch + 0.25, _LARGEST_BATCH)

    def _fit(self) -> None:
        """Each level answers for the share that it has in a variance. Arrays go by level, axis and sample."""
        numbers = np.fromiter(itertools.chain.from_iterable(self._samples), float)
        *by_axis, distance, forward, left, turn, renewal = numbers.reshape(len(self._samples), -1).T
        scores, weights, estimates, variances = np.reshape(by_axis, (4, 2, -1))
        shapes = _shapes(distance, forward, left, turn)
        white = shapes * np.array(self.white.variances)[:, None, None]
        persistent = shapes * np.array(self.persistent.variances)[:, None, None]

        # A level moves by the root of its share, so that one which starts far too low can still catch up.
        shares = (white * weights) ** 0.5
        self.white = _stepped(self.white, shares, surprise(scores), 1.0, memory=300.0)

        before = self.persistent
        total = persistent.sum(axis=0)
        known = np.maximum(1 - variances, 1e-9)
        common_mode = _COMMON_MODE * _LEAST_NOISE * total / white.sum(axis=0)
        excess = surprise((1 + common_mode) * estimates**2 / known)
        self.persistent = _stepped(before, known * persistent / total, excess, renewal, memory=30.0)
        self._hold_up(before)

    def _hold_up(self, before: Levels) -> None:
        """A level of the noise that is held up by the persistent one follows it, also downwards."""
        variances = []
        for white, old, new in zip(
            self.white.variances, before.variances, self.persistent.variances, strict=True
        ):
            floor = _LEAST_NOISE * new
            was_above_floor = white > _LEAST_NOISE * old
            variances.append(max(white, floor) if was_above_floor else floor)
        self.white = self.white.set_to(variances)


def _variances(levels: Levels, distance: float, velocity: Twist) -> tuple[float, float]:
    """Return the variances of a range and a bearing that these levels add up to."""
    near, far, bearing, sideways, timing = levels.variances
    forward, left, turn = velocity
    squared = distance * distance
    of_range = near + far * squared + timing * ((forward * forward + left * left) / 2)
    of_bearing = bearing + sideways / squared + timing * (turn * turn)
    return of_range, of_bearing


def _shapes(distance: Array, forward: Array, left: Array, turn: Array) -> Array:
    """Return the factor that `_variances` puts on each level, by level, axis and sample."""
    none = np.zeros(len(distance))
    one = np.ones(len(distance))
    near = one, none
    far = distance**2, none
    bearing = none, one
    sideways = none, distance**-2
    timing = (forward**2 + left**2) / 2, turn**2
    return np.array([near, far, bearing, sideways, timing])


def _sample(
    seen: RangeBearing, errors: list[float], covariance: list[list[float]], after: Belief, renewal: float
) -> _NoiseSample:
    """The range is the first of the errors and the bearing the last, also where there is only one."""
    range_spread = covariance[0][0]
    bearing_spread = covariance[-1][-1]
    learns_range = seen.ranged and not seen.sighting.range_sigma > 0
    learns_bearing = seen.aimed and not seen.sighting.bearing_sigma > 0
    persistent_block = seen.own_blocks[1]
    range_index = after.layout.slices[persistent_block.name].start
    bearing_index = range_index + 1
    return _NoiseSample(
        errors[0] ** 2 / range_spread,
        errors[-1] ** 2 / bearing_spread,
        1 / range_spread if learns_range else 0.0,
        1 / bearing_spread if learns_bearing else 0.0,
        after.mean.item(range_index),
        after.mean.item(bearing_index),
        after.covariance.item(range_index, range_index),
        after.covariance.item(bearing_index, bearing_index),
        seen.distance,
        *seen.view.velocity,
        renewal,
    )


def _stepped(levels: Levels, shares: Array, excess: Array, weights: Array | float, memory: float) -> Levels:
    """Sum each level's slope and information over the axes and samples, and take a step."""
    weighted = weights * shares
    slopes = (weighted * excess).sum(axis=(1, 2))
    information = (weighted * (0.6 * shares)).sum(axis=(1, 2))
    return levels.after(slopes.tolist(), information.tolist(), memory)
