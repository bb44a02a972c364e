"""Step the localizer through events in order of stamp, and give an estimate for each odometry sample.

The localizer trails the newest sample by the sensors' delay, so that each reading meets the pose that it
shows. Estimates are predicted from there.
"""

import copy
from collections.abc import Iterable
from typing import Any

from odometry_ros.core.geometry import Covariance, Twist
from odometry_ros.core.records import SECOND, Decision, Estimate, GivenPose, OdometrySample, Outcome, Status
from odometry_ros.core.streams import Untimely
from odometry_ros.estimation.diagnosis.messages import Advice, JournalEntry
from odometry_ros.estimation.engine.extrapolator import Extrapolator, look_ahead
from odometry_ros.estimation.engine.localizer import Localizer

Event = Any
"""An `OdometrySample`, a `GivenPose`, `Advice`, an `Untimely` event, or what a sensor sent."""
Result = Estimate | Decision | JournalEntry

_SHORTEST_STEP = SECOND // 20


class Stepper:
    def __init__(self, localizer: Localizer, live: bool = False) -> None:
        self.localizer = localizer
        self.estimate: Estimate | None = None
        """The estimate at the newest odometry sample. It is None while the status is WAITING."""
        self._live = live
        self._started = False
        self._pending: tuple[Event, ...] = ()
        self._extrapolator: Extrapolator | None = None

    def copy(self) -> "Stepper":
        twin = copy.copy(self)
        twin.localizer = copy.copy(self.localizer)
        return twin

    def run(self, events: Iterable[Event]) -> list[Result]:
        """Other events take effect with the odometry sample that follows them."""
        localizer = self.localizer
        results: list[Result] = []
        for event in events:
            if type(event) is not OdometrySample:
                self._pending += (event,)
                self._extrapolator = None
                continue
            if not self._started:
                self._started = True
                localizer.start(event, self._live)
            elif unseen := localizer.odometry.append(event):
                results += self._bridge_gap(event.stamp, unseen)
            estimate = self._extrapolator and self._extrapolator.estimate(event, localizer.odometry.pose)
            if not estimate:
                results += self._take_in_pending(event.stamp)
                estimate = self._estimate(event)
            self.estimate = None if estimate.status is Status.WAITING else estimate
            if self.estimate:
                results.append(estimate)
        return results

    def finish(self, events: Iterable[Event] = ()) -> list[Decision]:
        """No more odometry will come. Advice is still taken, and what waits for odometry is refused."""
        decisions = []
        for event in *self._pending, *events:
            if isinstance(event, Advice):
                self.localizer.follow(event)
            decisions += refusals(event, Outcome.NO_ODOMETRY)
        self._pending = ()
        return decisions

    def set_clock(self, stamp: int) -> None:
        """Call the moment of the newest odometry sample by another stamp."""
        localizer = self.localizer
        localizer.predict(localizer.odometry.newest.stamp)
        localizer.odometry = localizer.odometry.restamped(stamp)
        localizer.judge.forget_time()
        for sensor in localizer.sensors:
            localizer.sensors.keep(sensor.restamped(stamp))
        self._extrapolator = None

    def _bridge_gap(self, stamp: int, unseen: Twist) -> list[Decision]:
        """Readings from while the odometry was away would spend the doubt before the robot had stopped."""
        decisions = []
        kept = []
        for event in self._pending:
            if event.stamp < stamp and hasattr(event, "sensor_id"):
                decisions += event.refused(Outcome.NO_ODOMETRY)
            else:
                kept.append(event)
        self._pending = tuple(kept)
        self._extrapolator = None
        spread = unseen.forward**2 + unseen.left**2
        self.localizer.loosen(Covariance(xx=spread, yy=spread, yawyaw=unseen.turn**2))
        return decisions

    def _take_in_pending(self, stamp: int) -> list[Result]:
        localizer = self.localizer
        results: list[Result] = []
        pose_was_given = False
        for event in self._pending:
            if isinstance(event, GivenPose):
                localizer.accept(event)
                pose_was_given = True
            elif isinstance(event, Advice):
                localizer.follow(event)
            elif isinstance(event, Untimely):
                results += localizer.refuse(event)
            else:
                results += localizer.correct(event)
        self._pending = ()
        localizer.judge.health.notice_silence(stamp)
        pose = localizer.odometry.pose
        results.append(JournalEntry(stamp, pose, localizer.testimonies, pose_was_given, localizer.has_gyro))
        localizer.testimonies = ()
        return results

    def _estimate(self, sample: OdometrySample) -> Estimate:
        localizer = self.localizer
        odometry = localizer.odometry
        stamp = sample.stamp
        delay = localizer.sensors.longest_delay(localizer.belief)
        if stamp - delay - odometry.anchor >= _SHORTEST_STEP:
            localizer.predict(stamp - delay)
        odometry.forget_old()
        ahead = localizer.odometry_noise.noisy(odometry.ahead(), watched=False)
        pose, covariance = look_ahead(localizer.belief, ahead, delay, localizer.bank.ambiguity())
        status = localizer.judge.status(stamp, odometry.mileage)
        if status is Status.LOST:
            covariance = localizer.site.anywhere
        estimate = Estimate(stamp, pose, covariance, status, sample.pose)
        self._extrapolator = Extrapolator(estimate, odometry.pose, localizer.belief)
        return estimate


def refusals(event: Event, outcome: Outcome) -> list[Decision]:
    """Return a decision for all that the event measured, if it is a sensor's."""
    if isinstance(event, Untimely):
        event = event.event
    return list(event.refused(outcome)) if hasattr(event, "sensor_id") else []
