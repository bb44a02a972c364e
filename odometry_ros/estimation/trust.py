"""Decide from the run of sightings whether the pose can be trusted."""

from collections.abc import Collection
from typing import NamedTuple

from odometry_ros.records import SECOND, Status

DISAGREES = 25.0
"""The score above which a sighting speaks against the pose."""
_TRACKING_LASTS = 2 * SECOND
_CONFIRMING_READINGS = 3


class Trust(NamedTuple):
    withheld: Status | None = None
    """WAITING or LOST, until sightings or the user confirm a pose."""
    agreed_at: int | None = None
    agreeing_readings: int = 0
    doubt_since: int = 0
    doubts: int = 0
    doubters: frozenset[int] = frozenset()
    contested: bool = False
    """Whether some sightings have agreed during the doubt."""

    def after(self, stamp: int, agreeing: Collection[int], disagreeing: Collection[int]) -> "Trust":
        """Given the ids of one reading's landmarks."""
        if len(agreeing) > len(disagreeing):
            readings = self.agreeing_readings + 1
            return Trust(self.withheld if readings < _CONFIRMING_READINGS else None, stamp, readings)
        if not disagreeing:
            return self
        return self._replace(
            agreeing_readings=0,
            doubt_since=self.doubt_since if self.doubts else stamp,
            doubts=self.doubts + len(disagreeing),
            doubters=self.doubters.union(disagreeing),
            contested=self.contested or bool(agreeing),
        )

    def doubtful(self, stamp: int) -> bool:
        """Whether sightings have disagreed for too long to be chance."""
        return self.doubts >= 5 and stamp - self.doubt_since >= SECOND

    def refuted(self, stamp: int) -> bool:
        """One landmark may have been moved or misread, so it takes that one much longer than several."""
        alone = not self.contested and self.doubts >= 30 and stamp - self.doubt_since >= 10 * SECOND
        return self.doubtful(stamp) and (len(self.doubters) > 1 or alone)

    def status(self, stamp: int) -> Status:
        if self.withheld:
            return self.withheld
        if self.agreed_at is None or stamp - self.agreed_at > _TRACKING_LASTS:
            return Status.DEAD_RECKONING
        return Status.DEAD_RECKONING if self.doubts >= 4 and not self.contested else Status.TRACKING
