"""Notice a sensor that reports ids, but never one that the map has."""

from collections.abc import Collection
from typing import NamedTuple

from odometry_ros.core.problems import Problem
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Reading, SensorId
from odometry_ros.estimation.diagnosis.sentences import called

# For so long it may see only things that are not on the map, such as other robots.
_PATIENCE = 20 * SECOND
_MOST_LISTED = 8


class UnmappedIds(NamedTuple):
    on_map: frozenset[int]
    has_met: bool = False
    seen: frozenset[int] = frozenset()
    duration: int = 0
    """It has been seeing them for so long."""
    stamp: int | None = None

    @property
    def has_met_map(self) -> bool:
        return self.has_met or not self.on_map

    def after(self, reading: Reading) -> "UnmappedIds":
        ids = {sighting.id for sighting in reading.sightings}
        if self.has_met_map or not ids:
            return self
        if UNKNOWN_ID in ids or ids & self.on_map:
            return UnmappedIds(self.on_map, has_met=True)
        step = 0 if self.stamp is None else min(max(reading.stamp - self.stamp, 0), SECOND)
        seen = self.seen | ids if len(self.seen) <= _MOST_LISTED else self.seen
        return UnmappedIds(self.on_map, False, seen, self.duration + step, reading.stamp)

    def problems(self, sensor: SensorId) -> tuple[Problem, ...]:
        if not self.seen:
            return ()
        shifted = [{number + shift for number in self.seen} for shift in (1, -1)]
        off_by_one = len(self.seen) > 2 and any(ids <= self.on_map for ids in shifted)
        if self.duration <= _PATIENCE and not off_by_one:
            return ()
        message = (
            f"No id that {called(sensor)} reports is on the map. It reports {_listed(self.seen)}. "
            f"The map has {_listed(self.on_map)}."
        )
        remedy = "Check that this is the map of this room, and write into it the ids that the sensor reports."
        return (Problem("wrong_map", message, remedy),)


def _listed(ids: Collection[int]) -> str:
    listed = ", ".join(map(str, sorted(ids)[:_MOST_LISTED]))
    return f"{listed}, ..." if len(ids) > _MOST_LISTED else listed
