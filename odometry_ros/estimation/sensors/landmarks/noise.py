"""How much a sensor's sightings scatter, and how much of their error persists. Both are learned."""

from dataclasses import dataclass

import numpy as np

from odometry_ros.core.geometry import STILL, Twist
from odometry_ros.core.records import Sighting
from odometry_ros.core.settings import Settings, setting
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.noise.levels import Levels
from odometry_ros.estimation.noise.student_t import DISAGREES, surprise
from odometry_ros.estimation.sensors.landmarks.model import CORRELATION_TIME, RangeBearing
from odometry_ros.estimation.state import Array, Belief

# Where errors persist, sightings also jump about, so the noise's variance is at least this many times theirs.
_LEAST_NOISE = 3.0
# What all landmarks in view share cannot be told from the pose. Where errors mostly persist, it is taken
# to have this many times the variance of what can.
_HIDDEN = 1.5
_BATCH = 64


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


class SensorNoise:
    """Its attributes are replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self, settings: SensorNoiseSettings) -> None:
        ranges = settings.range_noise, settings.range_noise_per_metre
        sigmas = *ranges, settings.bearing_noise, settings.sideways_noise, settings.timing_noise
        self.white, self.persistent = Levels.start(sigmas, 3.0), Levels.start(sigmas, 1.0)
        self._hold_up(self.persistent)
        self._batch = 1.0
        self._samples: tuple[tuple[float, ...], ...] = ()

    def of(self, sighting: Sighting, distance: float, velocity: Twist) -> tuple[tuple[float, float], ...]:
        """For range and bearing: the variances of the noise, and the sigmas of the persistent errors."""
        squared, (forward, left, turn), (_, _, _, of_range, of_bearing) = (
            distance * distance,
            velocity,
            sighting,
        )
        rushing, turning = (forward * forward + left * left) / 2, turn * turn
        near, far, bearing, sideways, timing = self.persistent.variances
        in_range = near + far * squared + timing * rushing
        in_bearing = bearing + sideways / squared + timing * turning
        near, far, bearing, sideways, timing = self.white.variances
        of_range = (
            of_range**2 + in_range if 1e-9 < of_range < 1e9 else near + far * squared + timing * rushing
        )
        of_bearing = (
            of_bearing**2 + in_bearing
            if 1e-9 < of_bearing < 1e9
            else bearing + sideways / squared + timing * turning
        )
        return (of_range, of_bearing), (in_range**0.5, in_bearing**0.5)

    @property
    def settled(self) -> bool:
        """Whether it has seen so much that it need not learn from every reading."""
        return self._batch > _BATCH / 4

    @property
    def levels(self) -> list[float]:
        """As variances: the parameters with which a later run would start as noisy as this one is."""
        pairs = zip(self.white.variances, self.persistent.variances, strict=True)
        return [white - (_LEAST_NOISE - 1) * persistent for white, persistent in pairs]

    @property
    def persistence(self) -> float:
        """From 0 for errors that are independent, to 1 for errors that are mostly the same each time."""
        white, persistent = self.of(Sighting(2.0, 0.0), 2.0, STILL)
        return max(_LEAST_NOISE * b * b / a for a, b in zip(white, persistent, strict=True))

    def learn(self, innovation: Innovation, after: Belief, in_motion: float) -> None:
        """The noise is judged by the innovations, and the persistent errors by their own estimates.

        `in_motion` is the seconds of motion since the last reading, in which those errors have changed.
        """
        samples, fresh = [], min(in_motion / CORRELATION_TIME[0], 1.0)
        for seen, (errors, spread), score in zip(
            innovation.measurements, innovation.parts, innovation.scores, strict=True
        ):
            if isinstance(seen, RangeBearing) and score < 2 * DISAGREES:
                at, (_, _, _, of_range, of_bearing) = (
                    after.layout.slices[seen.own_blocks[1].name].start,
                    seen.sighting,
                )
                samples.append(
                    (
                        *(errors[0] ** 2 / spread[0][0], errors[-1] ** 2 / spread[-1][-1]),
                        *(
                            (seen.ranged and not of_range > 0) / spread[0][0],
                            (seen.aimed and not of_bearing > 0) / spread[-1][-1],
                        ),
                        *(after.mean.item(at), after.mean.item(at + 1)),
                        *(after.covariance.item(at, at), after.covariance.item(at + 1, at + 1)),
                        *(seen.distance, *seen.view.velocity, fresh),
                    )
                )
        self._samples += tuple(samples)
        if len(self._samples) >= self._batch:
            self._fit(np.array(self._samples).T)
            self._samples, self._batch = (), min(self._batch + 0.25, _BATCH)

    def _fit(self, samples: Array) -> None:
        """Each level answers for the share that it has in a variance. Arrays go by level, axis and sample."""
        scores, weights, estimates, doubts = samples[:8].reshape(4, 2, -1)
        distance, forward, left, turn, fresh = samples[8:]
        shapes = np.zeros((5, *scores.shape))
        shapes[0, 0] = shapes[2, 1] = 1.0
        shapes[1, 0], shapes[3, 1], shapes[4] = (
            distance**2,
            distance**-2,
            ((forward**2 + left**2) / 2, turn**2),
        )
        # By the root of its share, so that a level which starts far too low can still catch up.
        white = shapes * np.array(self.white.variances)[:, None, None]
        shares = (white * weights) ** 0.5
        self.white = _stepped(self.white, shares, surprise(scores), 1.0, 300.0)
        parts, known = (
            shapes * np.array(self.persistent.variances)[:, None, None],
            np.maximum(1 - doubts, 1e-9),
        )
        before, hidden = self.persistent, _HIDDEN * _LEAST_NOISE * parts.sum(axis=0) / white.sum(axis=0)
        excess = surprise((1 + hidden) * estimates**2 / known)
        self.persistent = _stepped(self.persistent, known * parts / parts.sum(axis=0), excess, fresh, 30.0)
        self._hold_up(before)

    def _hold_up(self, before: Levels) -> None:
        """A level of the noise that is held up by the persistent one follows it, also downwards."""
        rows = zip(self.white.variances, before.variances, self.persistent.variances, strict=True)
        self.white = self.white.set_to(
            [max(white * (white > _LEAST_NOISE * old), _LEAST_NOISE * new) for white, old, new in rows]
        )


def _stepped(levels: Levels, shares: Array, excess: Array, weights: Array | float, memory: float) -> Levels:
    scores, news = ((weights * shares * each).sum(axis=(1, 2)).tolist() for each in (excess, 0.6 * shares))
    return levels.after(scores, news, memory)
