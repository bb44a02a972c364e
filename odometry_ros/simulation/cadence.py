"""When a sensor that works at a fixed rate takes its next reading."""

from odometry_ros.core.records import SECOND


class Cadence:
    def __init__(self, rate: float) -> None:
        """The rate is in Hz."""
        self._period = round(SECOND / rate)
        self._due = 0

    def tick(self, stamp: int) -> bool:
        """Whether a reading is due. Those that were missed are not made up for."""
        if stamp < self._due:
            return False
        self._due = (self._due if stamp < self._due + self._period else stamp) + self._period
        return True
