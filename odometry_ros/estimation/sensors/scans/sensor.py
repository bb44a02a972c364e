"""What a scan means for the localizer: a measurement, a vote against the pose, or other poses to try."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose
from odometry_ros.core.problems import Effect, Problem
from odometry_ros.core.records import SECOND, Outcome
from odometry_ros.estimation.sensor import (
    FAIR,
    STRONG,
    LocalizerView,
    Observation,
    Outliers,
    Proposal,
    Sensor,
    Trust,
    Vote,
)
from odometry_ros.estimation.sensors.scans.laser_scan import FEWEST_POINTS, LaserScan
from odometry_ros.estimation.sensors.scans.map_search import MapSearch, SweepResult
from odometry_ros.estimation.sensors.scans.model import blocks_for
from odometry_ros.estimation.sensors.scans.prepared_scan import PreparedScan
from odometry_ros.estimation.sensors.scans.timed_scan import TimedScan
from odometry_ros.estimation.sensors.scans.tracker import FALL, Grade, Tracker
from odometry_ros.estimation.sensors.scans.witness import MIRRORED, ScanWitness
from odometry_ros.estimation.sensors.track_witness import TrackPoint
from odometry_ros.estimation.state import Belief
from odometry_ros.mapping.fitting import GOOD_SCORE
from odometry_ros.mapping.nearby import ScanAlignment
from odometry_ros.mapping.slam.growing import OnNewMap
from odometry_ros.mapping.slam.mapper import is_new_view
from odometry_ros.mapping.walls import Walls

# A laser shows a motion of this many metres or radians.
_RESOLUTION = 0.01
# The mapper places a scan to about so many metres and radians.
_ON_NEW_MAP = 0.015
# A map server may need this long to start.
_MAP_PATIENCE = 3 * SECOND
# Beams that go through walls are the strongest evidence that any sensor has.
_VOTES = {Grade.REFUTING: Vote(False, 2 * STRONG), Grade.BLOCKED: Vote(False, FAIR)}

_NO_MAP = Problem(
    "no_map",
    "Scans arrive, but there is no map to match them to.",
    "Start with map:=map.yaml, or activate the map server that publishes on map.",
)
_AMBIGUOUS = Problem(
    "ambiguous_place",
    "The scans fit the map in several places.",
    "Drive the robot by hand until it sees something that differs, or give its pose on initialpose.",
)
_WRONG_MAP = Problem(
    "wrong_map",
    "The scans do not fit the map anywhere.",
    "Check the map and its resolution, that the robot is inside it, and that the laser is level.",
    Effect.CONTRADICTED,
)
_OFF_THE_MAP = Problem(
    "off_the_map",
    "The scans fitted the map before, but now fit nowhere on it. The robot has probably left it.",
    "Bring the robot back, or extend the map.",
    Effect.NO_NEWS,
)
_OUTDATED = Problem(
    "map_outdated",
    "Furniture stands elsewhere than on the map. The scans are fitted to the rest.",
    "Put the furniture back, or make a new map.",
    Effect.SET_ASIDE,
)
# A map is outdated once this share of the beams has ended on moved furniture for some seconds.
_OUTDATED_SHARE = 0.25


class _OwnTrack(NamedTuple):
    """Where the laser was last found. It does not rest on the filter, so it can show its mistakes."""

    on_map: Pose
    by_odometry: Pose


@dataclass(frozen=True)
class ScanSensor(Sensor):
    first_stamp: int
    walls: Walls | None = None
    tracker: Tracker = Tracker()  # noqa: RUF009
    search: MapSearch = MapSearch()  # noqa: RUF009
    own_track: _OwnTrack | None = None
    stretch: int = 0
    """It counts how often the laser's own track has been begun anew."""
    has_fitted: bool = False
    """Whether scans have ever confirmed a pose on this map."""
    is_outdated: bool = False
    corrections: Pose | None = None
    """If the laser makes its own map, closed loops have moved the robot on it by this much in all."""

    @classmethod
    def of(cls, first: LaserScan, belief: Belief) -> "ScanSensor":
        (delay,) = belief.values(blocks_for(first.frame)[1])
        corrections = first.on_new_map.corrections if first.on_new_map else None
        return cls(first.sensor_id, ScanWitness(delay), first.stamp, corrections=corrections)

    @property
    def knows_map_frame(self) -> bool:
        return self.corrections is None

    def restamped(self, stamp: int) -> Sensor:
        tracker = self.tracker._replace(fitted_at=-math.inf, reviewed_at=-math.inf)
        return replace(self, first_stamp=stamp, tracker=tracker, search=MapSearch())

    def change(self, event: LaserScan, motion: Pose, belief: Belief) -> float:
        return max(map(abs, motion)) / _RESOLUTION

    def observe(self, event: LaserScan, view: LocalizerView) -> tuple[Sensor, Observation]:
        if event.on_new_map:
            return self._observe_placed(event, event.on_new_map, view)
        if event.walls is None:
            problems = (_NO_MAP,) if event.stamp - self.first_stamp > _MAP_PATIENCE else ()
            return self, Observation(refusals=event.refused(Outcome.NO_POSE), problems=problems)
        sensor = self if event.walls is self.walls else self._with_walls(event.walls)
        if len(event.points) < FEWEST_POINTS:
            return sensor, Observation(
                refusals=event.refused(Outcome.INVALID), problems=sensor._problems(view)
            )
        walls = sensor.tracker.adapted(event.walls)
        scan = PreparedScan(event, walls, view, last_beam_first=sensor.tracker.reverse_order > 0)
        # Fit the scan near the filter's pose. If it fits badly there, search the whole map too.
        sensor, alignment, grade = sensor._track(scan, view)
        tracked = alignment if grade in (Grade.STRONG, Grade.WEAK) else None
        sensor, proposal, found = sensor._search(scan, tracked, view.trust)
        sensor, testimony = sensor._testify(scan, found or tracked)
        observation = Observation(
            outliers=Outliers.NEVER, problems=sensor._problems(view), testimony=testimony
        )
        if tracked and not proposal:
            # `Sensor.vote` will compare this measurement with the pose.
            outliers = Outliers.NEVER if grade is Grade.STRONG else Outliers.IN_RUNS
            return sensor, observation._replace(measurements=[scan.measurement(tracked)], outliers=outliers)
        if grade is None:
            return sensor, observation._replace(refusals=event.refused(Outcome.NO_POSE), proposal=proposal)
        vote = _VOTES.get(grade, Vote(False, 0.0) if proposal else None)
        return sensor, observation._replace(
            refusals=event.refused(Outcome.MISFIT), vote=vote, proposal=proposal
        )

    def _observe_placed(
        self, event: LaserScan, placed: OnNewMap, view: LocalizerView
    ) -> tuple[Sensor, Observation]:
        """The mapper has done the matching. Where it has closed a loop, the robot moves with the map."""
        shift = Pose(*np.subtract(placed.corrections, self.corrections or placed.corrections).tolist())
        stretch = self.stretch + (is_new_view(shift) or not placed.fits)
        sensor = replace(self, corrections=placed.corrections, stretch=stretch)
        observation = Observation(outliers=Outliers.NEVER, map_shift=shift if any(shift) else None)
        if not placed.fits:
            return sensor, observation._replace(refusals=event.refused(Outcome.MISFIT))
        scan = TimedScan(event, view.odometry, view.belief)
        measurement = scan.measured_at(placed.laser, np.eye(3) / _ON_NEW_MAP, _ON_NEW_MAP)
        testimony = TrackPoint(placed.laser, event.mount, _ON_NEW_MAP, stretch)
        return sensor, observation._replace(measurements=[measurement], testimony=testimony)

    def _with_walls(self, walls: Walls) -> "ScanSensor":
        tracker = Tracker(reverse_order=self.tracker.reverse_order)
        return ScanSensor(
            self.id,
            self.witness,
            self.first_stamp,
            walls,
            tracker,
            stretch=self.stretch,
            corrections=self.corrections,
        )

    def _track(
        self, scan: PreparedScan, view: LocalizerView
    ) -> tuple["ScanSensor", ScanAlignment | None, Grade | None]:
        """A scan fits somewhere near almost any pose. So none is fitted near a refuted pose."""
        if view.trust is Trust.NONE:
            tracker = self.tracker._replace(usual_score=0.0, last_score=1.0)
            return replace(self, tracker=tracker), None, None
        tracker, alignment, grade = self.tracker.follow(
            scan, view.belief, failing=view.trust is Trust.DOUBTED
        )
        has_fitted = self.has_fitted or (view.trust is Trust.TRUSTED and alignment.fit.score > GOOD_SCORE)
        is_outdated = bool(tracker.furniture.moved) and (
            self.is_outdated or tracker.outdated > _OUTDATED_SHARE
        )
        return (
            replace(self, tracker=tracker, has_fitted=has_fitted, is_outdated=is_outdated),
            alignment,
            grade,
        )

    def _search(
        self, scan: PreparedScan, tracked: ScanAlignment | None, trust: Trust
    ) -> tuple["ScanSensor", Proposal | None, ScanAlignment | None]:
        """Return a proposal if a sweep has ended, and this scan fits better at the place that it found."""
        if tracked and tracked.fit.score >= GOOD_SCORE:
            return replace(self, search=MapSearch(stamp=self.search.stamp)), None, None
        ended, places = self.search.continued(scan.scan.stamp)
        urgent = trust is Trust.NONE or (not tracked and ended.usual_result is None)
        sensor = replace(self, search=ended.with_scan(scan, urgent))
        if not (places and ended.results[-1] is SweepResult.FITS and ended.mostly_fits):
            return sensor, None, None
        found = scan.follow(Pose(*places.poses[0].tolist()), ended.laser, job="confirm")
        if not found or (tracked and found.fit.score < tracked.fit.score + FALL / 2):
            return sensor, None, None
        return sensor, ended.proposal(places), found

    def _testify(
        self, scan: PreparedScan, alignment: ScanAlignment | None
    ) -> tuple["ScanSensor", TrackPoint | None]:
        """Extend the laser's own track, with this alignment if it continues the track."""
        own = self.own_track
        stretch = self.stretch
        if alignment and not alignment.fit.convincing:
            alignment = None
        if not (own and alignment and scan.continues(*own, alignment)):
            followed = scan.follow(*own, job="own track") if own else None
            stretch += followed is None and alignment is not None
            alignment = followed or alignment
        if alignment is None:
            return replace(self, own_track=None), None
        sensor = replace(self, own_track=_OwnTrack(alignment.laser, scan.by_odometry), stretch=stretch)
        # Along a corridor the fit says next to nothing.
        sigma = 1 / np.linalg.norm(alignment.sharpness[:2, :2], ord=-2)
        return sensor, TrackPoint(alignment.laser, scan.scan.mount, float(sigma), stretch)

    def _problems(self, view: LocalizerView) -> tuple[Problem, ...]:
        result = self.search.usual_result
        is_tracked = self.tracker.usual_score and self.tracker.fitted_at >= self.search.stamp
        if result is None or is_tracked:
            return (_OUTDATED,) if self.is_outdated else ()
        if result is SweepResult.FITS:
            return (_AMBIGUOUS,) if view.trust is Trust.NONE else ()
        if result is SweepResult.MIRRORED:
            return (MIRRORED,)
        return (_OFF_THE_MAP if self.has_fitted else _WRONG_MAP,)


def loop_corrections(sensors: Iterable[Sensor]) -> Pose | None:
    """If a map is being made, return the sum of the changes that closed loops have made to the pose."""
    return next(
        (each.corrections for each in sensors if isinstance(each, ScanSensor) and each.corrections), None
    )
