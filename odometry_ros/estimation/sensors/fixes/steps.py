"""Errors that change in steps. GNSS jumps by metres when it gains or loses a satellite, and then holds."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from odometry_ros.core.records import SECOND
from odometry_ros.estimation.noise.student_t import DISAGREES

_MEMORY = 90 * SECOND
# One push of the robot is one jump, and one glitch is two. So a sensor is known to jump after this many.
_FEWEST_JUMPS = 3
# From this score a miss is likely to be a jump, in a sensor that is known to jump.
_LIKELY_JUMP = 7.0
# A gap of so many seconds between two fixes may hide a jump.
_GAP = 2.5


class Jump(NamedTuple):
    stamp: int
    shift: complex


class Steps(NamedTuple):
    number: int = 0
    """It counts the steps. Each has an error of its own."""
    sigma: float = 0.0
    """The sigma of that error. It is zero for a sensor that is mostly right, whatever glitches it has."""
    jumps: tuple[Jump, ...] = ()
    """The recent ones."""
    seen: tuple[int, ...] = ()
    """A stamp for each recent second in which fixes came."""

    def has_jumped_since(self, stamp: int) -> bool:
        return bool(self.jumps) and self.jumps[-1].stamp > stamp

    def compared(self, stamp: int, seconds: float, miss: complex, score: float) -> "Steps":
        """`miss` is how far a fix has moved against odometry since the last, and `score` its squared size."""
        next_step = self._replace(number=self.number + 1)
        # One wild fix is a jump there and back, which must cancel.
        if self.jumps and stamp - self.jumps[-1].stamp <= seconds * SECOND + 1:
            there = self.jumps[-1].shift
            if abs(there + miss) < 0.7 * abs(there):
                return next_step._replace(jumps=self.jumps[:-1])
        if score > DISAGREES and seconds < _GAP:
            return next_step._replace(jumps=(*self.jumps[-100:], Jump(stamp, miss)))
        return next_step if score > _LIKELY_JUMP or seconds > _GAP else self

    def after(self, stamp: int) -> "Steps":
        """Forget old jumps and estimate the sigma anew, once a second."""
        if self.seen and 0 <= stamp - self.seen[-1] < SECOND:
            return self
        seen = (*(each for each in self.seen if 0 < stamp - each < _MEMORY), stamp)
        jumps = tuple(each for each in self.jumps if 0 <= stamp - each.stamp < _MEMORY)
        sigma = _step_sigma(jumps, seen) if len(jumps) >= _FEWEST_JUMPS else 0.0
        return Steps(self.number, sigma, jumps, seen)


def _step_sigma(jumps: Sequence[Jump], seen: Sequence[int]) -> float:
    """Estimate it from the sum of the jumps and from their sizes. The sum runs away if a gap hides some."""
    errors = [sum((jump.shift for jump in jumps if jump.stamp <= stamp), 0j) for stamp in seen]
    middle = complex(median(error.real for error in errors), median(error.imag for error in errors))
    distances = sorted(abs(error - middle) for error in errors)
    # A round Gaussian error lies within 1.55 sigmas for 70% of the time. Its median jump is 1.67 sigmas.
    by_sum = distances[int(0.7 * len(distances))] / 1.55
    by_size = median(abs(jump.shift) for jump in jumps) / 1.67
    return min(by_sum, by_size)
