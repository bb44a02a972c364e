"""Decide at each step whether the gyro or the wheels turn the robot, and keep the record of its faults.

A fault shows only some time after it began. So the monitor counts how far the gyro has led the heading
away from the wheels', and takes back what a faulty gyro added.
"""

import math

from odometry_ros.core.problems import Episode, Problem
from odometry_ros.wheels.gyro import faults
from odometry_ros.wheels.gyro.comparison import Comparison
from odometry_ros.wheels.gyro.stream import GyroStream

_PATIENCE = 1.0  # s without readings that are no fault
_AT_START = 4.0  # s more, before the first reading
_STUCK = 0.1  # rad by which the wheels part from a gyro that repeats itself
_NOISY = 0.25  # of jitter; only a simulated gyro has no noise
_LEAST_RANGE = 100  # steps; a coarse gyro also repeats its largest value in a steady turn
_SLOW = 0.05  # rad/s
_SMOOTHING = 0.2  # s
_ROUGH = 0.03  # rad/s; noise in degrees is larger than this, but so is the shaking of a bumpy floor
_WOBBLE = 0.15  # rad/s; in degrees, the least wobble of a driving robot reads more
_FASTEST = 12.0  # rad/s


class GyroMonitor:
    def __init__(self, stream: GyroStream) -> None:
        self.fault: Problem | None = None
        """Why the gyro is left out."""
        self.problem: Problem | None = None
        """The fault, or else a disagreement with the wheels that leaves the gyro in use."""
        self.episodes: dict[str, Episode] = {}
        """For each code, the time from when the problem first began until it last ended."""
        self.trusted = False
        """Whether the last step could use the gyro."""
        self.misled = False
        """Whether the last step showed that all that the gyro taught was wrong."""
        self.doubted = False
        """Whether the gyro repeats itself, and may turn out to be stuck."""
        self.gyro_rate = 0.0
        """The gyro's rate, smoothed."""
        self._stream = stream
        self._comparison = Comparison()
        self._lead = 0.0
        """The heading less the wheels' heading."""
        self._sound_lead = 0.0
        """The lead at the last reading that was surely alive."""
        self._withheld = 0.0
        """What the gyro would have added while it waited."""
        self._parted = self._wheel_rate = self._peak_rate = 0.0
        self._limit = math.inf
        self._missing = -_AT_START
        self._present = 0.0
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
        """Let nothing from before now be taken back or made up for."""
        self._lead = self._withheld = self._sound_lead = 0.0
        self._comparison.settle()

    def choose(
        self, seconds: float, wheels: float, fallback: float, gyro: float | None, missed: float
    ) -> tuple[float, float]:
        """Return the step's turn, and a correction of earlier ones. `fallback` is `wheels`, calibrated."""
        lead = self._lead
        self._find_fault(seconds, wheels, fallback, gyro)
        taken_back = self._lead - lead
        harmless = self._is_harmless(seconds, wheels, gyro or 0.0)
        self.trusted = not self.fault and (self.passed or harmless)
        if gyro is None or self.fault or abs(gyro) > _FASTEST * seconds + 2 * abs(wheels):
            return fallback, taken_back
        if not self.trusted:
            self._withheld += gyro - fallback
            return fallback, taken_back
        if self.passed:
            missed += self._withheld
            self._withheld = 0.0
        self._lead += gyro - fallback + missed
        if self._stream.fresh and not self.doubted:
            self._sound_lead = self._lead
        return gyro, taken_back + missed

    def record(self, stamp: int, dispute: Problem | None) -> None:
        """Note the present problem: the gyro's fault, or else its dispute with the wheels."""
        problem = self.fault or dispute
        if problem is self.problem:
            return
        if self.problem:
            self.episodes[self.problem.code] = self.episodes[self.problem.code]._replace(end=stamp)
        if problem:
            earlier = self.episodes.get(problem.code)
            self.episodes[problem.code] = Episode(problem, earlier.start if earlier else stamp)
        if self.misled:  # the fault explains the disputes before it
            self.episodes = {code: each for code, each in self.episodes.items() if each.problem.sensor}
        self.problem = problem

    def share(self, correction: float) -> float:
        """Return the part of a correction from the gyro's filter that applies now."""
        if not self.trusted:
            self._withheld += correction
            return 0.0
        self._lead += correction
        self._sound_lead += correction
        return correction

    def _find_fault(self, seconds: float, wheels: float, fallback: float, gyro: float | None) -> None:
        """Run each check, and set the lead back to where it was before a fault began."""
        comparison = self._comparison
        self._watch_gaps(seconds, gyro is not None)
        if gyro is not None:
            self._heard = True
            self._watch_repeats(seconds, fallback, gyro)
        was_wrong = comparison.fault
        if gyro is None or self._stuck:
            self._lead = self._sound_lead
        else:
            comparison.add(seconds, wheels, gyro, self._lead)
        self.misled = bool(comparison.fault and not was_wrong)
        if self.misled:
            self._lead = self._sound_lead = comparison.sound_lead()
            self._withheld = 0.0
            comparison.passed = False
        self.fault = self._gap or self._stuck or comparison.fault

    def _is_harmless(self, seconds: float, wheels: float, gyro: float) -> bool:
        """Tell whether a wrong sign or unit would do no harm now. If it would, an untested gyro waits."""
        share = min(seconds / _SMOOTHING, 1.0)
        self._wheel_rate += (wheels / seconds - self._wheel_rate) * share
        self.gyro_rate += (gyro / seconds - self.gyro_rate) * share
        self._peak_rate = max(self._peak_rate, abs(self.gyro_rate))
        turning = min(abs(self._wheel_rate), abs(self.gyro_rate)) > _SLOW
        return not turning and (self._stream.scatter < _ROUGH**2 or self._peak_rate < _WOBBLE)

    def _watch_gaps(self, seconds: float, present: bool) -> None:
        """The wheels bridge a short gap. A long one is a fault, and so are many short ones."""
        self._present = self._present + seconds if present else 0.0
        self._missing = max(self._missing - seconds / 10, 0.0) if present else self._missing + seconds
        if self._present > _PATIENCE:
            self._gap = None
            self._missing = 0.0
        elif not present and self._missing > _PATIENCE:
            self._gap = self._stream.cause()

    def _watch_repeats(self, seconds: float, wheels: float, gyro: float) -> None:
        stream = self._stream
        self._parted = self._parted + wheels - gyro if stream.repeats else 0.0
        noisy = stream.jitter > _NOISY
        slow = abs(gyro) < _SLOW * seconds
        self.doubted = stream.repeats > 1 and (noisy or (slow and not stream.jitter))
        at_peak = stream.value == stream.peak > _LEAST_RANGE * stream.resolution and not slow
        if not stream.repeating:
            self._stuck = faults.SATURATED if at_peak and stream.value == self._limit else None
        elif noisy and at_peak and self._stuck is not faults.FROZEN:
            self._stuck = faults.SATURATED
            self._limit = stream.peak
        elif abs(self._parted) > _STUCK and self.doubted:
            self._stuck = faults.FROZEN
