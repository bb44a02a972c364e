"""Sort a topic's messages into laps when simulated time jumps back.

/clock and the data travel on different topics, so either may overtake the other. Without this gate
a lap would lose its first messages, or begin with the last ones of the lap before.
"""

from collections.abc import Callable
from typing import Any

from odometry_ros.core.clock import JITTER

_MOST_HELD = 25


class LapGate:
    def __init__(self, callback: Callable[[Any], None]) -> None:
        self._callback = callback
        self._newest = 0
        self._held: list[tuple[int, Any]] = []
        self._stale_from: int | None = None
        self._stale_count = 0

    def offer(self, stamp: int, message: Any) -> None:
        if self._stale_from is not None and stamp >= self._stale_from and self._stale_count < 4 * _MOST_HELD:
            self._stale_count += 1
            return
        self._stale_from = None
        if stamp < self._newest - JITTER and len(self._held) < _MOST_HELD:
            self._held.append((stamp, message))
            return
        self._release()
        self._deliver(stamp, message)

    def _deliver(self, stamp: int, message: Any) -> None:
        self._newest = stamp
        self._callback(message)

    def new_lap(self, stale_from: int) -> None:
        """Until the new lap's messages begin, those stamped `stale_from` or later are of the old one."""
        self._stale_from = None if self._held else stale_from
        self._stale_count = 0
        self._newest = 0
        self._release()

    def _release(self) -> None:
        held = self._held
        self._held = []
        for stamp, message in held:
            self._deliver(stamp, message)
