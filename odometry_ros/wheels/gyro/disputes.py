"""Find where the gyro and the wheels disagree, and neither can be shown to be wrong.

The filter blames every difference on the wheels, so it cannot judge this. Slip is brief or irregular,
while a wrong scale or a changed bias is regular. In a regular disagreement the heading still follows the
gyro, but its variance grows until it covers the wheels' heading too.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from odometry_ros.core.problems import Problem
from odometry_ros.wheels.gyro import faults
from odometry_ros.wheels.gyro.filter import Calibration, Stretch

_SIGMAS = 3.0
"""A difference is real at so many sigmas. One that is no problem is also covered at so many, not at one."""
_MAJORITY = 0.75
_ALIKE = 0.2
"""Values are regular if the majority of them lie within this share of their median."""
_MEMORY = 30  # stretches
_LEARNABLE = 0.8
"""The smaller of the two turns may be this share of the larger: a scale error under 20% is no problem."""
_UNDERSTEER = 0.3  # s²/m²; the understeer gradient of a car on a slippery floor
_LEAST_CURVATURE = 0.5  # rad/m; on a gentler curve, unequal wheels look like a wrong scale
_NOTABLE = 0.25  # rad; a smaller turn, or a smaller disagreement, is not worth naming
_LASTING = 4  # stretches; slip is over sooner
_LEAST_GRIP = 0.25
"""Wheels that slip for long in a tight turn still turn the robot by this share of their own turn."""


def _regular_value(values: Sequence[float], weights: Sequence[float], slack: ArrayLike = 0.0) -> float | None:
    """Return the weighted median, if the majority of the weight lies near it, give or take the slack."""
    order = np.argsort(values)
    ranked = np.array(values)[order]
    shares = np.array(weights)[order] / sum(weights)
    median = float(ranked[np.searchsorted(shares.cumsum(), 0.5)])
    near = abs(np.subtract(values, median)) <= np.add(slack, _ALIKE * abs(median))
    return median if np.average(near, weights=weights) >= _MAJORITY else None


def _understeer(speed: float) -> float:
    """Return how many times further a car may steer than it turns, by the bicycle model."""
    return 1 + _UNDERSTEER * speed**2


def _coverage(problem: Problem | None) -> float:
    """Return the share of a disagreement that counts as the heading's standard deviation."""
    return 1.0 if problem else 1 / _SIGMAS


class ScaleDispute:
    """The gyro's turns are a constant multiple of the wheels'."""

    def __init__(self) -> None:
        self.problem: Problem | None = None
        self._turns: deque[tuple[float, float, float, float]] = deque(maxlen=_MEMORY)
        """Each turning stretch gives its ratio, the ratio's timing error, its size and its speed."""
        self._error = 0.0
        """The standard deviation of the heading, as a share of a turn."""
        self.settle()

    def settle(self) -> None:
        """Count the turns from here."""
        self._turn = self._net_turn = self._squares = self._variance = 0.0

    def judge(self, stretch: Stretch, known: Calibration) -> None:
        gyro = stretch.gyro - known.bias * stretch.seconds - known.drift * stretch.wheels.forward
        wheels = stretch.wheels.turn
        size = max(abs(gyro), abs(wheels))
        # The noise that the filter has learned is not used, because a wrong scale inflates it.
        noise = (
            known._replace(level=1.0).noise_variance(stretch) + known.covariance[0, 0] * stretch.seconds**2
        )
        if not wheels or size**2 < _SIGMAS**2 * noise or size < _LEAST_CURVATURE * stretch.metres:
            return
        ratio_error = stretch.timing_error / abs(wheels)
        self._turns.append((gyro / wheels, ratio_error, size, stretch.metres / stretch.seconds))
        ratios, ratio_errors, sizes, speeds = zip(*self._turns, strict=True)
        # The largest stretch may be a single slip, so the others must suffice.
        if sum(sizes) - max(sizes) < 2 * _NOTABLE:
            return
        ratio = _regular_value(ratios, sizes, ratio_errors)
        if ratio is None or ratio <= 0:
            self._error = self._error if self.problem else 0.0
            return
        understeer = float(np.average(list(map(_understeer, speeds)), weights=sizes))
        unexplained = min(ratio * understeer, 1.0) if ratio < 1 else 1 / ratio
        # To begin, a problem must pass the limit by the ratio's standard error. So it does not come and go.
        doubt = 0.0 if self.problem else (noise / size / sum(sizes)) ** 0.5
        self.problem = faults.scale(ratio) if unexplained < _LEARNABLE * (1 - doubt) else None
        explained = ratio < 1 and not self.problem
        self._error = _coverage(self.problem) * abs(1 - 1 / (unexplained if explained else ratio))

    def added_variance(self, turn: float) -> float:
        """Return what a step adds to the heading's variance.

        The errors of turns in one direction add up. A turn back undoes them, but must add variance too,
        because a localizer may have corrected the heading in between.
        """
        before = self._turn if self._turn * turn > 0 else 0.0
        self._turn = before + turn
        self._net_turn += turn
        growth = max(self._turn**2 - before**2, self._net_turn**2 - self._squares)
        self._squares += growth
        added = max(self._error**2 * growth, self._error**2 * self._squares - self._variance)
        self._variance += added
        return added


class RateDispute:
    """The gyro and the wheels agreed, and have since been parting at a steady rate.

    They are compared by the calibration from before they parted, because the filter soon explains it away.
    """

    def __init__(self) -> None:
        self._agreements = 0
        self.settle()

    def settle(self) -> None:
        """End the present disagreement."""
        self.problem: Problem | None = None
        self._evidence = 0.0
        """The sum of the residuals in sigmas, less one for each (Page's CUSUM test). It is capped."""
        self._before: Calibration | None = None
        self._recent: deque[Stretch] = deque(maxlen=2 * _LASTING)
        self._sensitivities = np.zeros(3)
        self._seconds = self._parted = self._noise = self._variance = 0.0

    def rest(self) -> None:
        """Take in a stretch at rest. It shows the bias, and so ends any disagreement."""
        self._agreements += 1
        self.settle()

    def judge(self, stretch: Stretch, known: Calibration) -> float:
        """Take in a stretch, and return what it adds to the heading's variance."""
        before = self._before or known
        residual = before.residual(stretch)
        noise = before.noise_variance(stretch)
        direction = math.copysign(1.0, self._parted or residual)
        self._evidence = min(self._evidence + direction * residual / math.sqrt(noise) - 1, _SIGMAS)
        if self._evidence <= 0:
            self._agreements += 1
            self.settle()
            return 0.0
        self._before = before
        self._recent.append(stretch)
        self._seconds += stretch.seconds
        self._parted += residual
        self._noise += noise
        self._sensitivities += stretch.sensitivities
        if not self._is_real(before):
            return 0.0
        if abs(self._steady_rate(before)) * self._seconds > _NOTABLE and not self._may_be_slip(before):
            self.problem = faults.DRIFT
        added = max((_coverage(self.problem) * self._parted) ** 2 - self._variance, 0.0)
        self._variance += added
        return added

    def _is_real(self, before: Calibration) -> bool:
        """Tell whether the disagreement has lasted, and is more than noise or a poor calibration."""
        if min(self._agreements, len(self._recent)) < _LASTING:
            return False
        untested = before.untested_drift * self._sensitivities[2]
        expected = self._noise + before.model_variance(self._sensitivities) + untested**2
        return bool(self._parted**2 > _SIGMAS**2 * expected)

    def _steady_rate(self, before: Calibration) -> float:
        """Return how fast the two have lately been parting, or zero if that varies."""
        rates = [before.residual(stretch) / stretch.seconds for stretch in self._recent]
        noises = [before.noise_variance(stretch) ** 0.5 / stretch.seconds for stretch in self._recent]
        return _regular_value(rates, [1.0] * len(rates), np.median(noises)) or 0.0

    def _may_be_slip(self, before: Calibration) -> bool:
        """Tell whether the robot often turned less far than its wheels, as in a tight or a fast turn."""
        slips = 0
        for stretch in self._recent:
            gyro = stretch.gyro - before.bias * stretch.seconds
            wheels = gyro - before.residual(stretch)
            is_tight = abs(wheels) > _LEAST_CURVATURE * stretch.metres
            grip = _LEAST_GRIP if is_tight else _LEARNABLE / _understeer(stretch.metres / stretch.seconds)
            slips += grip * wheels**2 < gyro * wheels < wheels**2
        return slips > (1 - _MAJORITY) * len(self._recent)
