"""Notice that a mapped landmark with no id has gone: it is not seen from where it was seen before."""

import cmath
from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple

from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import SECOND

# A view is like an earlier one if it is from at most this much further away, and this near in direction.
_FURTHER, _SAME_SIDE = 1.1, 0.6
# It has gone once it was missed in so many readings, for so long, and for this share of its sightings.
_MISSES, _ABSENT, _SHARE = 5, SECOND, 0.5


class _Tally(NamedTuple):
    offset: complex
    """From the sensor to the landmark, when it was last seen."""
    stamp: int
    sightings: int
    misses: int = 0


class Absences(NamedTuple):
    """For one sensor. A landmark may only be hidden, so one that was seen for long may be missed for long."""

    tallies: Mapping[int, _Tally] = {}
    view: tuple[float, float] = (0.0, 0.0)
    """The least and the greatest bearing at which anything was seen."""

    def after(
        self, stamp: int, sensor: Pose, places: Mapping[int, complex], seen: Collection[Hashable]
    ) -> tuple["Absences", list[int]]:
        """One reading has shown some of the landmarks at these places. Also the ids that have gone."""
        (right, left), tallies, gone = self.view, {}, []
        for number, place in places.items():
            offset, tally = place - complex(sensor.x, sensor.y), self.tallies.get(number)
            bearing = wrap(cmath.phase(offset) - sensor.yaw)
            if number in seen:
                tally = _Tally(offset, stamp, tally.sightings + 1 if tally else 1)
                right, left = min(right, bearing), max(left, bearing)
            elif tally and right < bearing < left and _alike(offset, tally.offset):
                tally = tally._replace(misses=tally.misses + 1)
                if tally.misses > max(_MISSES, _SHARE * tally.sightings) and stamp - tally.stamp > _ABSENT:
                    gone.append(number)
            if tally:
                tallies[number] = tally
        return Absences(tallies, (right, left)), gone


def _alike(now: complex, then: complex) -> bool:
    return abs(now) < _FURTHER * abs(then) and abs(cmath.phase(now * then.conjugate())) < _SAME_SIDE
