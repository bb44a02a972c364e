"""A landmark sensor turns readings into measurements. The sensor of each frame has its own errors."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Decision, Landmark, Outcome, Reading, Sighting
from odometry_ros.estimation.models.measurement import Viewpoint
from odometry_ros.estimation.odometry_history import look_back
from odometry_ros.estimation.sensor import (
    Lesson,
    LocalizerView,
    Match,
    Observation,
    Outliers,
    Proposal,
    Sensor,
    StateRequest,
    Trust,
    Vote,
)
from odometry_ros.estimation.sensors.landmarks.alternatives import alternatives
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.mapping import Mapper
from odometry_ros.estimation.sensors.landmarks.model import (
    LONGEST_IN_ROOM,
    SCANNER,
    SENSOR,
    RangeBearing,
    blocks_for,
    in_front,
    usable,
)
from odometry_ros.estimation.sensors.landmarks.noise import SensorNoise, SensorNoiseSettings
from odometry_ros.estimation.sensors.landmarks.patterns import match_pattern
from odometry_ros.estimation.sensors.landmarks.unmapped_ids import UnmappedIds
from odometry_ros.estimation.sensors.landmarks.voting import SightingVoter
from odometry_ros.estimation.sensors.landmarks.windows import LandmarkTestimony
from odometry_ros.estimation.sensors.landmarks.witness import LandmarkWitness
from odometry_ros.estimation.state import Belief, Block

# After so many seconds at rest the noise is no longer learned. A sensor at rest looks better than it is.
_RESTED = 10.0
# Once the noise is well known, it is learned from only a few readings a second.
_LEARNING_PERIOD = SECOND // 3
# A sighting with no range is taken to be this many metres away.
_USUAL_DISTANCE = 2.0
# A sensor shows a change of its view by this many radians.
_RESOLUTION = 0.005
# A scanner that sees its own map has this share of the usual noise, since that holds the map's error.
_WITHOUT_MAP_ERROR = 0.4
_NOWHERE = Landmark(UNKNOWN_ID, 0.0, 0.0)


@dataclass(frozen=True)
class LandmarkSensor(Sensor):
    known: LandmarkMap
    block: Block
    """Its systematic errors."""
    is_scanner: bool
    learns_noise: bool
    noise: SensorNoise
    mapper: Mapper | None
    unmapped_ids: UnmappedIds
    voter: SightingVoter
    learned_at: tuple[int, float] = (0, 0.0)
    """The stamp, and the seconds in motion, at which the noise was last learned."""
    unmapped: Sequence[RangeBearing] = ()
    """The last reading's sightings of ids that are not on the map."""

    @classmethod
    def of(
        cls,
        first: Reading,
        settings: SensorNoiseSettings,
        learns_noise: bool,
        known: LandmarkMap,
        belief: Belief,
        mapper: Mapper | None,
    ) -> "LandmarkSensor":
        block = replace(SCANNER if first.scanner else SENSOR, name=f"{SENSOR.name}@{first.frame}")
        given = dict(zip((state.name for state in block.states), belief.values(block), strict=True))
        sensor = cls(
            id=first.sensor_id,
            witness=LandmarkWitness(
                known.landmarks, given["range_scale"], given["bearing_offset"], given["delay"]
            ),
            known=known,
            block=block,
            is_scanner=first.scanner,
            learns_noise=learns_noise,
            noise=SensorNoise(settings),
            mapper=mapper,
            unmapped_ids=UnmappedIds(frozenset(known.by_id)),
            voter=SightingVoter(sees_clutter=first.scanner, is_mapping=mapper is not None),
        )
        sensor._limit(sensor.noise)
        return sensor

    @property
    def locates(self) -> bool:
        return bool(self.known or self.mapper)

    @property
    def knows_map_frame(self) -> bool:
        return bool(self.known)

    def delay(self, belief: Belief) -> int:
        part = belief.layout.slices.get(self.block.name)
        seconds = belief.mean.item(part.stop - 1) if part else belief.values(self.block)[-1]
        return int(look_back(seconds) * SECOND)

    def change(self, event: Reading, motion: Pose, belief: Belief) -> float:
        distance, bearing, *_ = event.sightings[0]
        parallax = math.hypot(motion.x, motion.y) / (distance if distance > 0 else _USUAL_DISTANCE)
        turn = abs(motion.yaw) if math.isfinite(bearing) else 0.0
        return (parallax + turn) / _RESOLUTION

    def observe(self, event: Reading, view: LocalizerView) -> tuple[Sensor, Observation]:
        belief = view.belief
        viewpoint = view.odometry.viewpoint(event.stamp, event.mount, event.stamp - self.delay(belief))
        # A detector may keep repeating a landmark that has left its view, beside those that it still sees.
        has_news = any(sighting.id not in view.repeated for sighting in event.sightings)
        measurements = []
        refusals = []
        unmapped = []
        for sighting in event.sightings:
            landmark = self._landmark(sighting.id, belief)
            is_stale = has_news and sighting.id in view.repeated
            if not usable(sighting):
                outcome = Outcome.INVALID
            elif sighting.id in view.set_aside:
                outcome = Outcome.SET_ASIDE
            elif landmark is None:
                outcome = Outcome.NOT_ON_MAP
                if self.mapper and not is_stale:
                    unmapped.append(self.measurement(event.stamp, sighting, viewpoint))
            elif is_stale:
                outcome = Outcome.REPEATED
            else:
                measurements.append(self.measurement(event.stamp, sighting, viewpoint, landmark, belief.mean))
                continue
            refusals.append(Decision(event.stamp, sighting, outcome))
        sensor = self
        if unmapped or self.unmapped or not self.unmapped_ids.has_met_map:
            sensor = replace(self, unmapped=unmapped, unmapped_ids=self.unmapped_ids.after(event))
        is_anonymous = any(each.sighting.id == UNKNOWN_ID for each in measurements)
        problems = sensor.unmapped_ids.problems(self.id) + (self.mapper.problems if self.mapper else ())
        testimony = LandmarkTestimony(event, self.voter.outliers.latest) if self._shows_map(event) else None
        return sensor, Observation(
            measurements,
            refusals,
            Outliers.SINGLY,
            alternatives=partial(alternatives, measurements, self.known) if is_anonymous else None,
            proposal=self._pattern(view) if is_anonymous and view.trail else None,
            problems=problems,
            testimony=testimony,
        )

    def vote(self, matches: Sequence[Match], trust: Trust) -> tuple[Sensor, Vote | None]:
        voter, vote = self.voter.vote(matches, trust)
        sensor = self if voter is self.voter else replace(self, voter=voter)
        return sensor, vote

    def learn(self, lesson: Lesson, trust: Trust) -> tuple[Sensor, StateRequest | None]:
        sensor = self._with_noise_learned(lesson)
        if self.mapper is None or trust is not Trust.TRUSTED:
            return sensor, None
        mapper, request = self.mapper.after(lesson, self.unmapped)
        return replace(sensor, mapper=mapper), request

    def measurement(
        self,
        stamp: int,
        sighting: Sighting,
        view: Viewpoint,
        landmark: Landmark = _NOWHERE,
        place: Any = None,
    ) -> RangeBearing:
        """`place` starts with the robot's x and y. It gives the distance, if the sensor measures none."""
        ranged = not math.isnan(sighting.range)
        aimed = not math.isnan(sighting.bearing)
        if ranged:
            distance = sighting.range
        elif landmark is _NOWHERE:
            distance = _USUAL_DISTANCE
        else:
            expected = math.dist((landmark.x, landmark.y), place[:2])
            distance = min(max(expected, 0.2), LONGEST_IN_ROOM)
        white, persistent = self.noise.of(sighting, distance, view.velocity)
        front = 0.0 if self.is_scanner else in_front(sighting)
        blocks = blocks_for(self.block, landmark)
        return RangeBearing(
            stamp, sighting, view, front, ranged, aimed, distance, white, persistent, landmark, blocks
        )

    def _landmark(self, number: int, belief: Belief) -> Landmark | None:
        if number in self.known.by_id:
            return self.known.by_id[number]
        if number == UNKNOWN_ID:
            return _NOWHERE
        return belief.landmark(number) if number in belief.layout.mapped else None

    def _shows_map(self, reading: Reading) -> bool:
        """With no map, the diagnosis can still compare any sighting with the odometry."""
        if not self.known:
            return bool(self.mapper and reading.sightings)
        return any(each.id in self.known.by_id or each.id == UNKNOWN_ID for each in reading.sightings)

    def _pattern(self, view: LocalizerView) -> Proposal | None:
        mapped = view.belief.landmarks()
        whole = LandmarkMap([*self.known.landmarks, *mapped]) if mapped else self.known
        return match_pattern(view.trail, view.belief, whole)

    def _with_noise_learned(self, lesson: Lesson) -> "LandmarkSensor":
        stamp = lesson.event.stamp
        learned_at, in_motion = self.learned_at
        is_due = not self.noise.settled or abs(stamp - learned_at) > _LEARNING_PERIOD
        if not (lesson.innovation and self.learns_noise and is_due and lesson.mileage.resting < _RESTED):
            return self
        noise = copy.copy(self.noise)
        noise.learn(lesson.innovation, lesson.after, lesson.mileage.in_motion - in_motion)
        self._limit(noise)
        return replace(self, noise=noise, learned_at=(stamp, lesson.mileage.in_motion))

    def _limit(self, noise: SensorNoise) -> None:
        """A scanner's sigmas are honest. Larger errors are wrong matches, and more noise would breed more."""
        if self.is_scanner:
            share = _WITHOUT_MAP_ERROR if self.mapper else 1.0
            *placing, timing = noise.persistent.given
            most = [*(share**2 * each for each in placing), timing]
            limited = [min(pair) for pair in zip(noise.persistent.variances, most, strict=True)]
            noise.persistent = noise.persistent.set_to(limited)


def landmark_sensors(sensors: Iterable[Sensor]) -> list[LandmarkSensor]:
    return [sensor for sensor in sensors if isinstance(sensor, LandmarkSensor)]
