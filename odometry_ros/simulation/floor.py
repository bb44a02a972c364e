"""A white floor with a black line, and the light sensors that look down at it."""

import math
from dataclasses import dataclass

import numpy as np

from odometry_ros.core.geometry import Pose, compose
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.settings import Settings, setting

_SPOT_RADIUS = 0.007


@dataclass(frozen=True)
class FloorSettings(Settings):
    line_file: str = setting("", "The middle of a line on the floor: CSV with x and y. Unset: no line.")
    true_line_width: float = setting(0.019, "The width of that line.", unit="m", above=0.0)
    true_light_ahead: float = setting(0.07, "How far the light sensors sit ahead of the axle.", unit="m")
    true_light_spacing: float = setting(0.024, "The distance between two of them.", unit="m", above=0.0)
    true_light_black: tuple[float, ...] = setting(
        (0.3, 0.35), "What the first and the second read on the line.", at_least=0.0, at_most=1.0, length=2
    )
    true_light_white: tuple[float, ...] = setting(
        (0.62, 0.58), "What they read on the bare floor.", at_least=0.0, at_most=1.0, length=2
    )
    true_light_noise: float = setting(0.004, "Standard deviation of a light reading.", at_least=0.0)


class LightSensors:
    def __init__(
        self, settings: FloorSettings, line: Polyline | None, count: int, random: np.random.Generator
    ) -> None:
        """One sensor sits on the robot's centre line; two sit on either side of it, left first."""
        self._settings = settings
        self._line = line
        self._random = random
        sides = {0: (), 1: (0.0,), 2: (0.5, -0.5)}[count]
        self._mounts = [Pose(settings.true_light_ahead, side * settings.true_light_spacing) for side in sides]

    def read(self, base: Pose) -> list[float]:
        return [self._read(index, compose(base, mount)) for index, mount in enumerate(self._mounts)]

    def _read(self, index: int, spot: Pose) -> float:
        settings = self._settings
        half = self._settings.true_line_width / 2
        away = self._line.nearest(spot)[0] if self._line else math.inf
        dark = _share_beyond(away - half) - _share_beyond(away + half)
        black = settings.true_light_black[index]
        white = settings.true_light_white[index]
        value = white + (black - white) * dark + self._random.normal(0.0, settings.true_light_noise)
        return min(max(value, 0.0), 1.0)


def _share_beyond(offset: float) -> float:
    """Of a round spot, beyond a straight edge at this offset from its centre."""
    u = min(max(offset / _SPOT_RADIUS, -1.0), 1.0)
    return (math.acos(u) - u * math.sqrt(1 - u * u)) / math.pi
