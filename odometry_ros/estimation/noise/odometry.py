"""How much odometry errs at random, learned from the corrections that the sensors make to it.

Over a stretch of driving, the corrections add up to the odometry's error on that stretch, and
their sum should scatter as much as the filter expected it to.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from odometry_ros.core.geometry import wrap
from odometry_ros.core.settings import Settings, setting
from odometry_ros.estimation.models.odometry import MotionStep
from odometry_ros.estimation.models.size import RobotSize
from odometry_ros.estimation.noise.levels import Levels
from odometry_ros.estimation.noise.student_t import surprise
from odometry_ros.estimation.state import POSE, Belief

# A radian of turning scrubs the tyres as much as this many metres of driving.
_SCRUB = 0.3
# A stretch is at least so many metres long.
_STRETCH = 0.8
# A stretch must also add this many times the doubt that is left, or it would show the sensor's noise.
_CLEAR = 4.0
# Slip has heavy tails, so the variance is learned this many times larger than fits on average.
_TAIL_MARGIN = 2.0
# Even at rest a robot may be touched, so old measurements must not outweigh new ones for ever.
# This is in square metres, or square radians, per second.
_UNREST = 0.0005**2
# Where a gyro gives the turns, this share of the wheels' variance is left in the heading.
_WITH_GYRO = 0.02


@dataclass(frozen=True)
class OdometryNoiseSettings(Settings):
    travel_noise: float = setting(
        0.025, "Random error of odometry's position, after a metre.", unit="m/√m", above=0.0
    )
    heading_noise: float = setting(
        0.03, "Random error of odometry's heading, after a metre.", unit="rad/√m", above=0.0
    )
    turn_noise: float = setting(
        0.04, "Random error of odometry's heading, after turning a radian.", unit="rad/√rad", above=0.0
    )
    swerve_noise: float = setting(
        0.06, "Random error in when a turn starts or ends, by odometry.", unit="s", at_least=0.0
    )


class _Exposure(NamedTuple):
    """What each of the four noise levels multiplies."""

    travel: float = 0.0
    heading: float = 0.0
    turn: float = 0.0
    swerve: float = 0.0

    @classmethod
    def of(cls, step: MotionStep, size: float) -> "_Exposure":
        turn = abs(step.turn)
        share = 1.0 if step.gyro_variance is None else _WITH_GYRO
        return cls(
            step.metres + _SCRUB * turn,
            share * step.metres / size,
            share * turn / size,
            share * step.swerve**2,
        )


class _Stretch(NamedTuple):
    start: _Exposure
    """The total exposure when it began."""
    correction: float = 0.0
    expected: float = 0.0
    """The variance that the sum of its corrections should have."""


class OdometryNoise:
    """Its attributes are replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self, settings: OdometryNoiseSettings, width: float) -> None:
        sigmas = settings.travel_noise, settings.heading_noise, settings.turn_noise, settings.swerve_noise
        self.levels = Levels.start(sigmas, 1.5)
        self.size = RobotSize(width)
        self._exposure = _Exposure()
        self._along = self._turned = _Stretch(self._exposure)

    def noisy(self, step: MotionStep, watched: bool) -> MotionStep:
        """Return the step with the variances of its slip. It is `watched` if measurements are fused."""
        size = self.size.value
        return self._with_variances(step, size, _Exposure.of(step, size), watched)

    def driven(self, step: MotionStep, watched: bool) -> MotionStep:
        """Do as `noisy` does, for a step that the filter takes."""
        self.size = self.size.driven(step)
        size = self.size.value
        exposure = _Exposure.of(step, size)
        self._exposure = _Exposure(*map(operator.add, self._exposure, exposure))
        return self._with_variances(step, size, exposure, watched)

    def learn(self, before: Belief, after: Belief) -> None:
        """Learn from one update. Travel and heading each have their own stretches."""
        x, y, yaw = before.pose
        new_x, new_y, new_yaw = after.pose
        cos, sin = math.cos(new_yaw), math.sin(new_yaw)
        was_along, was_turned = _variances(before, cos, sin)
        left_along, left_turned = _variances(after, cos, sin)
        along = cos * (new_x - x) + sin * (new_y - y)
        self._along = self._extended(self._along, (1, 0, 0, 0), along, was_along, left_along)
        self._turned = self._extended(
            self._turned, (0, 1, 1, 1), wrap(new_yaw - yaw), was_turned, left_turned
        )

    def _with_variances(
        self, step: MotionStep, size: float, exposure: _Exposure, watched: bool
    ) -> MotionStep:
        travel, heading, turn, swerve = map(operator.mul, self.levels.variances, exposure)
        unrest = _UNREST * step.seconds if watched else 0.0
        turning = heading + turn + swerve + unrest + (step.gyro_variance or 0.0)
        return MotionStep(*step[:-2], size, (travel + unrest, travel + unrest, turning))

    def _extended(
        self, stretch: _Stretch, concerned: Sequence[int], correction: float, was: float, left: float
    ) -> _Stretch:
        """A stretch that is long enough adjusts each level by its share. A new one then begins."""
        correction += stretch.correction
        expected = stretch.expected + was - left
        if expected <= _CLEAR * left or self._exposure.travel - stretch.start.travel < _STRETCH:
            return _Stretch(stretch.start, correction, expected)
        columns = zip(self._exposure, stretch.start, self.levels.variances, concerned, strict=True)
        parts = [(now - start) * variance * counts for now, start, variance, counts in columns]
        # Measurements that were blind to this axis say little about it.
        weight = min(expected / (sum(parts) ** 2 + 1e-30), 1 / expected)
        excess = surprise(_TAIL_MARGIN * correction**2 / expected, 10)
        scores = [part * weight * excess for part in parts]
        information = [0.8 * (part * weight) ** 2 for part in parts]
        self.levels = self.levels.after(scores, information, 12.0)
        return _Stretch(self._exposure)


def _variances(belief: Belief, cos: float, sin: float) -> tuple[float, float]:
    """Return the variance of the position along a direction, and that of the heading."""
    (xx, xy, _), (_, yy, _), (_, _, yawyaw) = belief.covariance[POSE, POSE].tolist()
    return cos * cos * xx + 2 * cos * sin * xy + sin * sin * yy, yawyaw
