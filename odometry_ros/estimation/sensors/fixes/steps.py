"""Errors that change in steps. GNSS jumps by metres when it gains or loses a satellite, and then holds."""

from statistics import median
from typing import NamedTuple

from odometry_ros.core.records import SECOND

_MEMORY, _SPACING = 90 * SECOND, SECOND
# One push of the robot is one jump, and one glitch is two.
_FEWEST = 3
# Scores: a sure jump, and a likely one in a sensor that is known to jump. A gap, in seconds, may hide one.
_CLEAR, _LIKELY, _GAP = 25.0, 7.0, 2.5
# A round Gaussian error lies within 1.55 sigmas for 70% of the time. Half of its jumps are over 1.67 sigmas.
_SHARE, _SIGMAS, _MEDIAN_JUMP = 0.7, 1.55, 1.67


class Steps(NamedTuple):
    number: int = 0
    """Of the present step. Each has an error of its own."""
    sigma: float = 0.0
    """Of that error. Zero for a sensor that is mostly right, whatever glitches it has."""
    jumps: tuple[tuple[int, complex], ...] = ()
    """The recent ones, with their stamps."""
    seen: tuple[int, ...] = ()
    """A stamp for each recent second in which fixes came."""

    def compared(self, stamp: int, seconds: float, miss: complex, score: float) -> "Steps":
        """`miss` is how far a fix has moved against odometry since the last, and `score` its squared size."""
        # One wild fix is a jump there and back, which must cancel.
        if self.jumps and stamp - self.jumps[-1][0] <= seconds * SECOND + 1:
            there = self.jumps[-1][1]
            if abs(there + miss) < 0.7 * abs(there):
                return self._replace(number=self.number + 1, jumps=self.jumps[:-1])
        if score > _CLEAR and seconds < _GAP:
            return self._replace(number=self.number + 1, jumps=(*self.jumps[-100:], (stamp, miss)))
        return self._replace(number=self.number + 1) if score > _LIKELY or seconds > _GAP else self

    def after(self, stamp: int) -> "Steps":
        if self.seen and 0 <= stamp - self.seen[-1] < _SPACING:
            return self
        seen = (*(each for each in self.seen if 0 < stamp - each < _MEMORY), stamp)
        jumps = tuple(each for each in self.jumps if 0 <= stamp - each[0] < _MEMORY)
        if len(jumps) < _FEWEST:
            return Steps(self.number, 0.0, jumps, seen)
        errors = [sum((jump for when, jump in jumps if when <= each), 0j) for each in seen]
        middle = complex(median(z.real for z in errors), median(z.imag for z in errors))
        spread = sorted(abs(z - middle) for z in errors)[int(_SHARE * len(errors))]
        # Jumps in a gap are missed, so the sum may run away.
        sigma = min(spread / _SIGMAS, median(abs(jump) for _, jump in jumps) / _MEDIAN_JUMP)
        return Steps(self.number, sigma, jumps, seen)
