"""Turn a gyro's readings into the angle that it turned between two samples of the wheels."""

import math
from collections import deque

from odometry_ros.core.problems import Problem
from odometry_ros.core.records import SECOND, GyroSample
from odometry_ros.core.streams import LONGEST_DELAY, is_untimely
from odometry_ros.wheels.gyro import faults
from odometry_ros.wheels.gyro.dead_band import GyroDeadBand

_STALE = SECOND // 4
# A driver may publish faster than its gyro measures, so repeats count only after so many, and so long.
_REPEATS = 8
_REPEATING = SECOND // 5
_NO_NUMBER = 1e4  # not even in degrees per second
_NOISE_MEMORY = 20  # readings


class GyroStream:
    """It never waits for a reading: the last rate holds, and the next angle makes up for what that missed."""

    def __init__(self) -> None:
        self._queue: deque[GyroSample] = deque(maxlen=10_000)
        self._last: GyroSample | None = None
        self._now: int | None = None
        self._guessed: float | None = None
        """The angle since the last reading that has been handed out. None after a gap."""
        self._cause = faults.SILENT
        self._cause_at = 0
        self._change = self._last_change = 0.0
        self.variance = 0.0
        """This is the last angle's variance, by the scatter of its readings."""
        self.scatter = self.jitter = 0.0
        """The variance of a reading, and the share of its changes that reverse the one before."""
        self.repeats = 0
        """How many readings have come since one last differed."""
        self.repeating = self.fresh = False
        """Whether that is too many for chance; and whether the last angle holds a new reading."""
        self._changed_at = 0
        self.value = self.peak = 0.0
        """The size of the last reading, and of the largest."""
        self.resolution = math.inf
        """The smallest change between two readings."""
        self.dead_band = GyroDeadBand()

    def add(self, sample: GyroSample) -> None:
        if not abs(sample.rate) < _NO_NUMBER:
            return self.refuse(faults.INVALID)
        if self._now is not None and (age := self._now - sample.stamp) > _STALE:
            self.refuse(faults.CLOCK if is_untimely(-age, _STALE) else faults.LATE)
        while self._queue and self._queue[-1].stamp >= sample.stamp:  # a stray stamp must not block the rest
            self._queue.pop()
        return self._queue.append(sample)

    def refuse(self, cause: Problem) -> None:
        """A message came, but is of no use."""
        self._cause = cause
        self._cause_at = self._now or 0

    def cause(self) -> Problem:
        """Return why there is no angle."""
        recent = abs((self._now or 0) - self._cause_at) < LONGEST_DELAY
        return self._cause if recent else faults.SILENT

    def angle_until(self, stamp: int) -> float | None:
        """Return the turn since the previous call, from readings stamped no later. A gap gives None."""
        if self._now is None:
            self._cause_at = stamp
        if self._last and stamp < self._last.stamp:  # the clock was set back
            self._last = self._guessed = None
        self._now = stamp
        self.variance = 0.0
        queue = self._queue
        angle = None if self._guessed is None else -self._guessed
        self.fresh = bool(queue) and queue[0].stamp <= stamp
        while queue and queue[0].stamp <= stamp:
            part = self._take(queue.popleft())
            angle = None if angle is None or part is None else angle + part
        ahead = bool(queue) and is_untimely(queue[-1].stamp - stamp, _STALE)
        if ahead:
            self.refuse(faults.CLOCK)
        if ahead or self._last is None or stamp - self._last.stamp > _STALE:
            self._guessed = None
            return None
        self._guessed = self._last.rate * (stamp - self._last.stamp) / SECOND
        return None if angle is None else angle + self._guessed

    def _take(self, sample: GyroSample) -> float | None:
        """Return the angle since the reading before, by the trapezoid rule."""
        last = self._last
        if last and 0 <= last.stamp - sample.stamp < SECOND:
            return 0.0
        self._last = sample
        self.value = abs(sample.raw)
        if last is None or not 0 < sample.stamp - last.stamp <= _STALE:
            return None
        seconds = (sample.stamp - last.stamp) / SECOND
        self.dead_band.add(sample.raw, seconds)
        change = sample.rate - last.rate
        scatter = (change - self._change) ** 2 / 6  # a second difference leaves out smooth motion
        self._change = change
        self.variance = self.variance + scatter * seconds**2
        self.scatter += (min(scatter, 1.0) - self.scatter) / _NOISE_MEMORY
        self.repeats = self.repeats + 1 if sample.raw == last.raw else 0
        self.repeating = self.repeats >= _REPEATS and sample.stamp - self._changed_at >= _REPEATING
        if not self.repeats:
            self._changed_at = sample.stamp
            self.resolution = min(self.resolution, abs(sample.raw - last.raw))
            self.jitter += ((change * self._last_change <= 0) - self.jitter) / _NOISE_MEMORY
            self._last_change = change
            self.peak = max(self.peak, self.value)
        return (last.rate + sample.rate) / 2 * seconds
