"""The one feeder of the localizer, live and in replay. It keeps events in order of stamp.

A late event rewinds to a checkpoint and steps forward again. Results are settled once they are older than
the history: the same events then give the same results, in whatever order they came. The diagnosis cannot
be rewound. So it reads only settled results, and what it concludes comes back as one more event.
"""

import bisect
import math
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from odometry_ros.core.clock import ClockResetDetector
from odometry_ros.core.problems import Episode, Problem
from odometry_ros.core.records import (
    SECOND,
    Decision,
    Estimate,
    GivenPose,
    OdometrySample,
    Outcome,
    Sighting,
    order,
    tie_break,
)
from odometry_ros.core.streams import MOST_AHEAD, Untimely, is_untimely
from odometry_ros.estimation.diagnosis.diagnosis import Diagnosis
from odometry_ros.estimation.diagnosis.messages import JournalEntry
from odometry_ros.estimation.diagnosis.setups import KnownErrors
from odometry_ros.estimation.engine.localizer import Localizer
from odometry_ros.estimation.engine.stepper import Event, Result, Stepper, refusals

# So many checkpoints lie within the history. A recording has no late events, and is taken in longer strides.
_CHECKPOINTS = 5
_STRIDE = 2 * SECOND
_MOST_WAITING = 500
# So many samples from the past, in a row, mean that the odometry's clock was set back.
_FALLEN_SAMPLES = 5
# A problem that takes only a moment, such as a slip, is shown for this long.
_SHOWN = 10 * SECOND
_STAMP = attrgetter("stamp")


class _Checkpoint(NamedTuple):
    stamp: float
    """The stamp of the last event that it has taken in."""
    events: int
    """How many of the kept events it has taken in."""
    results: int
    """How many of the kept results those gave."""
    stepper: Stepper


class Timeline:
    def __init__(self, localizer: Localizer, known: KnownErrors, live: bool) -> None:
        self._history = round(localizer.settings.history * SECOND)
        self._known = known
        self._stepper = Stepper(localizer, live)
        self._clock_reset = ClockResetDetector(_FALLEN_SAMPLES)
        self._settled: list[Result] = []
        self.present: int | None = None
        """The newest odometry stamp."""
        self._begin()

    @property
    def localizer(self) -> Localizer:
        """The localizer as of the newest odometry sample."""
        return self._stepper.localizer

    @property
    def estimate(self) -> Estimate | None:
        """The estimate at the newest odometry sample. It is None while the status is WAITING."""
        return self._stepper.estimate

    def add(self, event: Event, clock: int | None = None) -> bool:
        """Take in an event that has just arrived. `clock` is the receiver's own, if it has one.

        Return False if the event is out of time, or is odometry with a stamp that has been seen.
        """
        self._review()
        if self.present is not None and clock is not None and self._is_untimely(event, self.present, clock):
            self._insert(Untimely(self.present + 1, event))
            self._catch_up()
            return False
        if self.present is not None and event.stamp < self.present - self._history:
            if isinstance(event, GivenPose):
                event = event._replace(stamp=self.present)
            elif not (isinstance(event, OdometrySample) and self._follow_clock(event.stamp)):
                self._settled += refusals(event, Outcome.TOO_LATE)
                return False
        if not self._insert(event):
            return False
        if isinstance(event, OdometrySample) and (self.present is None or event.stamp > self.present):
            self.present = event.stamp
            self._clock_reset.clear()
        self._catch_up()
        return True

    def add_recording(self, events: Iterable[Event]) -> None:
        """Take in events that are in order already. The results are those that `add` would give."""
        stride_ends = -math.inf
        for event in events:
            self._events.append(event)
            if type(event) is OdometrySample:
                self.present = event.stamp
                if event.stamp >= stride_ends:
                    stride_ends = event.stamp + _STRIDE
                    self._catch_up(_STRIDE)
                    self._review()
        self._catch_up(_STRIDE)

    def give_pose_now(self, given: GivenPose) -> None:
        """Take in a pose from a user's tool, whose clock may be another. Its stamp counts only if recent."""
        present = self.present or 0
        self.add(given if abs(given.stamp - present) <= self._history else given._replace(stamp=present))

    def finish(self) -> None:
        """No more will come, so settle everything."""
        self._diagnose(until=math.inf)
        waiting = self._events[self._done :]
        last_advice = self._diagnosis.finish(self.present or 0)
        self._settled += self._results
        self._settled += self._stepper.finish([*waiting, *last_advice])
        self._keep_nothing()

    def take_settled(self) -> list[Estimate | Decision]:
        """Hand over, and forget, the results that can no longer change."""
        self._review()
        settled = [result for result in self._settled if not isinstance(result, JournalEntry)]
        self._settled = []
        return settled

    def episodes(self) -> list[Episode]:
        """Return all problems so far, the likeliest cause first."""
        return self.localizer.judge.ledger.episodes()

    def problems(self) -> list[Problem]:
        """Return the problems that stand now, and the incidents of the last seconds."""
        incidents = self.localizer.judge.ledger.incidents
        recently = (self.present or 0) - _SHOWN
        return [
            episode.problem
            for episode in self.episodes()
            if episode.end is None or (episode.end > recently and episode in incidents)
        ]

    def newest_sightings(self) -> Sequence[Decision]:
        """Return the decisions on the last reading that is not yet settled."""
        decisions = [
            result
            for result in self._results
            if isinstance(result, Decision) and isinstance(result.measured, Sighting)
        ]
        return [decision for decision in decisions if decision.stamp == decisions[-1].stamp]

    def _begin(self) -> None:
        self._diagnosis = Diagnosis(self._known)
        self._keep_nothing()

    def _keep_nothing(self) -> None:
        self._events: list[Event] = []
        self._results: list[Result] = []
        self._done = 0
        """How many of the kept events the stepper has taken in."""
        self._diagnosed = 0
        """How many of the kept results the diagnosis has read."""
        self._checkpoints = [_Checkpoint(-math.inf, 0, 0, self._stepper.copy())]

    def _is_untimely(self, event: Event, present: int, clock: int) -> bool:
        """An event that is ahead of the odometry but not of the receiver's clock has only overtaken it."""
        shares_clock = abs(present - clock) < MOST_AHEAD
        if shares_clock and event.stamp - max(present, clock) > MOST_AHEAD:
            return True
        overtook = event.stamp > present and abs(event.stamp - clock) < SECOND
        return is_untimely(event.stamp - present, self._history) and not overtook

    def _follow_clock(self, stamp: int) -> bool:
        """Odometry that keeps coming from the past has had its clock set back. The robot is where it was."""
        now = self._clock_reset.add_past(stamp)
        if now is None:
            return False
        self.finish()
        self._stepper.set_clock(now)
        self.present = now
        self._begin()
        return True

    def _insert(self, event: Event) -> bool:
        """Put the event in its place, and rewind if that place has been passed."""
        events = self._events
        key = order(event)
        if not events or key > order(events[-1]):
            events.append(event)
            return True
        index = bisect.bisect_left(events, key, key=order)
        end = bisect.bisect_right(events, key, key=order)
        if index < end and isinstance(event, OdometrySample):
            return False
        if end - index >= _MOST_WAITING:  # a sensor runs on while the clock stands, so nothing settles
            self._settled += refusals(event, Outcome.NO_ODOMETRY)
            return False
        if index < end:
            index = bisect.bisect(events, tie_break(event), index, end, key=tie_break)
        events.insert(index, event)
        if index < self._done:
            self._rewind(index)
        return True

    def _rewind(self, index: int) -> None:
        while self._checkpoints[-1].events > index:
            self._checkpoints.pop()
        checkpoint = self._checkpoints[-1]
        self._stepper = checkpoint.stepper.copy()
        self._done = checkpoint.events
        del self._results[checkpoint.results :]

    def _catch_up(self, stride: int | None = None) -> None:
        """Step up to the newest odometry. Later events wait, since the motion up to them is unknown."""
        events = self._events
        stride = stride or self._history // _CHECKPOINTS
        ready = 0 if self.present is None else bisect.bisect_right(events, self.present, key=_STAMP)
        while self._done < ready:
            checkpoint_due = self._checkpoints[-1].stamp + stride
            end = min(bisect.bisect_left(events, checkpoint_due, self._done, key=_STAMP) + 1, ready)
            self._results += self._stepper.run(events[self._done : end])
            self._done = end
            stamp = events[end - 1].stamp
            if stamp >= checkpoint_due:
                self._checkpoints.append(_Checkpoint(stamp, end, len(self._results), self._stepper.copy()))
        if len(events) - self._done > _MOST_WAITING:
            self._settled += refusals(events.pop(self._done), Outcome.NO_ODOMETRY)

    def _review(self) -> None:
        """Have the diagnosis read the results that can no longer change, and then settle them."""
        if self.present is not None:
            horizon = self.present - self._history
            self._diagnose(until=horizon)
            self._settle(until=horizon)

    def _diagnose(self, until: float) -> None:
        while self._diagnosed < len(self._results):
            result = self._results[self._diagnosed]
            if type(result) is JournalEntry:
                if result.stamp >= until:
                    break
                # Advice takes effect when it could first have come live.
                for advice in self._diagnosis.read(result, reply_at=result.stamp + self._history + 1):
                    self._insert(advice)
                    self._catch_up()
            elif result.stamp >= until:
                break
            self._diagnosed += 1

    def _settle(self, until: int) -> None:
        while len(self._checkpoints) > 1 and self._checkpoints[1].stamp < until:
            _, events, results, _ = self._checkpoints[1]
            self._settled += self._results[:results]
            del self._events[:events]
            del self._results[:results]
            self._done -= events
            self._diagnosed = max(self._diagnosed - results, 0)
            self._checkpoints = [
                each._replace(events=each.events - events, results=each.results - results)
                for each in self._checkpoints[1:]
            ]
