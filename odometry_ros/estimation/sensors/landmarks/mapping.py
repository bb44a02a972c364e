"""EKF-SLAM's bookkeeping: a landmark joins the state once it stays in place, and leaves when it has gone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from odometry_ros.core.geometry import ORIGIN, Pose, between, compose
from odometry_ros.core.problems import Problem
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Landmark
from odometry_ros.estimation.integrity.trail import odometry_doubt
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.sensor import Lesson, StateRequest
from odometry_ros.estimation.sensors.landmarks.absences import Absences
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.state import Belief

# Landmarks with no id of their own are numbered from here. Each further sensor begins this much higher.
FIRST_FREE_ID = 100_000
_MOST_TENTATIVE = 200
MAP_FULL = "map_full"


class _Admission(NamedTuple):
    """This is what it takes to become a landmark."""

    sightings: int
    duration: int
    longest_pause: int
    sigmas: float
    """How near to each other the sightings must be."""


_WITH_ID = _Admission(sightings=3, duration=0, longest_pause=5 * SECOND, sigmas=4.0)
# It must stay for longer than a walker's foot does, and be in most readings meanwhile.
_WITHOUT_ID = _Admission(sightings=5, duration=4 * SECOND // 5, longest_pause=SECOND // 2, sigmas=2.0)


class _Tentative(NamedTuple):
    id: int
    place: complex
    """The mean of its sightings, so that it does not follow what moves."""
    sightings: int
    since: int
    stamp: int
    reading: int
    """The number of the last reading that it was in."""


class Mapper(NamedTuple):
    most: int
    next_id: int
    tentative: tuple[_Tentative, ...] = ()
    unnamed: frozenset[int] = frozenset()
    absences: Absences = Absences()
    readings: int = 0
    base: Pose = ORIGIN
    """Where the robot was at the last of them."""
    problems: tuple[Problem, ...] = ()

    @classmethod
    def beside(cls, known: LandmarkMap, most: int, earlier_sensors: int) -> "Mapper":
        first = max(FIRST_FREE_ID - 1, *known.by_id, 0) + 1
        return cls(most, first + earlier_sensors * FIRST_FREE_ID)

    def after(self, lesson: Lesson, unmapped: Sequence[RangeBearing]) -> tuple["Mapper", StateRequest | None]:
        """`unmapped` are the reading's sightings of ids that are not on the map."""
        far_from_all = [
            seen
            for seen, errors, score in lesson.matches
            if not errors and score > DISAGREES and isinstance(seen, RangeBearing)
        ]
        mapper = self._replace(readings=self.readings + 1)
        mapper, new = mapper._with_sightings([*unmapped, *far_from_all], lesson.after)
        mapper, gone = mapper._without_absent(lesson, new)
        blocks = [lesson.after.layout.mapped[number] for number in gone]
        request = StateRequest(new, blocks) if new or gone else None
        return mapper._replace(base=lesson.after.pose), request

    def _with_sightings(
        self, sightings: Sequence[RangeBearing], belief: Belief
    ) -> tuple["Mapper", list[RangeBearing]]:
        """Also return the sightings that now make a landmark."""
        if not sightings:
            return self, []
        mapper = self
        stamp = sightings[0].stamp
        waiting = [each for each in self.tentative[-_MOST_TENTATIVE:] if self._is_awaited(each, stamp)]
        step = between(self.base, belief.pose)
        taken = set(belief.layout.mapped)
        new = []
        for seen in sightings:
            number = seen.sighting.id
            if not (seen.ranged and seen.aimed) or number in taken:
                continue
            admission = _WITHOUT_ID if number == UNKNOWN_ID else _WITH_ID
            place = complex(*seen.place(belief.pose, belief.values(seen.blocks()[0])))
            tentative = self._continued(waiting, seen, place, admission.sigmas * _sigma_of_gap(seen, step))
            if tentative.sightings < admission.sightings or stamp - tentative.since < admission.duration:
                waiting.append(tentative)
            elif len(taken) >= self.most:
                mapper = mapper._replace(problems=(_full(self.most),))
            else:
                if number == UNKNOWN_ID:
                    mapper, number = mapper._with_free_id(taken)
                taken.add(number)
                new.append(seen.of(Landmark(number, place.real, place.imag, sigma=1e-9)))
        return mapper._replace(tentative=tuple(waiting)), new

    def _with_free_id(self, taken: set[int]) -> tuple["Mapper", int]:
        number = self.next_id
        while number in taken:
            number += 1
        return self._replace(next_id=number + 1, unnamed=self.unnamed | {number}), number

    def _continued(
        self, waiting: list[_Tentative], seen: RangeBearing, place: complex, reach: float
    ) -> _Tentative:
        """Take the tentative landmark at this place out of the list, and return it with this sighting."""
        new = _Tentative(seen.sighting.id, place, 1, seen.stamp, seen.stamp, self.readings)
        for earlier in waiting:
            if earlier.id == new.id and earlier.stamp < new.stamp and abs(earlier.place - place) < reach:
                waiting.remove(earlier)
                count = earlier.sightings + 1
                mean = earlier.place + (place - earlier.place) / count
                return new._replace(place=mean, sightings=count, since=earlier.since)
        return new

    def _is_awaited(self, tentative: _Tentative, stamp: int) -> bool:
        pause = stamp - tentative.stamp
        if not 0 <= pause <= _WITH_ID.longest_pause:
            return False
        missed = self.readings - tentative.reading - 1
        return tentative.id != UNKNOWN_ID or pause <= _WITHOUT_ID.longest_pause or missed < 2

    def _without_absent(self, lesson: Lesson, new: Sequence[RangeBearing]) -> tuple["Mapper", list[int]]:
        """Also return the ids of the landmarks that have gone."""
        if not self.unnamed:
            return self, []
        belief = lesson.after
        mapped = belief.layout.mapped
        added = [each.landmark for each in new]
        places = {mark.id: complex(mark.x, mark.y) for mark in added if mark.id in self.unnamed}
        for number in self.unnamed & mapped.keys():
            places[number] = complex(*belief.values(mapped[number]))
        seen = {match.measurement.target() for match in lesson.matches} | {each.target() for each in new}
        reading = lesson.event
        absences, gone = self.absences.after(reading.stamp, compose(belief.pose, reading.mount), places, seen)
        return self._replace(absences=absences, unnamed=self.unnamed - set(gone)), gone


def _sigma_of_gap(seen: RangeBearing, step: Pose) -> float:
    """Return how far apart two sightings of one thing fall, with this step from one reading to the next."""
    slip, swing = odometry_doubt(math.hypot(step.x, step.y), abs(step.yaw))
    range_variance, bearing_variance = seen.variances
    return math.sqrt(range_variance + slip**2 + (bearing_variance + swing**2) * seen.distance**2)


def _full(most: int) -> Problem:
    return Problem(
        MAP_FULL,
        f"The map is full at {most} landmarks. Further ones are left out, so the track may drift where "
        "they stand.",
        "Raise max_landmarks, or map a smaller area.",
    )
