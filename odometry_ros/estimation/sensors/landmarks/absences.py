"""Notice that a mapped landmark with no id has gone: it is not seen from where it was seen before."""

import cmath
from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple

from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import SECOND

# A view is like an earlier one if it is from at most this much further away, and this near in direction.
_FURTHER = 1.1
_SAME_SIDE = 0.6
# It has gone once it was missed in so many readings, for a second, and for this share of its sightings.
_MISSES = 5
_SHARE = 0.5


class _LastSeen(NamedTuple):
    offset: complex
    """From the sensor to the landmark, when it was last seen."""
    stamp: int
    sightings: int
    misses: int = 0

    def has_gone(self, stamp: int) -> bool:
        return self.misses > max(_MISSES, _SHARE * self.sightings) and stamp - self.stamp > SECOND


class Absences(NamedTuple):
    """Each sensor has its own. A landmark may only be hidden, so one seen for long may be missed for long."""

    records: Mapping[int, _LastSeen] = {}
    view: tuple[float, float] = (0.0, 0.0)
    """The least and the greatest bearing at which anything was seen."""

    def after(
        self, stamp: int, sensor: Pose, places: Mapping[int, complex], seen: Collection[Hashable]
    ) -> tuple["Absences", list[int]]:
        """Count a reading that showed some of the landmarks at these places. Also return the ids now gone."""
        right, left = self.view
        records = {}
        gone = []
        for number, place in places.items():
            offset = place - complex(sensor.x, sensor.y)
            bearing = wrap(cmath.phase(offset) - sensor.yaw)
            record = self.records.get(number)
            if number in seen:
                record = _LastSeen(offset, stamp, record.sightings + 1 if record else 1)
                right = min(right, bearing)
                left = max(left, bearing)
            elif record and right < bearing < left and _alike(offset, record.offset):
                record = record._replace(misses=record.misses + 1)
                if record.has_gone(stamp):
                    gone.append(number)
            if record:
                records[number] = record
        return Absences(records, (right, left)), gone


def _alike(now: complex, then: complex) -> bool:
    return abs(now) < _FURTHER * abs(then) and abs(cmath.phase(now * then.conjugate())) < _SAME_SIDE
