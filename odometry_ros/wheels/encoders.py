"""Turn a joint's raw readings into rotation, through wrap-around, resets and glitches."""

import math
from dataclasses import dataclass

from odometry_ros.core.settings import Settings, setting

# Radians of slack on top of the speed limit, because drivers deliver samples in bursts.
_SLACK = 0.5
_COUNTERS = (2**16, 2**32)


@dataclass(frozen=True)
class EncoderSettings(Settings):
    ticks_per_revolution: float = setting(
        0.0, "If the wheels report ticks: how many make one turn of a wheel. 0: radians.", at_least=0.0
    )
    encoder_wrap: float = setting(
        0.0, "Period at which joint positions wrap; 0 for never.", unit="rad", at_least=0.0
    )
    max_wheel_speed: float = setting(
        50.0,
        "A wheel that seems to gain more speed than this between two samples had its counter reset.",
        unit="rad/s",
        above=0.0,
    )


class Encoder:
    def __init__(self, settings: EncoderSettings, baseline: float) -> None:
        self._settings = settings
        self._reading = baseline
        self._speed = 0.0
        self._before_jump: tuple[float, float] | None = None

    @property
    def jumped(self) -> bool:
        """Whether the last reading was out of the wheel's reach."""
        return self._before_jump is not None

    def rotation(self, reading: float, elapsed: float) -> float:
        """Radians since the previous reading, `elapsed` seconds ago."""
        reach = (self._settings.max_wheel_speed + self._speed) * elapsed + _SLACK
        previous = self._reading
        self._reading = reading
        before_jump = self._before_jump
        self._before_jump = None
        change = self._unwrapped(reading - previous, reach)
        if abs(change) <= reach:
            self._speed = min(abs(change) / elapsed, self._speed + self._settings.max_wheel_speed)
            return change
        if before_jump and abs(change := self._unwrapped(reading - before_jump[0], reach)) <= 2 * reach:
            return change - before_jump[1]  # the jump was one bad reading, and the counter is back
        # A counter that was reset has counted from zero since, at about the speed that it had.
        since_reset = reading if abs(reading) <= 2 * self._speed * elapsed else 0.0
        self._before_jump = previous, since_reset
        return since_reset

    def _unwrapped(self, change: float, reach: float) -> float:
        period = self._settings.encoder_wrap
        ticks = self._settings.ticks_per_revolution
        if ticks and not period and abs(change) > reach:  # a counter of 16 or 32 bits may have run over
            periods = (size * math.tau / ticks for size in _COUNTERS)
            period = next((each for each in periods if abs(abs(change) - each) <= reach), 0.0)
        return math.remainder(change, period) if period else change
