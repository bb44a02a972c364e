"""Odometry whose distance comes from the wheels, and whose turns come from a gyro."""

import math

from odometry_ros.core.clock import JITTER
from odometry_ros.core.geometry import ORIGIN, STILL, Covariance, Twist, advance, arc_between
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.core.resets import is_reset, with_first_velocity, with_velocity
from odometry_ros.wheels.dead_reckoning import AT_REST, AT_START, OdometrySettings
from odometry_ros.wheels.gyro import faults
from odometry_ros.wheels.gyro.disputes import RateDispute, ScaleDispute
from odometry_ros.wheels.gyro.filter import GyroFilter, Stretch
from odometry_ros.wheels.gyro.monitor import GyroMonitor
from odometry_ros.wheels.gyro.rest import RestDetector
from odometry_ros.wheels.gyro.stream import GyroStream

_STRETCH = 1.0  # s
_STRETCH_AT_REST = 0.5  # s
_NEW_BIAS = 0.005  # rad/s; no hand turns a robot so evenly
_CATCH_UP = 0.3  # s
_CATCH_UP_RATE = 0.5  # rad/s
_SLIDE = 0.1  # metres that the robot may slide while the wheels miss a radian
_LONG_GAP = 1.0  # s


class GyroFusion:
    """It follows the poses of any odometry, so it serves every drive. Readings go to `stream`."""

    def __init__(self, settings: OdometrySettings) -> None:
        self.stream = GyroStream()
        self.filter = GyroFilter(AT_START)
        self.monitor = GyroMonitor(self.stream)
        self.velocity_covariance = AT_REST
        """The covariance of the last sample's forward, left and turn rates."""
        self._slip = settings.wheel_noise**2 / 2 + settings.slip_noise**2
        self._rest = RestDetector()
        self._scale_dispute = ScaleDispute()
        self._rate_dispute = RateDispute()
        self._stretch = Stretch()
        self._last: OdometrySample | None = None
        self._has_one_sample = False
        self._pose = ORIGIN
        self._velocity = STILL
        self._placed = False
        self._knows_of_band = False
        self._was_driving = False
        self._owed = 0.0
        """A correction of the heading, which is paid out smoothly while the robot moves."""
        self._refused = math.inf
        """The gyro's rate in the last stretch at rest, if the filter would not take that for the bias."""

    def reset(self) -> None:
        """Make the present pose the origin. What was learned is kept."""
        self._pose = ORIGIN
        self._owed = 0.0
        self._placed = True
        self.filter.place(AT_START)
        self.monitor.settle()
        self._scale_dispute.settle()
        self._rate_dispute.settle()

    def change_source(self) -> None:
        """Expect the next sample from other odometry. The pose goes on from where it is."""
        self._last = None

    def update(self, sample: OdometrySample) -> OdometrySample | None:
        """Return the fused sample, or None for a stamp that repeats or was overtaken."""
        last = self._last
        if last and 0 <= last.stamp - sample.stamp < JITTER:
            return None
        if last and self._has_one_sample:
            last = with_first_velocity(last, sample)
        self._has_one_sample = last is None
        self._last = with_velocity(last, sample) if last else sample
        angle = self.stream.angle_until(sample.stamp)
        if last is None:
            if not self._placed:
                self._pose = sample.pose
                self._placed = True
                self.filter.place(sample.covariance if sample.covariance.proper() else AT_START)
            return self._sample(sample.stamp, STILL)
        seconds = abs(sample.stamp - last.stamp) / SECOND
        wheels = arc_between(last.pose, sample.pose)
        if sample.stamp < last.stamp:
            seconds = JITTER / SECOND
        elif is_reset(last, sample):
            wheels = self._velocity.scaled(min(seconds, _STRETCH))
        elif angle and seconds > _LONG_GAP:  # two poses do not show the whole turns between them
            angle = wheels.turn + math.remainder(angle - wheels.turn, math.tau)
        turn, by_gyro = self._turn(seconds, wheels, angle)
        dispute = self._scale_dispute.problem or self._rate_dispute.problem
        dead_band = faults.DEAD_BAND if self.stream.dead_band.found else None
        self.monitor.record(sample.stamp, dispute or dead_band)
        self._move(seconds, wheels, turn, by_gyro)
        return self._sample(sample.stamp, Twist(wheels.forward, wheels.left, turn).scaled(1 / seconds))

    def _sample(self, stamp: int, velocity: Twist) -> OdometrySample:
        return OdometrySample(stamp, self._pose, self.filter.covariance, velocity, self.monitor.in_use)

    def _move(self, seconds: float, wheels: Twist, turn: float, by_gyro: bool) -> None:
        """Move the pose and its covariance on by one step."""
        forward, left, _ = wheels
        paid = 0.0 if self._rest.standing else self._pay(seconds)
        start = self._pose
        self._pose = advance(start, Twist(forward, left, turn + paid))
        self._velocity = wheels.scaled(1 / seconds)
        slip = self._slip * math.hypot(forward, left) + _SLIDE**2 * self._rest.parting * seconds
        move = complex(self._pose.x - start.x, self._pose.y - start.y)
        if by_gyro:
            self.filter.widen(self._scale_dispute.added_variance(turn))
            turning = self.filter.predict(
                Twist(forward, left, turn), seconds, move, slip, self.stream.variance
            )
        else:
            turning = self.filter.predict(wheels, seconds, move, slip, None)
        sliding = AT_REST.xx + slip / seconds**2
        self.velocity_covariance = Covariance(
            xx=sliding, yy=sliding, yawyaw=AT_REST.yawyaw + turning / seconds**2
        )

    def _turn(self, seconds: float, wheels: Twist, angle: float | None) -> tuple[float, bool]:
        """Return the step's turn, and whether it rests on the gyro."""
        monitor = self.monitor
        rest = self._rest
        fallback = self.filter.wheel_turn(wheels) if monitor.passed else wheels.turn
        gyro = None if angle is None else angle - self.filter.bias * seconds
        was_still = rest.still
        hidden = None
        if angle is not None and not was_still:
            hidden = self.stream.dead_band.hidden_turn(seconds, angle, wheels.turn)
        if not self._knows_of_band and self.stream.dead_band.found:
            self._knows_of_band = True
            self.filter.doubt_bias(self.stream.dead_band.width**2 / 3)  # it may lie anywhere in the band
        is_hidden = hidden is not None
        if is_hidden:
            gyro = hidden
        ahead = gyro - fallback if gyro is not None and monitor.trusted else None
        missed = rest.update(seconds, wheels, ahead)
        if gyro is not None and rest.standing:
            gyro = fallback
        turn, correction = monitor.choose(seconds, wheels.turn, fallback, gyro, missed)
        self._owed += correction
        if monitor.misled:
            self._forget(correction)
        suspect = monitor.doubted and self.stream.repeating and not rest.still
        if angle is None or monitor.fault or is_hidden or suspect or rest.still != was_still:
            self._stretch = Stretch()
        else:
            self._stretch = self._stretch.extended(
                seconds, wheels, angle, self.stream.variance, monitor.gyro_rate
            )
        if self._stretch.seconds >= (_STRETCH_AT_REST if rest.still else _STRETCH):
            self._learn(self._stretch)
            self._stretch = Stretch()
        return turn, gyro is not None and not (monitor.fault or is_hidden or rest.standing)

    def _forget(self, correction: float) -> None:
        """Drop all that was concluded from a gyro that has turned out to be faulty."""
        self.filter.forget(correction)
        self._rest.bias_known = False
        self._scale_dispute = ScaleDispute()
        self._rate_dispute = RateDispute()

    def _learn(self, stretch: Stretch) -> None:
        has_just_stopped = self._rest.still and self._was_driving
        self._was_driving = not self._rest.still
        if has_just_stopped and self._rest.bias_known:
            return  # the body may still rock, which would pass for a new bias
        if self._rest.still and self.stream.dead_band.found:
            return  # the band hides the bias
        if self._rest.still:
            self._rate_dispute.rest()
            lack = self._learn_at_rest(stretch._replace(slowest=0.0, fastest=0.0))
        else:
            known = self.filter.calibration()
            self._scale_dispute.judge(stretch, known)
            self.filter.widen(self._rate_dispute.judge(stretch, known))
            lack = self.filter.update(stretch)
        if lack is not None:
            self._refused = math.inf
            self._owed += self.monitor.share(lack)

    def _learn_at_rest(self, stretch: Stretch) -> float | None:
        """An unexpected rate is a turn by hand, unless it is the first or it comes twice alike."""
        lack = self.filter.update(stretch)
        if lack is None:
            rate = stretch.gyro / stretch.seconds
            tolerance = _NEW_BIAS + 3 * math.sqrt(stretch.noise) / stretch.seconds
            if not self._rest.bias_known or abs(rate - self._refused) < tolerance:
                self.filter.forget_bias()
                lack = self.filter.update(stretch)
            self._refused = rate
        self._rest.bias_known |= lack is not None
        return lack

    def _pay(self, seconds: float) -> float:
        most = _CATCH_UP_RATE * seconds
        paid = max(-most, min(self._owed * min(seconds / _CATCH_UP, 1.0), most))
        self._owed -= paid
        return paid
