"""Clocks that are set back, and stamps that are late, out of order or of no use."""

from collections.abc import Sequence
from itertools import pairwise

from odometry_ros.core.records import SECOND

JITTER = SECOND // 2
"""A smaller step back in time means that two messages changed places."""
_SHORTEST_LAP = 20  # samples, on average; with fewer the stamps are merely out of order
_TRUSTED = SECOND
_LONGEST_DELAY = 2 * SECOND
_DRIFT = 0.01  # a microcontroller's clock may run this much too slowly


def overtaken(stamp: int, newest: int) -> bool:
    """Whether a message is old news, because a slightly newer one has arrived before it."""
    return 0 < newest - stamp < JITTER


class ClockResetDetector:
    """In a live stream, `needed` rising stamps in a row, all in the past, mean that the clock was set."""

    def __init__(self, needed: int) -> None:
        self._needed = needed
        self._past: list[int] = []

    def add_past(self, stamp: int) -> int | None:
        """Once it is sure: the time of the last sample before the reset, as the new clock would read it."""
        self._past = [earlier for earlier in self._past if earlier < stamp] + [stamp]
        return 2 * self._past[0] - self._past[1] if len(self._past) >= self._needed else None

    def clear(self) -> None:
        """A stamp has come that is not in the past."""
        self._past = []


class ArrivalClock:
    """Gives one topic's messages their time of arrival, from the first stamp on that cannot be right.

    Messages arrive in bursts. So where their own stamps are fine enough, they keep their spacing, and
    only the least delayed ones set the time.
    """

    def __init__(self) -> None:
        self._trusted = True
        self._own = self._given = 0

    def restamp(self, stamp: int, arrival: int) -> int:
        step = stamp - self._own
        coarse = stamp % SECOND == 0 == self._own % SECOND
        spaced = self._given + round(step * (1 + _DRIFT))
        self._trusted &= not coarse and step != 0 and abs(arrival - stamp) < _TRUSTED
        if self._trusted:
            given = stamp
        elif self._given and step > 0 and not coarse and spaced > arrival - _LONGEST_DELAY:
            given = min(spaced, arrival)
        else:
            given = arrival
        self._own = stamp
        self._given = given
        return given


def split_laps(stamps: Sequence[int]) -> list[range]:
    """Split a recording into laps. One begins where time falls back and goes on from there.

    The stamps on both sides are known, so one stray stamp, too early or too late, begins none.
    """
    starts = [0]
    for index in range(2, len(stamps) - 2):
        if stamps[index] < stamps[index - 1] - JITTER:
            first, second, third = stamps[index : index + 3]
            if first <= second <= third < stamps[index - 1] and first < stamps[index - 2] - JITTER:
                starts.append(index)
    if len(stamps) < _SHORTEST_LAP * len(starts):
        starts = [0]
    return [range(start, end) for start, end in pairwise([*starts, len(stamps)])]
