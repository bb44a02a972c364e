"""Step a belief through odometry, readings and given poses, which must come in order of stamp."""

import cmath
import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from odometry_ros.estimation import motion
from odometry_ros.estimation.belief import prior, triangle
from odometry_ros.estimation.correction import Match, correct
from odometry_ros.estimation.first_fix import Glimpse, find_pose
from odometry_ros.estimation.sensor import SensorSettings, View, usable, variances
from odometry_ros.estimation.track import Track
from odometry_ros.estimation.trust import DISAGREES, Trust
from odometry_ros.geometry import ORIGIN, Covariance, Pose, advance, arc_between, between, compose, distance
from odometry_ros.records import (
    SECOND,
    UNKNOWN_ID,
    Estimate,
    Event,
    GivenPose,
    Landmark,
    OdometrySample,
    Outcome,
    Reading,
    Status,
    Verdict,
)
from odometry_ros.settings import Settings, setting

Result = Estimate | Verdict

_STRIDE = SECOND // 10
_LONGEST_DELAY = 1.0
_EXACT = Covariance(xx=1e-8, yy=1e-8, yawyaw=1e-8)
_BUMP = Covariance(xx=0.15**2, yy=0.15**2, yawyaw=0.2**2)


@dataclass(frozen=True)
class EstimatorSettings(Settings):
    initial_pose: tuple[float, ...] = setting(
        (), "[x, y, yaw] on the map at the first odometry sample. Unset: the robot finds itself.", length=3
    )
    initial_sigma: tuple[float, ...] = setting(
        (), "How far off initial_pose may be, as [x, y, yaw]. Unset: 0.1 m and 0.1 rad.", length=3, at_least=0.0
    )
    odometry: motion.MotionSettings = field(default_factory=motion.MotionSettings)
    sensor: SensorSettings = field(default_factory=SensorSettings)


class Estimator:
    def __init__(self, settings: EstimatorSettings, landmarks: Mapping[int, Landmark], live: bool) -> None:
        self._settings, self._landmarks, self._live = settings, landmarks, live
        self.belief = prior()
        self._placed = False
        self._trust = Trust(Status.WAITING)
        self._track: Track = None  # type: ignore[assignment]
        self._anchor, self._anchor_pose = 0, ORIGIN
        self._pending: list[Reading | GivenPose] = []
        self._last_used: dict[int, int] = {}
        self._recent: list[tuple[int, Glimpse]] = []
        self._due = 0

    def copy(self) -> "Estimator":
        twin = copy.copy(self)
        twin._track = self._track and self._track.copy()
        twin._pending, twin._recent = self._pending.copy(), self._recent.copy()
        twin._last_used = self._last_used.copy()
        return twin

    def step(self, event: Event) -> list[Result]:
        if not isinstance(event, OdometrySample):
            self._pending.append(event)
            return []
        if self._track is None:
            self._start(event)
        elif unseen := self._track.append(event):
            spread = unseen.forward**2 + unseen.left**2
            self.belief = self.belief.loosened(Covariance(xx=spread, yy=spread, yawyaw=unseen.turn**2))
        results: list[Result] = []
        if self._pending or event.stamp >= self._due:
            for pending in self._pending:
                if isinstance(pending, Reading):
                    results += self._fuse(pending)
                else:
                    self._move_to(pending.stamp)
                    self._place(pending.pose, pending.covariance, Trust())
            self._pending = []
            self._move_to(event.stamp - self._delay())
            self._track.forget_before(self._anchor)
            self._refresh(event.stamp)
        status = self._trust.status(event.stamp)
        if status is not Status.WAITING:
            step = arc_between(self._anchor_pose, self._track.pose)
            pose = advance(self._pose, motion.corrected(step, (event.stamp - self._anchor) / SECOND, self._errors))
            results.append(Estimate(event.stamp, pose, self._covariance, status, event.pose))
        return results

    def set_clock(self, stamp: int) -> None:
        """Call the moment of the newest odometry sample by another stamp."""
        self._move_to(self._track.newest.stamp)
        self._track = Track(self._track.newest._replace(stamp=stamp))
        self._anchor, self._anchor_pose, self._due = stamp, self._track.pose, stamp
        self._pending, self._recent, self._last_used, self._trust = [], [], {}, Trust(self._trust.withheld)

    def _refresh(self, stamp: int) -> None:
        self._due = stamp + _STRIDE
        self._pose, self._errors = self.belief.pose, self.belief.motion_errors
        step = arc_between(self._anchor_pose, self._track.pose)
        ahead = motion.predict(self.belief, step, (stamp - self._anchor) / SECOND, self._settings.odometry)
        dx, dy, da = (0.6 * (ahead.mean[:3] - self.belief.mean[:3])).tolist()
        da = 0.6 * step.turn
        doubt = dx * dx, dx * dy, dx * da, dy * dy, dy * da, da * da
        self._covariance = Covariance._make(map(sum, zip(triangle(ahead.covariance), doubt, strict=True)))

    def _start(self, first: OdometrySample) -> None:
        self._track = Track(first)
        self._anchor, self._anchor_pose = first.stamp, first.pose
        settings = self._settings
        if settings.initial_pose:
            x, y, yaw = (sigma**2 for sigma in settings.initial_sigma or (0.1, 0.1, 0.1))
            travelled = distance(ORIGIN, first.pose) > 0.05 or abs(first.pose.yaw) > 0.1
            restarted = self._live and travelled and self._landmarks
            self._place(Pose(*settings.initial_pose), Covariance(xx=x, yy=y, yawyaw=yaw), Trust(Status.WAITING if restarted else None))
        elif not self._landmarks:
            self._place(first.pose, _EXACT, Trust())

    def _place(self, pose: Pose, covariance: Covariance, trust: Trust) -> None:
        self.belief = self.belief.placed(pose, covariance).loosened(_EXACT)
        self._placed, self._trust, self._recent, self._last_used = True, trust, [], {}

    def _delay(self) -> int:
        return int(min(max(self.belief.sensor_errors.delay, 0.0), _LONGEST_DELAY) * SECOND)

    def _move_to(self, stamp: int) -> None:
        stamp = min(stamp, self._track.newest.stamp)
        if stamp > self._anchor:
            pose = self._track.at(stamp)
            step, seconds = arc_between(self._anchor_pose, pose), (stamp - self._anchor) / SECOND
            self.belief = motion.predict(self.belief, step, seconds, self._settings.odometry)
            self._anchor, self._anchor_pose = stamp, pose

    def _fuse(self, reading: Reading) -> list[Verdict]:
        stamp = reading.stamp
        self._move_to(stamp - self._delay())
        view = View(reading.mount, self._track.velocity(self._anchor), (stamp - self._anchor) / SECOND)
        verdicts, matches = [], []
        for sighting in reading.sightings:
            if not usable(sighting):
                verdicts.append(Verdict(stamp, sighting, Outcome.INVALID))
            elif view.lag < -0.5:
                verdicts.append(Verdict(stamp, sighting, Outcome.NO_ODOMETRY))
            elif landmark := self._landmarks.get(sighting.id):
                since = (stamp - self._last_used[sighting.id]) / SECOND if sighting.id in self._last_used else 99
                matches.append(Match(sighting, landmark, 1 + 4 * math.exp(-since / 1.3)))
            else:
                outcome = Outcome.UNMATCHED if sighting.id == UNKNOWN_ID else Outcome.NOT_ON_MAP
                verdicts.append(Verdict(stamp, sighting, outcome))
        if not matches:
            return verdicts
        sensor = self._settings.sensor
        if self._placed:
            belief, fits = correct(self.belief, matches, view, sensor)
            agreeing = [m.landmark.id for m, fit in zip(matches, fits, strict=True) if fit.score <= DISAGREES]
            against = [m.landmark.id for m, fit in zip(matches, fits, strict=True) if fit.score > DISAGREES]
            self._trust = self._trust.after(stamp, agreeing, against)
            for match, fit in zip(matches, fits, strict=True):
                used = fit.score <= sensor.outlier_threshold and not self._trust.withheld
                verdicts.append(Verdict(stamp, match.sighting, Outcome.USED if used else Outcome.OUTLIER, *fit))
                if used:
                    self._last_used[match.landmark.id] = stamp
            if not self._trust.withheld:
                self.belief = belief
                if self._trust.refuted(stamp):
                    bumped = self.belief.loosened(_BUMP)
                    if all(fit.score < 9 for fit in correct(bumped, matches, view, sensor)[1]):
                        self.belief, self._trust = bumped, Trust()
                    else:
                        self._trust, self._recent = Trust(Status.LOST), []
        else:
            verdicts += [Verdict(stamp, match.sighting, Outcome.NO_POSE) for match in matches]
        if self._trust.withheld:
            at = compose(self._anchor_pose, reading.mount)
            for match in matches:
                r, bearing = match.sighting[:2]
                if not math.isnan(r + bearing):
                    a, b = variances(match.sighting, r, view, sensor)
                    point = complex(at.x, at.y) + cmath.rect(r, at.yaw + bearing)
                    self._recent.append((stamp, Glimpse(match.landmark, point, math.sqrt(a + b * r * r))))
            self._recent = [each for each in self._recent if stamp - each[0] < 2 * SECOND]
            local = [
                g._replace(point=complex(*between(self._anchor_pose, Pose(g.point.real, g.point.imag))[:2]))
                for _, g in self._recent
            ]
            if fix := find_pose(local):
                self._place(*fix, Trust(agreed_at=stamp))
        return verdicts
