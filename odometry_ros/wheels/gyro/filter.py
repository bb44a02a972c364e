"""An error-state Kalman filter for the gyro's bias, the wheels' errors and the pose's covariance.

Over a stretch of T seconds, in which the wheels drive S metres and turn W radians, the gyro turns

    G = bias T + (1 + turn_scale) W + drift S + noise.

At rest only the bias is left. As the gyro warms up, its bias approaches bias + warming exponentially.
The position is never corrected, since odometry must not jump.

Further reading: Roumeliotis, Sukhatme and Bekey, "Circumventing Dynamic Modeling: Evaluation of the
Error-State Kalman Filter applied to Mobile Robot Localization".
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import STILL, Covariance, Twist, slip_covariance

_STATES = 9
_YAW, _BIAS, _TURN_SCALE, _DRIFT, _WARMING, _GYRO_SCALE, _DISTANCE_SCALE = range(2, _STATES)
_POSE = slice(_BIAS)
_CALIBRATION = slice(_BIAS, _DRIFT + 1)
# These are standard deviations at the start. Nothing here can measure the last two.
_PRIORS = {
    _BIAS: 0.005,  # rad/s
    _TURN_SCALE: 0.2,
    _DRIFT: 0.04,  # rad/m
    _WARMING: 0.007,  # rad/s
    _GYRO_SCALE: 0.01,
    _DISTANCE_SCALE: 0.015,
}
_WARM_UP = 200.0  # s; the time constant of the warming
_BIAS_WALK = 5e-5  # rad/s after a second
_SCALE_WALK = 0.01  # after a radian
_DRIFT_WALK = 3e-4  # rad/m after a metre
_GYRO_NOISE = 3e-4  # rad/√s, at least
_HEADING_NOISE = 0.01  # rad/√m, of the wheels
_TURN_NOISE = 0.05  # rad/√rad, of the wheels
_ENCODER_STEP = 0.003  # rad
_TIMING = 0.1  # s by which the wheels may lead or lag
_FIRST_LEVEL = 4.0  # the factor on the wheels' variance, before it is learned
_LEVEL_MEMORY = 8  # stretches
_WORST_DRIFT = 0.15  # rad/m; the standard deviation among small robots with uneven tyres
_RAW = 3.0  # standard deviations that show a gyro whose driver takes off no bias
_BATCH = 0.04  # s; quicker steps move the covariance on together, which saves time
_SLIP = 3.0  # standard deviations


class Stretch(NamedTuple):
    """What the wheels and the gyro measured over several steps. Single steps are too coarse to compare."""

    seconds: float = 0.0
    wheels: Twist = STILL
    gyro: float = 0.0
    """The gyro's turn, with its bias."""
    noise: float = 0.0
    """The variance of that turn."""
    slowest: float = math.inf
    fastest: float = -math.inf
    """The gyro's lowest and highest rates. They are smoothed, because shaking is no change of course."""

    def extended(self, seconds: float, wheels: Twist, gyro: float, noise: float, rate: float) -> "Stretch":
        forward, left, turn = self.wheels
        return Stretch(
            self.seconds + seconds,
            Twist(forward + wheels.forward, left + wheels.left, turn + wheels.turn),
            self.gyro + gyro,
            self.noise + noise,
            min(self.slowest, rate),
            max(self.fastest, rate),
        )

    @property
    def metres(self) -> float:
        return math.hypot(self.wheels.forward, self.wheels.left)

    @property
    def timing_error(self) -> float:
        """Return how far the turns may differ as the rate changes, since one sensor lags."""
        return _TIMING * (self.fastest - self.slowest)

    @property
    def sensitivities(self) -> tuple[float, float, float]:
        """Return the derivatives of the gyro's turn by the bias, the turn scale and the drift."""
        return self.seconds, self.wheels.turn, self.wheels.forward


class Calibration(NamedTuple):
    """What the filter knew at one moment of how the gyro and the wheels differ."""

    bias: float
    turn_scale: float
    drift: float
    covariance: np.ndarray
    level: float
    """The factor on the variance of the wheels' turns."""

    def residual(self, stretch: Stretch) -> float:
        """Return how much further the gyro turned than expected."""
        _, turn, forward = stretch.sensitivities
        return (
            stretch.gyro - self.bias * stretch.seconds - (1 + self.turn_scale) * turn - self.drift * forward
        )

    def slip_variance(self, stretch: Stretch) -> float:
        return self.level * (_wheel_variance(stretch.metres, stretch.wheels.turn) + stretch.timing_error**2)

    def noise_variance(self, stretch: Stretch) -> float:
        """Return the variance that the residual would have if the calibration were exact."""
        encoders = min(abs(stretch.wheels.turn) + stretch.metres, _ENCODER_STEP) ** 2
        return stretch.noise + _GYRO_NOISE**2 * stretch.seconds + self.slip_variance(stretch) + encoders

    def model_variance(self, sensitivities: np.ndarray) -> float:
        """Return the variance that the calibration's own errors add to a residual."""
        return float(sensitivities @ self.covariance @ sensitivities)

    @property
    def untested_drift(self) -> float:
        """Return the drift that the prior may still hide, in rad/m. Some wheels are very unequal."""
        variance = float(self.covariance[2, 2])
        odds = variance / max(_PRIORS[_DRIFT] ** 2 - variance, 1e-12)
        # Without the prior, the estimate would be larger by the first term, and less sure by the second.
        return min(math.hypot(self.drift * odds, math.sqrt(variance * odds)), _WORST_DRIFT)


class GyroFilter:
    def __init__(self, covariance: Covariance) -> None:
        self._p = np.zeros((_STATES, _STATES))
        self.place(covariance)
        self.forget()

    def place(self, covariance: Covariance) -> None:
        """Start the pose anew, with this covariance."""
        self._decorrelate(_POSE)
        self._p[_POSE, _POSE] = covariance.rows()
        self._waited = 0.0
        self._steps: list[tuple[float, ...]] = []
        self.covariance = covariance
        """The covariance of the pose. Its heading's variance never falls."""

    def forget(self, turn: float = 0.0) -> None:
        """Drop all that the gyro taught, and put the heading in doubt by this turn."""
        self.widen(turn**2)
        self.bias = self.turn_scale = self.drift = self._warming = 0.0
        self._warmth = 0.0
        """The share of the warming that has happened."""
        self._level = _FIRST_LEVEL
        self._bias_prior = _PRIORS[_BIAS] ** 2
        for state, sigma in _PRIORS.items():
            self._decorrelate(state)
            self._p[state, state] = sigma**2

    def forget_bias(self) -> None:
        self._decorrelate(_BIAS)
        self._p[_BIAS, _BIAS] = self._bias_prior = 1.0

    def doubt_bias(self, variance: float) -> None:
        """Add to the bias's variance."""
        self._p[_BIAS, _BIAS] += variance

    def widen(self, variance: float) -> None:
        """Add to the heading's variance, for an error that the filter does not model."""
        if variance:
            self._p[_YAW, _YAW] += variance
            self.covariance = self.covariance._replace(yawyaw=self.covariance.yawyaw + variance)

    def calibration(self) -> Calibration:
        covariance = self._p[_CALIBRATION, _CALIBRATION].copy()
        return Calibration(self.bias, self.turn_scale, self.drift, covariance, self._level)

    def learned(self) -> dict[str, tuple[float, float]]:
        """Return each value with its standard deviation."""
        values = {"bias": self.bias, "turn_scale": self.turn_scale, "drift": self.drift}
        sigmas = np.sqrt(self._p.diagonal()[_CALIBRATION]).tolist()
        return {name: (value, sigma) for (name, value), sigma in zip(values.items(), sigmas, strict=True)}

    def wheel_turn(self, step: Twist) -> float:
        return (1 + self.turn_scale) * step.turn + self.drift * step.forward

    def predict(
        self, step: Twist, seconds: float, move: complex, slip: float, gyro_noise: float | None
    ) -> float:
        """Take in a move by x + iy with a variance of `slip`, and return the variance of the step's turn.

        Without `gyro_noise`, the turn is the wheels'.
        """
        metres = math.hypot(step.forward, step.left)
        if gyro_noise is None:
            turning = self._level * _wheel_variance(metres, step.turn)
            by_errors = 0.0, step.turn, step.forward, 0.0, 0.0
        else:
            turning = gyro_noise + _GYRO_NOISE**2 * seconds
            by_errors = -seconds, 0.0, 0.0, 0.0, step.turn
        self._steps.append((seconds, metres, abs(step.turn), move.real, move.imag, slip, turning, *by_errors))
        self._waited += seconds
        if self._waited >= _BATCH:
            self._propagate()
        return turning

    def update(self, stretch: Stretch) -> float | None:
        """Learn from a stretch, and return what the heading lacks. Return None if the wheels slipped."""
        self._propagate()
        known = self.calibration()
        h = np.zeros(_STATES)
        h[_CALIBRATION] = stretch.sensitivities
        error = known.residual(stretch)
        variance = known.noise_variance(stretch)
        total = known.model_variance(h[_CALIBRATION]) + variance
        surprise = min(error**2 / total, _SLIP**2)
        wheels_share = known.slip_variance(stretch) / total
        self._level = max(self._level * (1 + (surprise - 1) * wheels_share / _LEVEL_MEMORY), 1.0)
        if surprise == _SLIP**2:
            return None
        return self._correct(h, error, variance) + self._revise_prior()

    def _decorrelate(self, states: int | slice) -> None:
        self._p[states] = self._p[:, states] = 0.0

    def _propagate(self) -> None:
        if not self._steps:
            return
        seconds, metres, turned, dx, dy, slip, turning, *by_errors = map(sum, zip(*self._steps, strict=True))
        self._steps = []
        self._waited = 0.0
        warmed = -math.expm1(-seconds / _WARM_UP)
        self.bias += warmed * self._warming
        self._warming *= 1 - warmed
        self._warmth += warmed * (1 - self._warmth)
        jacobian = np.eye(_STATES)
        jacobian[_YAW, _BIAS:_DISTANCE_SCALE] = by_errors
        jacobian[:_YAW, _YAW] = -dy, dx
        jacobian[:_YAW, _DISTANCE_SCALE] = dx, dy
        jacobian[_BIAS, _WARMING] = warmed
        jacobian[_WARMING, _WARMING] = 1 - warmed
        self._p = p = jacobian @ self._p @ jacobian.T
        p[_POSE, _POSE] += Covariance(
            *slip_covariance((slip, 0, 0, slip, 0, turning), dx, dy, 1.0, 0.0)
        ).rows()
        p[_BIAS, _BIAS] += _BIAS_WALK**2 * seconds
        p[_TURN_SCALE, _TURN_SCALE] += _SCALE_WALK**2 * turned
        p[_DRIFT, _DRIFT] += _DRIFT_WALK**2 * metres
        *others, yaw = Covariance.from_rows(p[_POSE, _POSE].tolist())
        # Consumers take a falling variance for a reset.
        self.covariance = Covariance._make((*others, max(yaw, self.covariance.yawyaw)))

    def _revise_prior(self) -> float:
        """A raw gyro's bias may be many times the usual, so its prior follows the data (empirical Bayes)."""
        by_warming = (self._warmth * _PRIORS[_WARMING]) ** 2
        old = self._bias_prior + by_warming
        doubt = float(self._p[_BIAS, _BIAS])
        if doubt > 0.999 * old:
            return 0.0
        # This is what the data alone say of the bias. At one speed, very unequal wheels would look the same.
        factor = old / (old - doubt)
        by_drift = float(self._p[_BIAS, _DRIFT]) / _PRIORS[_DRIFT] ** 2
        value = self.bias * factor
        variance = doubt * factor + (by_drift * factor * _WORST_DRIFT) ** 2
        new = max(value**2 - _RAW**2 * variance, _PRIORS[_BIAS] ** 2 + by_warming)
        if old / 2 < new < 2 * old:
            return 0.0
        # A prior is a measurement of zero. This one puts the new prior in the old one's place.
        self._bias_prior = new - by_warming
        return self._correct(np.eye(_STATES)[_BIAS], -self.bias, old * new / (old - new))

    def _correct(self, h: np.ndarray, error: float, variance: float) -> float:
        spread = self._p @ h
        gain = spread / (h @ spread + variance)
        gain[:_YAW] = gain[_GYRO_SCALE:] = 0.0
        keep = np.eye(_STATES) - np.outer(gain, h)
        self._p = keep @ self._p @ keep.T + variance * np.outer(gain, gain)
        change = (error * gain).tolist()
        self.bias += change[_BIAS]
        self.turn_scale += change[_TURN_SCALE]
        self.drift += change[_DRIFT]
        self._warming += change[_WARMING]
        return float(change[_YAW])


def _wheel_variance(metres: float, turn: float) -> float:
    return _HEADING_NOISE**2 * metres + _TURN_NOISE**2 * abs(turn)
