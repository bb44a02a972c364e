"""Decide at each step whether the gyro or the wheels turn the robot, and keep the record of its faults.

A fault shows only some time after it began. So the monitor counts how far the gyro has led the heading
away from the wheels', and takes back what a faulty gyro added.
"""

import math

from odometry_ros.core.problems import Episode, Problem
from odometry_ros.wheels.gyro import faults
from odometry_ros.wheels.gyro.comparison import Comparison
from odometry_ros.wheels.gyro.stream import GyroStream

_PATIENCE, _AT_START = 1.0, 4.0  # s without readings that are no fault
_STUCK = 0.1  # rad by which the wheels part from a gyro that repeats itself
_NOISY = 0.25  # of jitter; only a simulated gyro has no noise
_LEAST_RANGE = 100  # steps; a coarse gyro also repeats its largest value in a steady turn
_SLOW, _SMOOTHING = 0.05, 0.2  # rad/s and s
_ROUGH = 0.03  # rad/s; noise in degrees is larger than this, but so is the shaking of a bumpy floor
_WOBBLE = 0.15  # rad/s; in degrees, the least wobble of a driving robot reads more
_FASTEST = 12.0  # rad/s


class GyroMonitor:
    def __init__(self, stream: GyroStream) -> None:
        self._stream, self._comparison = stream, Comparison()
        self.fault: Problem | None = None
        self.episodes: dict[str, Episode] = {}
        """By code: from when a fault first began until it last ended."""
        self.trusted = self.misled = False
        """Whether the last step could use the gyro; and whether it showed that all it taught was wrong."""
        self._lead = self._sound_lead = 0.0
        """The heading less the wheels': now, and at the last reading that was surely alive."""
        self._withheld = 0.0
        """What the gyro would have added while it waited."""
        self._parted = self._wheel_rate = self._gyro_rate = self._peak_rate = 0.0
        self.doubted = False
        """Whether the gyro repeats itself, and may turn out to be stuck."""
        self._limit = math.inf
        self._missing, self._present = -_AT_START, 0.0
        self._gap: Problem | None = None
        self._stuck: Problem | None = None
        self._heard = False

    @property
    def in_use(self) -> bool:
        """Tell whether the gyro has given a turn, and is not left out."""
        return self._heard and not self.fault

    @property
    def passed(self) -> bool:
        return self._comparison.passed

    def settle(self) -> None:
        """Nothing from before now is to be taken back or made up for."""
        self._lead = self._withheld = self._sound_lead = 0.0
        self._comparison.settle()

    def choose(
        self, stamp: int, seconds: float, wheels: float, fallback: float, gyro: float | None, missed: float
    ) -> tuple[float, float]:
        """The step's turn, and a correction of the earlier ones. `fallback` is `wheels`, calibrated."""
        comparison, lead = self._comparison, self._lead
        self._watch_gaps(seconds, gyro is not None)
        if gyro is not None:
            self._heard = True
            self._watch_repeats(seconds, fallback, gyro)
        wrong = comparison.fault
        if gyro is None or self._stuck:
            self._lead = self._sound_lead
        else:
            comparison.add(seconds, wheels, gyro, lead)
        self.misled = bool(comparison.fault and not wrong)
        if self.misled:
            self._lead, self._withheld = comparison.sound_lead(), 0.0
            self._sound_lead, comparison.passed = self._lead, False
        self._record(stamp, self._gap or self._stuck or comparison.fault)
        # Until a turn has shown its sign and unit, the gyro waits whenever a wrong one would do harm.
        share = min(seconds / _SMOOTHING, 1.0)
        self._wheel_rate += (wheels / seconds - self._wheel_rate) * share
        self._gyro_rate += ((gyro or 0.0) / seconds - self._gyro_rate) * share
        turning = min(abs(self._wheel_rate), abs(self._gyro_rate)) > _SLOW
        self._peak_rate = max(self._peak_rate, abs(self._gyro_rate))
        harmless = not turning and (self._stream.scatter < _ROUGH**2 or self._peak_rate < _WOBBLE)
        self.trusted = not self.fault and (self.passed or harmless)
        if gyro is None or self.fault or abs(gyro) > _FASTEST * seconds + 2 * abs(wheels):
            return fallback, self._lead - lead
        if not self.trusted:
            self._withheld += gyro - fallback
            return fallback, self._lead - lead
        if self.passed:
            missed, self._withheld = missed + self._withheld, 0.0
        correction = self._lead - lead + missed
        self._lead += gyro - fallback + missed
        if self._stream.fresh and not self.doubted:
            self._sound_lead = self._lead
        return gyro, correction

    def share(self, correction: float) -> float:
        """The part of a correction from the gyro's filter that applies now."""
        if not self.trusted:
            self._withheld += correction
            return 0.0
        self._lead, self._sound_lead = self._lead + correction, self._sound_lead + correction
        return correction

    def _watch_gaps(self, seconds: float, present: bool) -> None:
        """The wheels bridge a short gap. A long one is a fault, and so are many short ones."""
        self._present = self._present + seconds if present else 0.0
        self._missing = max(self._missing - seconds / 10, 0.0) if present else self._missing + seconds
        if self._present > _PATIENCE:
            self._gap, self._missing = None, 0.0
        elif not present and self._missing > _PATIENCE:
            self._gap = self._stream.cause()

    def _watch_repeats(self, seconds: float, wheels: float, gyro: float) -> None:
        stream = self._stream
        self._parted = self._parted + wheels - gyro if stream.repeats else 0.0
        noisy, slow = stream.jitter > _NOISY, abs(gyro) < _SLOW * seconds
        self.doubted = stream.repeats > 1 and (noisy or (slow and not stream.jitter))
        at_peak = stream.value == stream.peak > _LEAST_RANGE * stream.resolution and not slow
        if not stream.repeating:
            self._stuck = faults.SATURATED if at_peak and stream.value == self._limit else None
        elif noisy and at_peak and self._stuck is not faults.FROZEN:
            self._stuck, self._limit = faults.SATURATED, stream.peak
        elif abs(self._parted) > _STUCK and self.doubted:
            self._stuck = faults.FROZEN

    def _record(self, stamp: int, fault: Problem | None) -> None:
        if fault is not self.fault:
            if self.fault:
                self.episodes[self.fault.code] = self.episodes[self.fault.code]._replace(end=stamp)
            if fault:
                self.episodes[fault.code] = self.episodes.get(fault.code, Episode(fault, stamp))._replace(
                    end=None
                )
            self.fault = fault
