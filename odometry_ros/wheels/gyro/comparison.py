"""Compare the last seconds of the gyro's turns with the wheels', to find mistakes in the set-up.

Wheels that slip differ from the gyro in no regular way. A wrong sign, unit or clock leaves a pattern.
"""

import math
from collections import deque

import numpy as np

from odometry_ros.core.problems import Problem
from odometry_ros.wheels.gyro import faults

_BIN = 0.2  # s
_RECENT, _HISTORY, _LONGEST_LAG = 20, 60, 12  # bins
_CLEAR_TURN = 0.2  # rad; wheels do not show this much by noise alone
_LASTING = 3  # bins
_SLUGGISH = 1  # bins by which a sound robot may follow its steering
_ALIKE, _AGREEING = 0.9, 0.7  # correlations
_TRACK = 3.0  # the wheels' turns may be off by up to this factor
_NO_BIAS = 0.1  # rad/s; less may be a bias that has not been learned yet
_DEGREES = math.degrees(1.0)


class Comparison:
    def __init__(self) -> None:
        self.fault: Problem | None = None
        self.passed = False
        """Whether a turn has shown that the gyro's sign and unit are not wrong."""
        self._bins: deque[tuple[float, float]] = deque(maxlen=_HISTORY)
        self._leads: deque[float] = deque([0.0], maxlen=_HISTORY)
        self._seconds = self._wheels = self._gyro = 0.0
        self._unfelt: float | None = 0.0
        """How far the wheels have turned without the gyro. None once it has followed them."""

    def add(self, seconds: float, wheels: float, gyro: float, lead: float) -> None:
        """One step's two turns, and how far the gyro has led the heading away from the wheels' in all."""
        self._seconds, self._wheels, self._gyro = (
            self._seconds + seconds,
            self._wheels + wheels,
            self._gyro + gyro,
        )
        if self._seconds < _BIN:
            return
        self._bins.append((self._wheels / self._seconds, self._gyro / self._seconds))
        self._leads.append(lead)
        self._seconds = self._wheels = self._gyro = 0.0
        if self._bins[-1][0] or abs(self._bins[-1][1]) * _TRACK > _CLEAR_TURN:
            self._judge(*np.array(self._bins).T)

    def settle(self) -> None:
        self._leads = deque([0.0], maxlen=_HISTORY)

    def sound_lead(self) -> float:
        """The lead from before the fault can have begun."""
        return self._leads[0] if self._unfelt is None else 0.0

    def _judge(self, all_wheels: np.ndarray, all_gyro: np.ndarray) -> None:
        wheels = all_wheels[-_RECENT:]
        gyro = all_gyro[-_RECENT:]
        ww, wg, gg = float(wheels @ wheels) + 1e-12, float(wheels @ gyro), float(gyro @ gyro) + 1e-12
        alike = wg / math.sqrt(ww * gg)
        ratio = math.sqrt(gg / ww)
        turned = _BIN * float(np.ptp(np.append(0.0, wheels).cumsum()))
        lasting = int((abs(wheels) > abs(wheels).max() / 10).sum()) >= _LASTING
        regular = lasting and abs(alike) > _ALIKE
        if regular and 0.4 < ratio / _DEGREES < _TRACK and turned * ratio > 10 * _CLEAR_TURN:
            self.fault = faults.UNITS
        elif turned < _CLEAR_TURN or ratio > _TRACK**2:
            return
        elif self._lagging(all_wheels, all_gyro):
            self.fault = faults.CLOCK
        elif regular and alike < 0 and 1 / _TRACK < ratio < _TRACK and abs(gyro).max() > _NO_BIAS:
            self.fault = faults.SIGN
        elif alike > _AGREEING and ratio > 1 / _TRACK:
            self.fault = None
            self.passed = True
            self._unfelt = None
        elif not self.fault:
            self.passed |= lasting and (alike > -0.5 or ratio < 1 / _TRACK)
            if self._unfelt is not None and ratio < 1 / _TRACK**2:
                self._unfelt += _BIN * abs(wheels[-1])
                self.fault = faults.AXIS if self._unfelt > math.pi else None

    def _lagging(self, wheels: np.ndarray, gyro: np.ndarray) -> bool:
        """It takes a clear case to say so, and another to take that back."""
        stamped, shifted = _misfits(wheels, gyro)
        if self.fault is faults.CLOCK:
            return not stamped < shifted / 4
        return 4 * shifted < stamped and shifted < 1 - _ALIKE and stamped > (1 - _ALIKE) / 2


def _whole_turn(rates: np.ndarray) -> bool:
    """Whether a turn began and ended. A gyro that only begins late may show wheels that spun at first."""
    sizes = abs(rates)
    peak = int(sizes.argmax())
    ends = max(sizes[: peak + 1].min(), sizes[peak:].min())
    return bool(_BIN * sizes.sum() > 2 * _CLEAR_TURN and ends < sizes[peak] / 4)


def _misfits(wheels: np.ndarray, gyro: np.ndarray) -> tuple[float, float]:
    """The share of the turns that no common scale explains: as stamped, and at the best other lag."""
    lags = _LONGEST_LAG
    size = len(wheels)
    if size < 2 * lags or not (_whole_turn(wheels) and _whole_turn(gyro)):
        return 1.0, 1.0
    ones = np.ones(size)
    wg, ww, gg = (
        np.correlate(a, b, "full")[size - 1 - lags : size + lags]
        for a, b in ((wheels, gyro), (wheels**2, ones), (ones, gyro**2))
    )
    misfits = 1 - wg**2 / (ww * gg + 1e-12)
    others = np.where((wg > 0) & (ww > ww[lags] / 2) & (gg > gg[lags] / 2), misfits, 1.0)
    near = slice(lags - _SLUGGISH, lags + _SLUGGISH + 1)
    stamped = min(misfits[lags], others[near].min())
    return float(stamped), float(np.delete(others, near).min())
