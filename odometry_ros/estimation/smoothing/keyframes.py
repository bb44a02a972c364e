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
# The key is the stamp and the sighting's identity. What other sensors measured at one stamp is under None.
_Decisions = dict[tuple[int, int | None], list[Decision]]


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


class KeyframeEvent(NamedTuple):
    """A reading or another measurement, at the keyframe whose pose it shows."""

    key: int
    event: Reading | SensorEvent
    view: Viewpoint
    decisions: list[Decision]


class Keyframes:
    def __init__(self, filtered: Filtered) -> None:
        samples = [event for event in filtered.events if isinstance(event, OdometrySample)]
        self.buffer = OdometryHistory(samples[0])
        self.samples = samples[:1]
        resets = self._take_in(samples)
        first = self.samples[0].stamp
        last = self.samples[-1].stamp
        given = {
            max(event.stamp, first): event
            for event in filtered.events
            if isinstance(event, GivenPose) and event.stamp <= last
        }
        moments = _moments(filtered, [first, *given], last)
        self.stamps = self._filled(sorted({first, last, *given, *moments}))
        self.odometry: list[Pose] = [self.buffer.at(stamp) for stamp in self.stamps]
        self.given = {self.index(stamp): one for stamp, one in given.items()}
        self.unseen = {self.index(stamp) - 1: unseen for stamp, unseen in resets}
        """A reset or an outage of the odometry may hide this motion in each of these steps."""
        self.steps: list[MotionStep] = []
        """These lead from each keyframe to the next, with the noise levels that the filter ended with."""
        self.events: list[KeyframeEvent] = []
        decisions = _usable_decisions(filtered)
        for key, stamp in enumerate(self.stamps):
            if key > 0:
                step = self.buffer.take_step(stamp)
                self.steps.append(filtered.localizer.odometry_noise.noisy(step, stamp in moments))
            for event in moments.get(stamp, ()):
                self._attach(key, event, decisions)

    def _take_in(self, samples: Sequence[OdometrySample]) -> list[tuple[int, Twist]]:
        """Keep the samples that are in order. Return each reset's stamp, and the motion that it may hide."""
        resets = []
        for sample in samples:
            if sample.stamp > self.samples[-1].stamp:
                self.samples.append(sample)
                unseen = self.buffer.append(sample)
                if unseen:
                    resets.append((sample.stamp, unseen))
        return resets

    def _attach(self, key: int, event: Reading | SensorEvent, decisions: _Decisions) -> None:
        """Put the event at this keyframe, with the decisions about it, which are taken out of `decisions`."""
        if isinstance(event, Reading):
            view = self.buffer.viewpoint(event.stamp, event.mount, self.stamps[key])
            own = [one for seen in event.sightings for one in decisions.pop((event.stamp, id(seen)), ())]
        else:
            view = Viewpoint()
            own = decisions.pop((event.stamp, None), [])
        if own:
            self.events.append(KeyframeEvent(key, event, view, own))

    def index(self, stamp: int) -> int:
        """Return the index of the first keyframe at or after this stamp."""
        return bisect.bisect_left(self.stamps, stamp)

    def _filled(self, needed: list[int]) -> list[int]:
        """Add stamps until the steps are as short as the filter's, since the motion model is not linear."""
        samples = [sample.stamp for sample in self.samples]
        stamps = needed[:1]
        for end in needed[1:]:
            index = bisect.bisect_left(samples, stamps[-1] + _STEP)
            while index < len(samples) and samples[index] <= end - _STEP // 2:
                stamps.append(samples[index])
                index = bisect.bisect_left(samples, stamps[-1] + _STEP)
            stamps.append(end)
        return stamps


def _usable_decisions(filtered: Filtered) -> _Decisions:
    decisions: _Decisions = {}
    for one in filtered.decisions:
        if one.outcome not in _UNUSABLE and isinstance(one.measured, Sighting | Measurement):
            identity = id(one.measured) if isinstance(one.measured, Sighting) else None
            decisions.setdefault((one.stamp, identity), []).append(one)
    return decisions


def _moments(filtered: Filtered, starts: list[int], last: int) -> dict[int, list[Reading | SensorEvent]]:
    """Group the events by the odometry's stamp that they show. None reaches back across a given pose."""
    moments: dict[int, list[Reading | SensorEvent]] = {}
    for event in filtered.events:
        if isinstance(event, SensorEvent) or (isinstance(event, Reading) and event.sightings):
            belief = filtered.localizer.belief
            moment = event.stamp - filtered.localizer.sensors.of(event, belief).delay(belief)
            after = max(bisect.bisect_right(starts, event.stamp), 1)
            end = starts[after] - 1 if after < len(starts) else last
            moment = max(min(moment, end), starts[after - 1])
            moments.setdefault(moment, []).append(event)
    return moments
