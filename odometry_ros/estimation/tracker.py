"""The belief, and the decisions around it: what to fuse, when it is lost, and when it is found."""

import math
from dataclasses import dataclass, field

from odometry_ros.estimation import motion
from odometry_ros.estimation.belief import prior
from odometry_ros.estimation.chart import Chart
from odometry_ros.estimation.correction import Match, correct
from odometry_ros.estimation.first_fix import Search
from odometry_ros.estimation.sensor import SensorSettings, View, usable
from odometry_ros.estimation.trust import DISAGREES, Trust
from odometry_ros.geometry import Covariance, Pose, Twist
from odometry_ros.records import SECOND, UNKNOWN_ID, Outcome, Reading, Sighting, Status, Verdict
from odometry_ros.settings import Settings

_LEAST_DOUBT = Covariance(xx=1e-8, yy=1e-8, yawyaw=1e-8)
# As far as a kick or a wheel slipping on a cable moves a robot. That is not being lost.
_NUDGE = Covariance(xx=0.15**2, yy=0.15**2, yawyaw=0.2**2)


@dataclass(frozen=True)
class TrackerSettings(Settings):
    odometry: motion.MotionSettings = field(default_factory=motion.MotionSettings)
    sensor: SensorSettings = field(default_factory=SensorSettings)


class Tracker:
    """Its attributes are replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self, settings: TrackerSettings, chart: Chart) -> None:
        self._settings, self._chart = settings, chart
        self.belief = prior()
        self.trust = Trust(Status.WAITING)
        self._placed = False
        self.forget_time()

    def forget_time(self) -> None:
        self.trust, self._search = Trust(self.trust.withheld), Search()
        self._last_used: dict[int, int] = {}

    def place(self, pose: Pose, spread: Covariance, confirmed: bool = True) -> None:
        self.belief = self.belief.placed(pose, spread).loosened(_LEAST_DOUBT)
        self._placed, self.trust = True, Trust(None if confirmed else Status.WAITING)
        self.forget_time()

    def loosen(self, extra: Covariance) -> None:
        self.belief = self.belief.loosened(extra)

    def move(self, step: Twist, seconds: float) -> None:
        self.belief = motion.predict(self.belief, step, seconds, self._settings.odometry)
        if self.trust.withheld:
            self._search = self._search.moved(step)

    def fuse(self, reading: Reading, view: View) -> list[Verdict]:
        verdicts, matches = [], []
        for sighting in reading.sightings:
            if refusal := self._refusal(sighting):
                verdicts.append(Verdict(reading.stamp, sighting, refusal))
            else:
                matches.append(self._match(sighting, reading.stamp))
        if not matches:
            return verdicts
        if self.trust.withheld:
            self._search = self._search.seen(reading.stamp, matches, view, self._settings.sensor)
            if fix := self._search.fix():
                self.place(*fix)
        if not self._placed:
            return verdicts + [Verdict(reading.stamp, match.sighting, Outcome.NO_POSE) for match in matches]
        return verdicts + self._correct(reading.stamp, matches, view)

    def _refusal(self, sighting: Sighting) -> Outcome | None:
        if not usable(sighting):
            return Outcome.INVALID
        if sighting.id == UNKNOWN_ID:
            return Outcome.UNMATCHED
        return None if sighting.id in self._chart.by_id else Outcome.NOT_ON_MAP

    def _match(self, sighting: Sighting, stamp: int) -> Match:
        """Sightings of one landmark in quick succession share most of their error."""
        since = (stamp - self._last_used.get(sighting.id, -math.inf)) / SECOND
        return Match(sighting, self._chart.by_id[sighting.id], 1 + 4 * math.exp(-since / 1.3))

    def _correct(self, stamp: int, matches: list[Match], view: View) -> list[Verdict]:
        sensor = self._settings.sensor
        belief, fits = correct(self.belief, matches, view, sensor)
        scores = [(match.landmark.id, fit.score) for match, fit in zip(matches, fits, strict=True)]
        agreeing, against = (
            [n for n, score in scores if (score > DISAGREES) is bad] for bad in (False, True)
        )
        self.trust = self.trust.after(stamp, agreeing, against)
        if self.trust.withheld:
            outcomes = [Outcome.NO_POSE] * len(fits)
        else:
            outcomes = [
                Outcome.USED if score <= sensor.outlier_threshold else Outcome.OUTLIER for _, score in scores
            ]
            self._last_used = self._last_used | {
                n: stamp for n, score in scores if score <= sensor.outlier_threshold
            }
            self.belief = belief
            if self.trust.refuted(stamp):
                self._reconsider(matches, view)
        rows = zip(matches, outcomes, fits, strict=True)
        return [Verdict(stamp, match.sighting, outcome, *fit) for match, outcome, fit in rows]

    def _reconsider(self, matches: list[Match], view: View) -> None:
        nudged = self.belief.loosened(_NUDGE)
        if all(fit.score < 9 for fit in correct(nudged, matches, view, self._settings.sensor)[1]):
            self.belief, self.trust = nudged, Trust()
        else:
            self.trust = Trust(Status.LOST)
            self.forget_time()
