"""Work out what one or two light sensors say about a dark line."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import Settings, setting

_LEAST_CONTRAST = 0.05
_FAINT = 0.15


@dataclass(frozen=True)
class LightSettings(Settings):
    light_black: tuple[float, ...] = setting(
        (),
        "What each light sensor reads on the line, left first. Unset: stand still, and measure it.",
        at_least=0.0,
        at_most=1.0,
    )
    light_white: tuple[float, ...] = setting(
        (), "What each reads on the bare floor.", at_least=0.0, at_most=1.0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        black = list(self.light_black)
        white = list(self.light_white)
        given = f"parameters 'light_black' and 'light_white' are {black} and {white}"
        if not len(black) == len(white) <= 2:
            raise InputError(f"{given}; give each one value per sensor, for one or two sensors")
        if not _distinct(black, white):
            raise InputError(f"{given}; give values at least {_LEAST_CONTRAST:g} apart for each sensor")


class Sight(Enum):
    FLOOR = "floor"
    EDGE = "edge"
    BLACK = "black"


def look(settings: LightSettings, values: Sequence[float]) -> tuple[Sight, float]:
    """Return what is under the sensors, and how far to the left they should move, from -1 to 1.

    One sensor keeps to the line's left edge. Two keep the line between them.
    """
    if len(values) != len(settings.light_black):
        raise InputError(
            f"it holds {len(values)} values and light_black has {len(settings.light_black)}; "
            "calibrate each sensor"
        )
    levels = zip(values, settings.light_black, settings.light_white, strict=True)
    dark = [min(max((white - value) / (white - black), 0.0), 1.0) for value, black, white in levels]
    sight = Sight.FLOOR if max(dark) < _FAINT else Sight.BLACK if min(dark) > 1 - _FAINT else Sight.EDGE
    return sight, 2 * dark[0] - 1 if len(dark) == 1 else dark[0] - dark[1]


class Extremes:
    """These are the darkest and the brightest that each sensor has read."""

    def __init__(self) -> None:
        self.darkest: list[float] = []
        self.brightest: list[float] = []

    def observe(self, values: Sequence[float]) -> None:
        if len(values) not in (1, 2) or not all(0 <= value <= 1 for value in values):
            raise InputError(f"it holds {list(values)[:4]}; send one or two reflectances from 0 to 1")
        if len(values) != len(self.darkest):
            self.darkest = self.brightest = [round(value, 2) for value in values]
        self.darkest = [min(old, round(new, 2)) for old, new in zip(self.darkest, values, strict=True)]
        self.brightest = [max(old, round(new, 2)) for old, new in zip(self.brightest, values, strict=True)]

    def advice(self) -> str:
        advice = "not calibrated; slide each sensor across the line"
        if self.darkest and _distinct(self.darkest, self.brightest):
            advice += f", then set light_black to {self.darkest} and light_white to {self.brightest}"
        return advice


def _distinct(black: Sequence[float], white: Sequence[float]) -> bool:
    return all(abs(one - other) >= _LEAST_CONTRAST for one, other in zip(black, white, strict=True))
