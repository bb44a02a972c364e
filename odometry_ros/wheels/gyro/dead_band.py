"""Notice a driver that sends exactly 0 for every rate under some limit, and fill in the turns that it hides.

Such a gyro is noisy, and resolves small changes, but it never reads between 0 and the limit. A coarse gyro
does not resolve less than its smallest reading, and a simulated one has no noise.
"""

import math
from collections import deque

_NARROWEST = 0.005  # rad/s; a narrower band does no more harm than the bias that the filter expects
_WIDEST = 0.05  # rad/s
_ROUNDING = 1e-5  # rad/s; a smaller change is not noise
_LONG_RUN = 8  # readings
_MEMORY = 0.3  # s
_ENCODER_STEP = 0.01  # rad, at most


class GyroDeadBand:
    def __init__(self) -> None:
        self.width = math.inf
        """The size of the smallest reading that was not 0."""
        self._finest_noise = math.inf
        """The smallest step of a zigzag among the readings that were not 0."""
        self._sizes: deque[float] = deque(maxlen=4)
        """The sizes of the last readings that were not 0."""
        self._zeros = 0
        """How many readings in a row have been 0."""
        self._runs = 0
        self._longest_run = 0
        self._zero_share = 0.0
        self._pending = 0.0
        """The part of the wheels' turn that has not been handed out yet."""

    @property
    def found(self) -> bool:
        """A single run of zeros shows nothing, because the driver may be starting, or have died."""
        has_gap = _NARROWEST < self.width < _WIDEST and 2 * self._finest_noise < self.width
        return has_gap and self._runs > 1 and self._longest_run >= _LONG_RUN

    def add(self, reading: float, seconds: float) -> None:
        """Take in a reading that came so long after the one before."""
        is_zero = reading == 0
        self._zero_share += (is_zero - self._zero_share) * min(seconds / _MEMORY, 1.0)
        self._zeros = self._zeros + 1 if is_zero else 0
        self._runs += self._zeros == 1
        self._longest_run = max(self._longest_run, self._zeros)
        if not is_zero:
            self.width = min(self.width, abs(reading))
            self._measure_noise(abs(reading))

    def hidden_turn(self, seconds: float, gyro: float, wheels: float) -> float | None:
        """Return the turn of a step in which the band hides it, or else None.

        That is the wheels' turn, but no faster than the band could hide. So it is never worse than theirs.
        """
        if not (self._zero_share > 0.5 and abs(gyro) < _WIDEST * seconds and self.found):
            self._pending = 0.0
            return None
        wanted = self._pending + wheels
        turn = _clipped(wanted, self.width * seconds)
        self._pending = _clipped(wanted - turn, _ENCODER_STEP)
        return turn

    def _measure_noise(self, size: float) -> None:
        self._sizes.append(size)
        if len(self._sizes) < 4:
            return
        first, second, third, fourth = self._sizes
        step = third - second
        is_zigzag = (second - first) * step < 0 and (fourth - third) * step < 0
        if is_zigzag and abs(step) > _ROUNDING:
            self._finest_noise = min(self._finest_noise, abs(step))


def _clipped(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))
