"""Cut a recording into the moments whose poses are solved for, and what was measured at each."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple, cast

from odometry_ros.core.geometry import Pose, Twist
from odometry_ros.core.records import (
    SECOND,
    Decision,
    Estimate,
    GivenPose,
    OdometrySample,
    Outcome,
    Reading,
    Sighting,
)
from odometry_ros.estimation.engine.localizer import Localizer
from odometry_ros.estimation.engine.stepper import Event
from odometry_ros.estimation.models.measurement import Measurement, SensorEvent, Viewpoint
from odometry_ros.estimation.models.odometry import MotionStep
from odometry_ros.estimation.odometry_history import OdometryHistory
from odometry_ros.estimation.sensors.landmarks.sensor import LandmarkSensor
from odometry_ros.estimation.settings import LocalizerSettings

_STEP = SECOND // 10
_UNUSABLE = (
    Outcome.INVALID,
    Outcome.NO_ODOMETRY,
    Outcome.TOO_LATE,
    Outcome.SET_ASIDE,
    Outcome.CONTRADICTED,
    Outcome.LEFT_OUT,
)


class Filtered(NamedTuple):
    """A recording's events, in order, and what the filter made of them."""

    events: Sequence[Event]
    estimates: Sequence[Estimate]
    decisions: Sequence[Decision]
    localizer: Localizer
    """It is as it was at the end."""
    settings: LocalizerSettings

    def sensor_of(self, reading: Reading) -> LandmarkSensor:
        return cast(LandmarkSensor, self.localizer.sensors.of(reading, self.localizer.belief))


class Look(NamedTuple):
    """A reading or another measurement, at the keyframe whose pose it shows."""

    key: int
    event: Reading | SensorEvent
    view: Viewpoint
    decisions: list[Decision]


class Keyframes:
    def __init__(self, filtered: Filtered) -> None:
        samples = [event for event in filtered.events if isinstance(event, OdometrySample)]
        self.buffer, self.samples = OdometryHistory(samples[0]), samples[:1]
        resets: list[tuple[int, Twist]] = []
        for sample in samples:
            if sample.stamp > self.samples[-1].stamp:
                self.samples.append(sample)
                if unseen := self.buffer.append(sample):
                    resets.append((sample.stamp, unseen))
        first, last = self.samples[0].stamp, self.samples[-1].stamp
        given = {
            max(e.stamp, first): e for e in filtered.events if isinstance(e, GivenPose) and e.stamp <= last
        }
        moments = _moments(filtered, [first, *given], last)
        self.stamps = self._filled(sorted({first, last, *given, *moments}))
        self.odometry: list[Pose] = [self.buffer.at(stamp) for stamp in self.stamps]
        self.given = {self.index(stamp): one for stamp, one in given.items()}
        self.unseen = {self.index(stamp) - 1: unseen for stamp, unseen in resets}
        """By step: the motion that a reset or an outage of the odometry may hide."""
        self.steps: list[MotionStep] = []
        """From each keyframe to the next, with the noise levels that the filter ended with."""
        self.looks: list[Look] = []
        # By stamp and sighting. What other sensors measured at one stamp stands together.
        judged: dict[tuple[int, int], list[Decision]] = {}
        for one in filtered.decisions:
            if one.outcome not in _UNUSABLE and isinstance(one.measured, Sighting | Measurement):
                part = id(None if isinstance(one.measured, Measurement) else one.measured)
                judged.setdefault((one.stamp, part), []).append(one)
        for key, stamp in enumerate(self.stamps):
            if key:
                self.steps.append(
                    filtered.localizer.odometry_noise.noisy(self.buffer.take_step(stamp), stamp in moments)
                )
            for event in moments.get(stamp, ()):
                view, parts = (
                    (self.buffer.viewpoint(event.stamp, event.mount, stamp), event.sightings)
                    if isinstance(event, Reading)
                    else (Viewpoint(), (None,))
                )
                if own := [one for part in parts for one in judged.pop((event.stamp, id(part)), ())]:
                    self.looks.append(Look(key, event, view, own))

    def index(self, stamp: int) -> int:
        """Of the first keyframe at or after this stamp."""
        return bisect.bisect_left(self.stamps, stamp)

    def _filled(self, needed: list[int]) -> list[int]:
        """Steps as short as the filter's, since the motion model is not linear in them."""
        stamps, samples = needed[:1], [sample.stamp for sample in self.samples]
        for end in needed[1:]:
            while (after := bisect.bisect_left(samples, stamps[-1] + _STEP)) < len(samples):
                if samples[after] > end - _STEP // 2:
                    break
                stamps.append(samples[after])
            stamps.append(end)
        return stamps


def _moments(filtered: Filtered, starts: list[int], last: int) -> dict[int, list[Reading | SensorEvent]]:
    """What was measured, by the odometry's stamp that it shows. Nothing reaches back across a given pose."""
    moments: dict[int, list[Reading | SensorEvent]] = {}
    for event in filtered.events:
        if isinstance(event, SensorEvent) or (isinstance(event, Reading) and event.sightings):
            belief = filtered.localizer.belief
            moment = event.stamp - filtered.localizer.sensors.of(event, belief).delay(belief)
            after = max(bisect.bisect_right(starts, event.stamp), 1)
            end = starts[after] - 1 if after < len(starts) else last
            moments.setdefault(max(min(moment, end), starts[after - 1]), []).append(event)
    return moments
