"""The part of a recording that tuning learns from: small enough to run many times, and all with ids."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from odometry_ros.core.geometry import distance, wrap
from odometry_ros.core.progress import Progress
from odometry_ros.core.records import (
    SECOND,
    UNKNOWN_ID,
    Decision,
    Landmark,
    OdometrySample,
    Outcome,
    Reading,
    Sighting,
)
from odometry_ros.estimation.assembly import make_localizer
from odometry_ros.estimation.engine.stepper import Event, Stepper
from odometry_ros.estimation.sensors.landmarks.model import usable
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.sensors.scans.model import ScanMatch
from odometry_ros.estimation.settings import LocalizerSettings

# The localizer takes odometry in steps of a tenth of a second, so more of it teaches nothing.
_ODOMETRY_PERIOD = 0.09 * SECOND
# Nor does a long rest. Metres plus radians within which the robot has not moved, and for how long.
_STILL = 0.01
_REST = 10 * SECOND
_MOST_WORK = 70_000


class Excerpt(NamedTuple):
    events: list[Event]
    landmarks: Sequence[Landmark]
    questions: frozenset[int]
    """Stamps of the readings that are to be predicted: one a second at most."""
    moving: float
    """Seconds."""
    whole: bool
    """False where the recording's end was left out, to bound the work."""

    @property
    def seconds(self) -> float:
        return (self.events[-1].stamp - self.events[0].stamp) / SECOND

    @property
    def sightings(self) -> int:
        """A scan counts as one."""
        return sum(
            len(e.sightings) if isinstance(e, Reading) else isinstance(e, ScanMatch) for e in self.events
        )

    @property
    def work(self) -> float:
        """Return the cost of one run, counted in odometry samples."""
        return sum(map(_work, self.events))


def prepare_excerpt(
    events: Sequence[Event], landmarks: Sequence[Landmark], settings: LocalizerSettings, progress: Progress
) -> Excerpt:
    kept = []
    work = 0.0
    whole = True
    for event in _thinned(events, {UNKNOWN_ID, *(landmark.id for landmark in landmarks)}):
        work += _work(event)
        if work > _MOST_WORK:
            whole = False
            break
        kept.append(event)
    ids = (s.id for event in kept if isinstance(event, Reading) for s in event.sightings)
    if settings.match_scans or UNKNOWN_ID in ids:
        kept = _identified(kept, Stepper(make_localizer(settings, landmarks)), progress)
    questions: list[int] = []
    moving = 0
    last = None
    for event in kept:
        if isinstance(event, Reading | ScanMatch) and (
            not questions or event.stamp - questions[-1] >= SECOND
        ):
            questions.append(event.stamp)
        elif isinstance(event, OdometrySample):
            if last and _motion(last, event) > _STILL * (event.stamp - last.stamp) / SECOND:
                moving += event.stamp - last.stamp
            last = event
    return Excerpt(kept, landmarks, frozenset(questions), moving / SECOND, whole)


def _thinned(events: Sequence[Event], ids: Collection[int]) -> Iterator[Event]:
    place = None
    last = -math.inf
    resting = False
    for event in events:
        if isinstance(event, OdometrySample):
            if place is None or _motion(place, event) > _STILL:
                place = event
            resting = event.stamp - place.stamp > _REST
            if event.stamp - last >= (SECOND if resting else _ODOMETRY_PERIOD):
                last = event.stamp
                yield event
        elif not isinstance(event, Reading):
            yield event
        elif not resting and (seen := tuple(s for s in event.sightings if s.id in ids and usable(s))):
            yield event._replace(sightings=seen)


def _identified(events: list[Event], stepper: Stepper, progress: Progress) -> list[Event]:
    """Matched once, so that every trial answers the same questions. What fits no landmark is dropped."""
    results = stepper.run(progress(events, len(events), "matching"))
    used = [one for one in results if isinstance(one, Decision) and one.outcome is Outcome.USED]
    matches = {
        (one.stamp, one.measured): one.landmark_id for one in used if isinstance(one.measured, Sighting)
    }
    scans = {one.stamp: one.measured for one in used if isinstance(one.measured, ScanMatch)}
    named: list[Event] = []
    for event in events:
        if isinstance(event, Reading):
            seen = (s._replace(id=matches.get((event.stamp, s), s.id)) for s in event.sightings)
            if known := tuple(s for s in seen if s.id != UNKNOWN_ID):
                named.append(event._replace(sightings=known))
        elif isinstance(event, LaserScan):
            named += [scans.pop(event.stamp)] if event.stamp in scans else []
        else:
            named.append(event)
    return named


def _motion(start: OdometrySample, end: OdometrySample) -> float:
    return distance(start.pose, end.pose) + abs(wrap(end.pose.yaw - start.pose.yaw))


def _work(event: Event) -> float:
    if getattr(event, "name", "") == ScanMatch.name:
        return 4.0
    return 2.5 + 0.4 * len(event.sightings) if isinstance(event, Reading) else 1.0
