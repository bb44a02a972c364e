"""Odometry whose distance comes from the wheels, and whose turns come from a gyro."""

import math
from operator import add

from odometry_ros.core.clock import JITTER
from odometry_ros.core.geometry import ORIGIN, STILL, Covariance, Twist, advance, arc_between
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.core.resets import is_reset, with_first_velocity, with_velocity
from odometry_ros.wheels.dead_reckoning import AT_REST, AT_START, OdometrySettings
from odometry_ros.wheels.gyro.filter import GyroFilter
from odometry_ros.wheels.gyro.monitor import GyroMonitor
from odometry_ros.wheels.gyro.rest import RestDetector
from odometry_ros.wheels.gyro.stream import GyroStream

_STRETCH, _STRETCH_AT_REST = 1.0, 0.5  # s
_NEW_BIAS = 0.005  # rad/s; no hand turns a robot so evenly
_CATCH_UP, _CATCH_UP_RATE = 0.3, 0.5  # s and rad/s
_SLIDE = 0.1  # metres that the robot may slide while the wheels miss a radian
_LONG_GAP = 1.0  # s


class GyroFusion:
    """It follows the poses of any odometry, so it serves every drive. Readings go to `stream`."""

    def __init__(self, settings: OdometrySettings) -> None:
        self._slip = settings.wheel_noise**2 / 2 + settings.slip_noise**2
        self.stream, self.filter, self._rest = GyroStream(), GyroFilter(AT_START), RestDetector()
        self.monitor = GyroMonitor(self.stream)
        self._last: OdometrySample | None = None
        self._has_one_sample = False
        self._pose, self._velocity, self._placed = ORIGIN, STILL, False
        self.velocity_covariance = AT_REST
        """Of the last sample's forward, left and turn rates."""
        self._owed = 0.0
        """A correction of the heading, which is paid out smoothly while the robot moves."""
        self._refused = math.inf
        self._begin_stretch()

    def reset(self) -> None:
        """Make the present pose the origin. What was learned is kept."""
        self._pose, self._owed, self._placed = ORIGIN, 0.0, True
        self.filter.place(AT_START)
        self.monitor.settle()

    def change_source(self) -> None:
        """The next sample is from other odometry. The pose goes on from where it is."""
        self._last = None

    def update(self, sample: OdometrySample) -> OdometrySample | None:
        """None for a stamp that repeats, or that was overtaken."""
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
                self._pose, self._placed = sample.pose, True
                self.filter.place(sample.covariance if sample.covariance.proper() else AT_START)
            return OdometrySample(
                sample.stamp, self._pose, self.filter.covariance, STILL, self.monitor.in_use
            )
        seconds = abs(sample.stamp - last.stamp) / SECOND
        wheels = arc_between(last.pose, sample.pose)
        if sample.stamp < last.stamp:
            seconds = JITTER / SECOND
        elif is_reset(last, sample):
            wheels = self._velocity.scaled(min(seconds, _STRETCH))
        elif angle and seconds > _LONG_GAP:  # two poses do not show the whole turns between them
            angle = wheels.turn + math.remainder(angle - wheels.turn, math.tau)
        turn, by_gyro = self._turn(sample.stamp, seconds, wheels, angle)
        paid = 0.0 if self._rest.standing else self._pay(seconds)
        (forward, left, _), start = wheels, self._pose
        self._pose = advance(start, Twist(forward, left, turn + paid))
        self._velocity = wheels.scaled(1 / seconds)
        slip = self._slip * math.hypot(forward, left) + _SLIDE**2 * self._rest.parting * seconds
        move, own = complex(self._pose.x - start.x, self._pose.y - start.y), Twist(forward, left, turn)
        step, noise = (own, self.stream.variance) if by_gyro else (wheels, None)
        turning = self.filter.predict(step, seconds, move, slip, noise)
        sliding = AT_REST.xx + slip / seconds**2
        self.velocity_covariance = Covariance(
            xx=sliding, yy=sliding, yawyaw=AT_REST.yawyaw + turning / seconds**2
        )
        velocity = own.scaled(1 / seconds)
        return OdometrySample(sample.stamp, self._pose, self.filter.covariance, velocity, self.monitor.in_use)

    def _turn(self, stamp: int, seconds: float, wheels: Twist, angle: float | None) -> tuple[float, bool]:
        """The step's turn, and whether it rests on the gyro."""
        monitor, rest, known = self.monitor, self._rest, self.filter
        fallback = known.wheel_turn(wheels) if monitor.passed else wheels.turn
        gyro = None if angle is None else angle - known.bias * seconds
        was_still = rest.still
        missed = rest.update(
            seconds, wheels, gyro - fallback if gyro is not None and monitor.trusted else None
        )
        if gyro is not None and rest.standing:
            gyro = fallback
        turn, correction = monitor.choose(stamp, seconds, wheels.turn, fallback, gyro, missed)
        self._owed += correction
        if monitor.misled:
            known.forget(correction)
            rest.bias_known = False
        suspect = monitor.doubted and self.stream.repeating and not rest.still
        if angle is None or monitor.fault or suspect or rest.still != was_still:
            self._begin_stretch()
        else:
            self._learn(seconds, wheels, angle)
        return turn, gyro is not None and not monitor.fault and not rest.standing

    def _begin_stretch(self) -> None:
        self._wheels, self._angle, self._seconds, self._noise = STILL, 0.0, 0.0, 0.0
        self._slowest, self._fastest = math.inf, -math.inf

    def _learn(self, seconds: float, wheels: Twist, angle: float) -> None:
        """Single steps are too coarse, so they are added up."""
        self._wheels = Twist(*map(add, self._wheels, wheels))
        self._angle, self._seconds = self._angle + angle, self._seconds + seconds
        self._noise += self.stream.variance
        self._slowest, self._fastest = (
            min(self._slowest, angle / seconds),
            max(self._fastest, angle / seconds),
        )
        rest = self._rest
        if self._seconds < (_STRETCH_AT_REST if rest.still else _STRETCH):
            return
        swerve = 0.0 if rest.still else self._fastest - self._slowest
        stretch = self._wheels, self._angle, self._seconds, self._noise, swerve
        lack, mean = self.filter.update(*stretch), self._angle / self._seconds
        if lack is None and rest.still:
            if (
                not rest.bias_known
                or abs(mean - self._refused) < _NEW_BIAS + 3 * math.sqrt(self._noise) / self._seconds
            ):
                self.filter.forget_bias()
                lack = self.filter.update(*stretch)
            self._refused = mean
        if lack is not None:
            self._refused, rest.bias_known = math.inf, rest.bias_known or rest.still
            self._owed += self.monitor.share(lack)
        self._begin_stretch()

    def _pay(self, seconds: float) -> float:
        most = _CATCH_UP_RATE * seconds
        paid = max(-most, min(self._owed * min(seconds / _CATCH_UP, 1.0), most))
        self._owed -= paid
        return paid
