"""A cheap gyro. Besides bias and noise it has errors that wheel_odometry does not model."""

import math
from dataclasses import dataclass

import numpy as np

from odometry_ros.core.geometry import Twist
from odometry_ros.core.settings import Settings, setting

_WARMING, _WARM_UP = 0.002, 60.0  # the bias rises by so many rad/s, over about so many seconds
_GAINS = {True: 1.006, False: 0.997}  # to the left, and to the right
_LAG = 0.015  # s
_NOISE, _VIBRATION = 0.0015, 0.02  # rad/s at rest, and for each m/s
_STEP = math.radians(1 / 16.4)
_RANGE = math.radians(2000)


@dataclass(frozen=True)
class GyroSettings(Settings):
    has_gyro: bool = setting(False, "Give the robot a gyro, which publishes on imu.")
    true_gyro_bias: float = setting(0.01, "What the gyro reads at rest, when it is cold.", unit="rad/s")


class Gyro:
    def __init__(self, settings: GyroSettings, random: np.random.Generator) -> None:
        self._settings = settings
        self._random = random
        self._rate = self._age = 0.0

    def read(self, velocity: Twist, seconds: float) -> float:
        """The turn rate, so many seconds after the last reading."""
        self._age += seconds
        self._rate += (velocity.turn - self._rate) * -math.expm1(-seconds / _LAG)
        bias = self._settings.true_gyro_bias - _WARMING * math.expm1(-self._age / _WARM_UP)
        shaking = _VIBRATION * math.hypot(velocity.forward, velocity.left) * self._random.standard_t(3)
        rate = self._rate * _GAINS[self._rate > 0] + bias + self._random.normal(0.0, _NOISE) + shaking
        return _STEP * round(max(-_RANGE, min(rate, _RANGE)) / _STEP)
