"""The witness of a sensor that measures its own track on the map, as fixes and matched scans do.

The track must have the shape of the odometry's. A heading counts as a second point, some way ahead.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.estimation.diagnosis.explanations import Conclusion
from odometry_ros.estimation.diagnosis.fitting import Work
from odometry_ros.estimation.diagnosis.rigid_fit import TINY, centred, fit_points, shares_of
from odometry_ros.estimation.diagnosis.sample import ODOMETRY_MISS, Misses, Sample, Window, squared
from odometry_ros.estimation.diagnosis.setups import Term
from odometry_ros.estimation.diagnosis.travel import Totals
from odometry_ros.estimation.diagnosis.witness import DATA_IN_WINDOW, Testimonies, Witness, thinned


class TrackPoint(NamedTuple):
    """The sensor's own pose on the map. A yaw of NaN was not measured."""

    pose: Pose
    mount: Pose
    sigma: float
    """How far off its position may be, as far as the sensor says."""
    stretch: int = 0
    """Points with different numbers are of tracks that were found apart from each other."""


class TrackWitness(Witness):
    def __init__(self, delay: float) -> None:
        self.delay = delay

    def continues(self, last: TrackPoint, new: TrackPoint) -> bool:
        return last.stretch == new.stretch

    def window(self, testimonies: Testimonies, totals: Totals) -> Window:
        """Its rows are time, whether it is a heading, the pose, the mount and the sigma."""
        times = np.array([t for t, _ in testimonies])
        scatter = _scatter(times, np.array([complex(*point.pose[:2]) for _, point in testimonies]))
        rows = []
        for index in thinned(times, totals, 1.0, DATA_IN_WINDOW // 2):
            t, (pose, mount, sigma, _) = testimonies[index]
            for is_heading in range(1 if math.isnan(pose.yaw) else 2):
                rows.append((t, is_heading, *pose, *mount, max(sigma, scatter)))
        table = np.array(rows).T
        return Window.of(table, _typical(table[-1]), totals)

    def sample(self, windows: Sequence[Window], totals: Totals, earlier: Conclusion) -> Work[Sample]:
        yield from ()
        return TrackSample(windows, totals)


class TrackSample(Sample):
    def __init__(self, windows: Sequence[Window], totals: Totals) -> None:
        _, is_heading, x, y, yaw, arm_x, arm_y, mount_yaw, sigmas = np.hstack([each.rows for each in windows])
        super().__init__(windows, totals, is_heading.astype(int), _typical(sigmas))
        self.weights = 2 * self.weights
        self.terms = (
            Sample.terms | {Term.MAP, Term.MIRROR, Term.ARM} | ({Term.MOUNT} if is_heading.any() else set())
        )
        self._places = x + 1j * y
        self._arms = arm_x + 1j * arm_y
        self._mount_yaws = mount_yaw
        self._is_heading = is_heading
        self._directions = np.where(is_heading, np.exp(1j * np.nan_to_num(yaw)), 0.0)
        shares = shares_of(self, self.weights)
        spreads = np.sqrt(self.sums(shares * squared(centred(self, self._places, shares))))[self.part]
        # The odometry's own random error grows with the size of the window's track.
        self._sigmas = np.hypot(sigmas, ODOMETRY_MISS * spreads)

    def misses(self, setups: Array) -> Misses:
        term = setups.T[:, :, None]
        positions, headings, covered = self.path(setups)
        sigmas = np.hypot(self._sigmas * term[Term.MAP], ODOMETRY_MISS / 2)
        lever = sigmas / ODOMETRY_MISS
        tips = lever * self._is_heading * np.exp(1j * (self._mount_yaws + term[Term.MOUNT]))
        seen = positions + headings * (self._arms + term[Term.ARM] + tips)
        targets = self._places * term[Term.MAP] + lever * self._directions
        targets = targets.real + 1j * targets.imag * term[Term.MIRROR]
        gaps, _ = fit_points(self, seen, targets, sigmas, self.weights * covered + TINY)
        return Misses(gaps / sigmas, covered)


def _typical(sigmas: Array) -> float:
    """The robot must drive further to show anything to a coarser sensor."""
    return max(1.0, float(np.median(sigmas)) / ODOMETRY_MISS)


def _scatter(times: Array, places: Array) -> float:
    """Return how far the places lie from the line between their neighbours. No mistake changes that."""
    if len(times) < 4:
        return 0.0
    shares = (times[1:-1] - times[:-2]) / np.maximum(times[2:] - times[:-2], TINY)
    return float(np.median(np.abs(places[1:-1] - places[:-2] - shares * (places[2:] - places[:-2]))))
