"""The recent measurements of all sensors, tied together by odometry, from which a pose can be found."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from odometry_ros.core.geometry import ORIGIN, Pose, Twist, advance, between
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.models.measurement import Measurement, site_scale
from odometry_ros.estimation.sensor import TrailPoint

_MEMORY = 30 * SECOND
# Readings within this many metres plus radians are from one place.
_PLACE = 0.2
_MOST_READINGS = 40
# Uncalibrated odometry errs by this share of a distance or a turn, and veers this many radians in a metre.
_SCALE_ERROR = 0.065
_DRIFT = 0.12
MOST_SWING = 0.6
"""Once the heading since a reading is in doubt by this many radians, the reading is forgotten."""


class _Stop(NamedTuple):
    """One reading, and the trail's pose and totals at that moment."""

    measurements: Sequence[Measurement]
    subjects: frozenset[Hashable]
    pose: Pose
    travel: float
    turning: float


class Trail(NamedTuple):
    pose: Pose = ORIGIN
    """Where odometry has the robot, counted from the trail's beginning."""
    travel: float = 0.0
    turning: float = 0.0
    stops: tuple[_Stop, ...] = ()
    scale: float = 1.0
    """The site's scale. A robot on a larger site is taken to be larger, and to veer less in a metre."""

    def moved(self, step: Twist) -> "Trail":
        return self._replace(
            pose=advance(self.pose, step),
            travel=self.travel + math.hypot(step.forward, step.left),
            turning=self.turning + abs(step.turn),
        )

    def extended(self, measurements: Sequence[Measurement]) -> "Trail":
        """A few readings are kept for each place and each set of subjects."""
        subjects = frozenset(each.subject() for each in measurements)
        newest = _Stop(measurements, subjects, self.pose, self.travel, self.turning)
        kept = []
        counts: Counter[Hashable] = Counter()
        for stop in (newest, *reversed(self.stops)):
            view = int((stop.travel + stop.turning) / _PLACE), stop.subjects
            counts[view] += 1
            age = measurements[0].stamp - stop.measurements[0].stamp
            most_alike = 4 if age < SECOND else 2
            remembered = age < _MEMORY * math.sqrt(self.scale) and self._doubt(stop)[1] < MOST_SWING
            if remembered and counts[view] <= most_alike:
                kept.append(stop)
        if len(kept) > _MOST_READINGS and all(each.needs_travel() for each in measurements):
            del kept[_least_telling(kept)]
        scale = site_scale(each for stop in kept for each in stop.measurements)
        return self._replace(stops=tuple(reversed(kept[:_MOST_READINGS])), scale=scale)

    def points(self) -> list[TrailPoint]:
        points = []
        for stop in self.stops:
            base = between(self.pose, stop.pose)
            slip, swing = self._doubt(stop)
            points += [TrailPoint(measurement, base, slip, swing) for measurement in stop.measurements]
        return points

    def _doubt(self, stop: _Stop) -> tuple[float, float]:
        return odometry_doubt(self.travel - stop.travel, self.turning - stop.turning, self.scale)


def odometry_doubt(travel: float, turning: float, scale: float = 1.0) -> tuple[float, float]:
    """Return how far off uncalibrated odometry's position and heading may be after this much motion."""
    swing = math.hypot(_DRIFT / scale * travel, _SCALE_ERROR * turning)
    return travel * math.hypot(_SCALE_ERROR, swing / 2), swing


def _least_telling(stops: Sequence[_Stop]) -> int:
    """Return the index of the stop that is nearest to a newer one with the same subjects.

    The newest stop comes first.
    """
    newer_travel: dict[Hashable, float] = {}
    gaps = []
    for stop in stops:
        gaps.append(newer_travel.get(stop.subjects, math.inf) - stop.travel)
        newer_travel[stop.subjects] = stop.travel
    return min(reversed(range(len(stops))), key=gaps.__getitem__)
