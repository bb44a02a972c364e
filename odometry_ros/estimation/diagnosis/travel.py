"""The last minutes of odometry, as running totals that can be scaled and shifted in time."""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import ORIGIN, Pose, distance, wrap, wrap_all
from odometry_ros.estimation.diagnosis.setups import KnownErrors

# So many samples are kept, at least this many seconds apart.
_KEPT = 4000
_PERIOD = 0.095
# Below this speed, in m/s or rad/s, the robot stands still.
_CREEP = 0.004


class Totals(NamedTuple):
    """For each time, these hold the motion so far in the robot's own frame, and the same without signs."""

    t: Array
    forward: Array
    left: Array
    turn: Array
    travelled: Array
    turned: Array

    def motion(self, times: Array, typical_range: float) -> Array:
        """Return a running measure of how much the view has changed, in radians."""
        travelled = np.interp(times, self.t, self.travelled)
        turned = np.interp(times, self.t, self.turned)
        return travelled / typical_range + turned


class Travel:
    def __init__(self, known: KnownErrors) -> None:
        self._known = known
        self._pending: list[tuple[float, float, float, float]] = []
        """The time, x, y and yaw of the last sample that the totals hold, and of those since."""
        self._totals = np.zeros((len(Totals._fields), 0))
        self.pose = ORIGIN
        self.last = -math.inf
        self.travelled = self.turned = self.driven = 0.0
        """Metres, radians and seconds of driving so far."""

    def add(self, t: float, pose: Pose) -> None:
        if t < self.last + _PERIOD:
            return
        if self._pending:
            step = distance(self.pose, pose)
            turn = abs(wrap(pose.yaw - self.pose.yaw))
            if step + turn > _CREEP * (t - self.last):
                self.travelled += step
                self.turned += turn
                self.driven += t - self.last
        self.pose = pose
        self.last = t
        self._pending.append((t, *pose))
        if len(self._pending) > _KEPT:
            self._add_up_pending()

    def totals(self) -> Totals:
        if len(self._pending) > 1 or not self._totals.size:
            self._add_up_pending()
        return Totals(*self._totals)

    def _add_up_pending(self) -> None:
        t, x, y, yaw = np.array(self._pending).reshape(-1, 4).T
        del self._pending[:-1]
        turns = wrap_all(np.diff(yaw))
        headings = yaw[:-1] + turns / 2
        steps = (np.diff(x) + 1j * np.diff(y)) * np.exp(-1j * headings)
        steps *= 1 + self._known.distance_scale
        turns *= 1 + self._known.turn_scale
        if not self._totals.size:
            self._totals = np.array([[t[0], 0.0, 0.0, 0.0, 0.0, 0.0]]).T
        so_far = self._totals[1:, -1:]  # the last column, without its time
        sums = so_far + np.cumsum([steps.real, steps.imag, turns, np.abs(steps), np.abs(turns)], axis=1)
        self._totals = np.hstack([self._totals[:, -_KEPT:], np.vstack([t[1:], sums])])
