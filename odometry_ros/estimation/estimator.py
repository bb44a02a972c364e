"""Step the tracker through odometry, readings and given poses, which must come in order of stamp.

The tracker takes odometry in strides, and trails the newest sample by the sightings' delay, so that
each reading meets the pose that it shows. Estimates are predicted from there up to each sample.
"""

import copy
import operator
from dataclasses import dataclass, field

from odometry_ros.estimation import motion
from odometry_ros.estimation.belief import MOTION, triangle
from odometry_ros.estimation.chart import Chart
from odometry_ros.estimation.fusion import FusionSettings
from odometry_ros.estimation.hypotheses import ambiguity
from odometry_ros.estimation.sensor import View
from odometry_ros.estimation.track import Track
from odometry_ros.estimation.tracker import Tracker
from odometry_ros.geometry import ORIGIN, STILL, Covariance, Pose, advance, arc_between, distance
from odometry_ros.records import (
    SECOND,
    Estimate,
    Event,
    GivenPose,
    OdometrySample,
    Outcome,
    Reading,
    Status,
    Verdict,
)
from odometry_ros.settings import Settings, setting

Result = Estimate | Verdict

_STRIDE = SECOND // 10
# A new map is tied to the start pose by its first landmarks, so the follower waits while they are taken.
_SURVEY, _UNMOVED = SECOND, 0.01
_LONGEST_DELAY = 1.0
_USUAL_DOUBT = Covariance(xx=0.1**2, yy=0.1**2, yawyaw=0.1**2)
# Sightings cannot tell a late sensor from odometry that runs ahead of the wheels. The estimate
# assumes the first; this share of the motion during the delay is its doubt about that.
_BLAME = 0.6
# An unsure heading bends the ellipse into a banana, which only a wider ellipse holds.
_BEND = 3.0


@dataclass(frozen=True)
class EstimatorSettings(Settings):
    initial_pose: tuple[float, ...] = setting(
        (), "[x, y, yaw] on the map at the first odometry sample. Unset: the robot finds itself.", length=3
    )
    initial_sigma: tuple[float, ...] = setting(
        (),
        "How far off initial_pose may be, as [x, y, yaw]. Unset: 0.1 m and 0.1 rad.",
        length=3,
        at_least=0.0,
    )
    fusion: FusionSettings = field(default_factory=FusionSettings)


class Estimator:
    def __init__(self, settings: EstimatorSettings, chart: Chart, live: bool) -> None:
        self._settings, self._chart, self._live = settings, chart, live
        self.tracker = Tracker(settings.fusion, chart)
        self._started, self._surveying_until = False, -1
        self._pending: list[Reading | GivenPose] = []
        self._follow(OdometrySample(0, ORIGIN))

    def copy(self) -> "Estimator":
        twin = copy.copy(self)
        twin.tracker, twin._track, twin._pending = (
            self.tracker.copy(),
            self._track.copy(),
            [*self._pending],
        )
        return twin

    def step(self, event: Event) -> list[Result]:
        """Readings and poses take effect with the odometry sample that follows them."""
        if not isinstance(event, OdometrySample):
            self._pending.append(event)
            return []
        if not self._started:
            self._start(event)
        elif unseen := self._track.append(event):
            spread = unseen.forward**2 + unseen.left**2
            self.tracker.fusion.loosen(Covariance(xx=spread, yy=spread, yawyaw=unseen.turn**2))
        results = self._stride(event.stamp) if self._pending or event.stamp >= self._due else []
        if self._status is not Status.WAITING:
            results.append(self._estimate(event))
        return results

    def set_clock(self, stamp: int) -> None:
        """Call the moment of the newest odometry sample by another stamp."""
        self._move_to(self._track.newest.stamp)
        self._follow(self._track.newest._replace(stamp=stamp))
        self._pending, self._surveying_until = [], -1
        self.tracker.forget_time()

    def _follow(self, sample: OdometrySample) -> None:
        self._track = Track(sample)
        self._anchor, self._anchor_pose, self._due = sample.stamp, sample.pose, sample.stamp
        self._velocity = STILL

    def _start(self, first: OdometrySample) -> None:
        self._follow(first)
        self._started = True
        if self._settings.fusion.mapping.mapping and not self._chart:
            self._surveying_until = first.stamp + _SURVEY
        if self._settings.initial_pose:
            x, y, yaw = self._settings.initial_sigma or (0.1, 0.1, 0.1)
            travelled = distance(ORIGIN, first.pose) > 0.05 or abs(first.pose.yaw) > 0.1
            restarted = self._live and travelled and len(self._chart) > 0
            spread = Covariance(xx=x * x, yy=y * y, yawyaw=yaw * yaw)
            self.tracker.place(Pose(*self._settings.initial_pose), spread, confirmed=not restarted)
        elif not self._chart:
            self.tracker.place(first.pose, Covariance())

    def _stride(self, stamp: int) -> list[Result]:
        results: list[Result] = []
        for event in self._pending:
            if isinstance(event, Reading):
                results += self._fuse(event)
            else:
                self._move_to(event.stamp)
                self.tracker.place(
                    event.pose, event.covariance if event.covariance.proper() else _USUAL_DOUBT
                )
        self._pending, self._due = [], stamp + _STRIDE
        self._move_to(stamp - self._delay())
        self._track.forget_before(self._anchor)
        belief, self._status = self.tracker.fusion.belief, self.tracker.trust.status(stamp)
        if stamp < self._surveying_until and self.tracker.fusion.odometer < _UNMOVED:
            self._status = Status.WAITING
        self._pose, self._errors, self._lag = belief.pose, belief.motion_errors, self._delay() / SECOND
        self._covariance = self._chart.anywhere if self._status is Status.LOST else self._spread_at(stamp)
        return results

    def _spread_at(self, stamp: int) -> Covariance:
        fusion = self.tracker.fusion
        covariance = fusion.belief.covariance
        if stamp > self._anchor:
            stride = fusion.stride(
                arc_between(self._anchor_pose, self._track.pose), (stamp - self._anchor) / SECOND
            )
            _, rows, noise = motion.linearised(fusion.belief, stride)
            covariance = rows @ covariance[: MOTION.stop, : MOTION.stop] @ rows.T + noise
        xx, xy, xyaw, yy, yyaw, yawyaw = map(operator.add, triangle(covariance), ambiguity(fusion.hypotheses))
        bend = _BEND * (xyaw * xyaw + yyaw * yyaw)
        return Covariance(xx + bend, xy, xyaw, yy + bend, yyaw, yawyaw)

    def _estimate(self, sample: OdometrySample) -> Estimate:
        seconds, start = (sample.stamp - self._anchor) / SECOND, self._pose
        if seconds <= 0:
            return Estimate(sample.stamp, start, self._covariance, self._status, sample.pose)
        step = motion.corrected(arc_between(self._anchor_pose, self._track.pose), seconds, self._errors)
        pose, share = advance(start, step), _BLAME * min(self._lag / seconds, 1.0)
        x, y, yaw = share * (pose.x - start.x), share * (pose.y - start.y), share * step.turn
        xx, xy, xyaw, yy, yyaw, yawyaw = self._covariance
        spread = Covariance(
            xx + x * x, xy + x * y, xyaw + x * yaw, yy + y * y, yyaw + y * yaw, yawyaw + yaw * yaw
        )
        return Estimate(sample.stamp, pose, spread, self._status, sample.pose)

    def _fuse(self, reading: Reading) -> list[Verdict]:
        self._move_to(reading.stamp - self._delay())
        lag = (reading.stamp - self._anchor) / SECOND
        if lag < -0.5:  # from before the first odometry
            return [Verdict(reading.stamp, sighting, Outcome.NO_ODOMETRY) for sighting in reading.sightings]
        return self.tracker.fuse(reading, View(reading.mount, self._velocity, lag))

    def _delay(self) -> int:
        return int(min(max(self.tracker.fusion.belief.sensor_errors.delay, 0.0), _LONGEST_DELAY) * SECOND)

    def _move_to(self, stamp: int) -> None:
        if stamp > self._anchor:
            pose, velocity = self._track.at(stamp), self._track.velocity(stamp)
            step, seconds = arc_between(self._anchor_pose, pose), (stamp - self._anchor) / SECOND
            self.tracker.move(step, seconds, velocity.turn - self._velocity.turn)
            self._anchor, self._anchor_pose, self._velocity = stamp, pose, velocity
