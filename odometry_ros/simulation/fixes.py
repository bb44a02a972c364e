"""A sensor of positions, such as GNSS. Its errors last, it states too small a sigma, and it has glitches."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND
from odometry_ros.core.settings import Settings, setting
from odometry_ros.simulation.cadence import Cadence

_LASTS = 8.0  # s
# A glitch is this many times the noise. It comes about this often, and lasts about this long, in seconds.
_GLITCH = 30.0
_EVERY = 40.0
_FOR = 2.0


@dataclass(frozen=True)
class FixSensorSettings(Settings):
    fix_rate: float = setting(0.0, "Position fixes per second. 0: there are none.", unit="Hz", at_least=0.0)
    true_fix_noise: float = setting(
        0.02, "Standard deviation of a fix. An error that lasts is as large again.", unit="m", at_least=0.0
    )
    poor_fix_times: tuple[float, ...] = setting(
        (), "When the fixes turn poor, good again, and so on. Unset: they stay good.", unit="s", at_least=0.0
    )
    true_poor_fix_noise: float = setting(
        0.5, "It takes the place of true_fix_noise while the fixes are poor.", unit="m", at_least=0.0
    )
    true_datum: tuple[float, ...] = setting(
        (),
        "[latitude, longitude] of the origin. Set: the fixes are GNSS, on fix. Unset: they are on pose_fix.",
        length=2,
        at_least=-180.0,
        at_most=180.0,
    )


class SimulatedFix(NamedTuple):
    place: complex
    sigma: float
    """What the sensor states."""


class SimulatedFixSensor:
    def __init__(self, settings: FixSensorSettings, random: np.random.Generator) -> None:
        self._settings = settings
        self._random = random
        self._cadence = Cadence(settings.fix_rate)
        self._lasting = self._draw()
        self._glitch = 0j
        self._start: int | None = None

    def update(self, stamp: int, pose: Pose) -> SimulatedFix | None:
        """Return a fix, if it is time for one."""
        if self._start is None:
            self._start = stamp
        if not self._cadence.tick(stamp):
            return None
        seconds = 1 / self._settings.fix_rate
        kept = math.exp(-seconds / _LASTS)
        self._lasting = kept * self._lasting + math.sqrt(1 - kept * kept) * self._draw()
        if self._random.random() < seconds / (_FOR if self._glitch else _EVERY):
            self._glitch = 0j if self._glitch else _GLITCH * self._draw()
        sigma = self._sigma((stamp - self._start) / SECOND)
        error = sigma * (self._lasting + self._draw()) + self._settings.true_fix_noise * self._glitch
        return SimulatedFix(complex(pose.x, pose.y) + error, sigma)

    def _sigma(self, seconds: float) -> float:
        settings = self._settings
        is_poor = sum(time <= seconds for time in settings.poor_fix_times) % 2 == 1
        return settings.true_poor_fix_noise if is_poor else settings.true_fix_noise

    def _draw(self) -> complex:
        return complex(*self._random.standard_normal(2))
