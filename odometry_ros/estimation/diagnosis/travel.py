"""The last minutes of odometry, as running totals that can be scaled and shifted in time."""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, wrap_all
from odometry_ros.estimation.diagnosis.setups import KnownErrors

# So many samples are kept, at least this many seconds apart.
_KEPT = 4000
_PERIOD = 0.095
_CREEP = 0.004  # m/s or rad/s


class Totals(NamedTuple):
    """At each time: the motion so far in the robot's own frame, and the same without signs."""

    t: np.ndarray
    forward: np.ndarray
    left: np.ndarray
    turn: np.ndarray
    travelled: np.ndarray
    turned: np.ndarray

    def motion(self, times: np.ndarray, typical_range: float) -> np.ndarray:
        """A running measure of how much the view has changed, in radians."""
        travelled, turned = np.interp(times, self.t, self.travelled), np.interp(times, self.t, self.turned)
        return travelled / typical_range + turned


class Travel:
    def __init__(self, known: KnownErrors) -> None:
        self._known = known
        self._new: list[float] = []
        self._totals = np.zeros((len(Totals._fields), 0))
        self.pose = ORIGIN
        self.last = -math.inf
        self.travelled = self.turned = self.driven = 0.0
        """Metres, radians and seconds of driving so far."""

    def add(self, t: float, pose: Pose) -> None:
        if t < self.last + _PERIOD:
            return
        if self._new:
            step, turn = (
                math.dist(pose[:2], self.pose[:2]),
                abs(math.remainder(pose[2] - self.pose[2], math.tau)),
            )
            if step + turn > _CREEP * (t - self.last):
                self.travelled += step
                self.turned += turn
                self.driven += t - self.last
        self.pose, self.last = pose, t
        self._new += (t, *pose)
        if len(self._new) > 4 * _KEPT:
            self.totals()

    def totals(self) -> Totals:
        if len(self._new) > 4 or not self._totals.size:
            t, x, y, yaw = np.array(self._new).reshape(-1, 4).T
            del self._new[:-4]
            turn = wrap_all(yaw[1:] - yaw[:-1])
            step = (x[1:] - x[:-1] + 1j * (y[1:] - y[:-1])) * np.exp(-1j * (yaw[:-1] + turn / 2))
            step *= 1 + self._known.distance_scale
            turn *= 1 + self._known.turn_scale
            sums = np.cumsum([step.real, step.imag, turn, np.abs(step), np.abs(turn)], axis=1)
            old = self._totals if self._totals.size else np.array([[t[0], 0.0, 0.0, 0.0, 0.0, 0.0]]).T
            self._totals = np.hstack([old[:, -_KEPT:], np.vstack([t[1:], sums + old[1:, -1:]])])
        return Totals(*self._totals)
