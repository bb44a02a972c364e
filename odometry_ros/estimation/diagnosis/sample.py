"""Some seconds of one sensor's data, ready to be tried under many set-ups at once.

Points in the plane are complex numbers. Arrays have a row for each set-up and a column for each datum.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.setups import OF_ODOMETRY, Term
from odometry_ros.estimation.diagnosis.travel import Totals

S = TypeVar("S", bound="Sample")

ODOMETRY_MISS = 0.04
"""The radians, or the share of the way, by which sound odometry misses within a window."""
# In seconds: how far apart the points of the robot's path may be, and how far beyond the odometry's ends.
_PATH_STEP = 0.5
# A view that changes by fewer radians than this is of a robot at rest.
_STILL = 0.02


class Window(NamedTuple):
    """A few seconds of data, thinned. Odometry is good enough to hold them together."""

    rows: Array
    """There is a column for each datum. The first row is its time, and the others are the witness's own."""
    typical: float
    """The distance, in metres, over which the sensor's view changes by a radian."""
    motion: float
    """How many radians the view has changed in all."""
    travel: float
    """The part of `motion` that is not turning."""
    details: Any = None

    @classmethod
    def of(cls, rows: Array, typical: float, totals: Totals, details: Any = None) -> "Window":
        ends = rows[0, [0, -1]]
        (motion,) = np.diff(totals.motion(ends, typical))
        (travel,) = np.diff(np.interp(ends, totals.t, totals.travelled))
        return cls(rows, typical, motion, travel / typical, details)

    @property
    def start(self) -> float:
        return float(self.rows[0, 0])

    @property
    def end(self) -> float:
        return float(self.rows[0, -1])

    @property
    def still(self) -> bool:
        return self.motion < _STILL


class Misses(NamedTuple):
    values: Array
    """How far each datum lies from where the set-up expects it, in units of an ordinary miss."""
    usable: Array
    """Whether the datum could be placed at all."""


class Sample:
    """Several windows side by side. Each is one part, which is fitted to the map as a rigid whole."""

    terms = OF_ODOMETRY | {Term.DELAY}
    """The terms of a set-up that these data can show."""
    worst = 10.0
    """Beyond this size, all misses are equally wrong."""
    effort = 1
    """How much work a datum is, compared with a point."""
    patience = 1
    """Data that say less need windows that are this many times longer."""

    def __init__(self, windows: Sequence[Window], totals: Totals, subjects: Array, typical: float) -> None:
        self.windows = windows
        self.totals = totals
        self.typical = typical
        self.t = np.concatenate([window.rows[0] for window in windows])
        self.size = len(self.t)
        self.window = np.repeat(np.arange(len(windows)), [window.rows.shape[1] for window in windows])
        self._subjects = subjects
        self._divide(self.window)
        self._window_starts = self.starts
        # Data of one subject from one place share their errors, so together they count for little more
        # than one. A single datum may be a fluke, and counts for less.
        views = 2 + 2 * np.minimum([window.motion for window in windows], 2.0)
        self.weights = np.minimum(0.5, views[self.window] / np.bincount(self.group)[self.group])
        self._lay_path([(window.start, window.end) for window in windows])

    def misses(self, setups: Array) -> Misses:
        """Fit each part rigidly to the map under each set-up, and return what is left."""
        raise NotImplementedError

    def costs(self, misses: Array) -> Array:
        """Return minus the logarithm of a heavy-tailed likelihood, weighted."""
        return np.asarray(self.weights * np.log1p(np.minimum(squared(misses), self.worst**2)))

    def sums(self, values: Array) -> Array:
        """Add up the values of each part."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def window_sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self._window_starts, axis=-1)

    def cut(self: S, after: float, gap: float) -> tuple[S, Array]:
        """Cut each window so many seconds after its start, as an event such as a slip would.

        In the gap that follows the cut, odometry ties nothing together. Also return which data lie there.
        """
        seconds = self.t - self.t[self._window_starts][self.window] - after
        in_gap = (seconds >= 0) & (seconds < gap)
        labels = np.where(in_gap, seconds, np.where(seconds < 0, -1.0, gap))
        begins = (np.diff(labels, prepend=np.nan) != 0) | (np.diff(self.window, prepend=-1) != 0)
        other = copy.copy(self)
        other._divide(np.cumsum(begins) - 1)
        return other, in_gap

    def joined(self: S) -> S:
        """Return it as one part, for odometry that is good enough."""
        other = copy.copy(self)
        other._divide(np.zeros(self.size, int))
        other._lay_path([(max(self.t[0], self.totals.t[0]), self.t[-1])])
        return other

    def path(self, setups: Array) -> tuple[Array, Array, Array]:
        """Return the robot's position and heading at each datum, and whether the odometry reaches there.

        They are known up to one rigid motion for each part.
        """
        terms = setups.T[
            [Term.DISTANCE, Term.TURN, Term.RADIUS, Term.HALF_TRACK, Term.DRIFT, Term.DELAY], :, None
        ]
        distance, turn, radius, half_track, drift, delay = (
            terms[:, :1] if (terms == terms[:, :1]).all() else terms
        )
        totals = self.totals
        times = self._knots - (delay[:1] if (delay == delay[0]).all() else delay)
        forward = np.interp(times, totals.t, totals.forward)
        left = np.interp(times, totals.t, totals.left)
        yaw = np.interp(times, totals.t, totals.turn)
        if half_track.any():  # a wheel that counts backwards exchanges driving and turning
            exchanged = half_track != 0
            driven = np.where(exchanged, yaw * half_track, forward)
            yaw = np.where(exchanged, forward / np.where(exchanged, half_track, 1.0), yaw)
            forward = driven
        yaw = (yaw * turn + forward * (distance * drift / self.typical)) * radius
        travel = (forward + 1j * left) * (distance * radius)
        steps = (travel[:, 1:] - travel[:, :-1]) * np.exp(0.5j * (yaw[:, 1:] + yaw[:, :-1]))
        positions = np.zeros(yaw.shape, complex)
        np.cumsum(steps, axis=1, out=positions[:, 1:])
        moments = self.t - setups[:, Term.DELAY, None]
        covered = (moments > totals.t[0] - _PATH_STEP) & (moments < totals.t[-1] + _PATH_STEP)
        return positions[:, self._knot_of], np.exp(1j * yaw[:, self._knot_of]), covered

    def _lay_path(self, stretches: Sequence[tuple[float, float]]) -> None:
        """Choose the times at which the robot's path is computed."""
        grids = [np.arange(start, end, _PATH_STEP) for start, end in stretches]
        self._knots = np.unique(np.concatenate([self.t, *grids]))
        self._knot_of = np.searchsorted(self._knots, self.t)

    def _divide(self, part: Array) -> None:
        self.part = part
        self.starts = np.flatnonzero(np.diff(part, prepend=-1))
        self.group = np.unique(self._subjects * (part[-1] + 1) + part, return_inverse=True)[1]
        """Data of one subject in one part form a group."""


def squared(values: Array) -> Array:
    return np.asarray(values.real**2 + values.imag**2)
