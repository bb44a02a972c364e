"""Name a sensor whose clock is a second or two off, as when a driver stamps by satellite time.

The timeline names only an offset that is larger than any link's delay.
"""

from typing import NamedTuple

from odometry_ros.core.problems import Problem
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.estimation.diagnosis.sentences import clock_offset

_MOST_AHEAD = SECOND
# A busy host delivers a burst of old messages now and then, so an offset must last this long.
_PATIENCE = 3 * SECOND
_SHOWN = 5 * SECOND


class _Offset(NamedTuple):
    """Messages in a row that were all out of time. The times are the odometry's."""

    start: int
    end: int
    lead: int


class ClockWatch:
    def __init__(self, history: float) -> None:
        self._most_behind = history * SECOND
        self._offsets: dict[SensorId, _Offset] = {}

    def hear(self, sensor: SensorId, stamp: int, present: int, clock: int) -> None:
        """Take in a message's stamp, with the newest odometry's stamp and the node's own clock."""
        is_ahead = stamp - max(present, clock) > _MOST_AHEAD
        is_behind = present - stamp > self._most_behind
        earlier = self._offsets.pop(sensor, None)
        if is_ahead or is_behind:
            start = earlier.start if earlier else present
            self._offsets[sensor] = _Offset(start, present, stamp - present)

    def problems(self, present: int) -> list[Problem]:
        return [
            clock_offset(sensor, offset.lead / SECOND)
            for sensor, offset in self._offsets.items()
            if offset.end - offset.start >= _PATIENCE and present - offset.end < _SHOWN
        ]
