"""The head of a laser that turns while the robot moves, so that each beam has a pose of its own."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.geometry import wrap
from odometry_ros.core.records import SECOND, TruePose

Numbers = NDArray[np.float64]
Cast = Callable[[NDArray[np.complex128], Numbers], Numbers]
"""It takes the origin and the heading of each beam, and returns their ranges."""


class TurningHead:
    """It turns anticlockwise, once for each scan."""

    def __init__(self, cast: Cast, angles: Numbers, rate: float) -> None:
        self.beam_time = float(angles[1] - angles[0]) / math.tau / rate
        self._cast = cast
        self._angles = angles
        self._period = round(SECOND / rate)
        self._delays = np.arange(len(angles)) * self.beam_time * SECOND
        self._before: TruePose | None = None
        self._begin(0)

    def turn(self, now: TruePose) -> tuple[int, Numbers] | None:
        """Cast the beams that are due. If that ends a scan, return its first beam's stamp and its ranges."""
        if self._before is None:
            self._begin(now.stamp)
        elif now.stamp >= self._began + 2 * self._period:  # scans that were missed are not made up for
            self._begin(now.stamp - self._period)
        before = self._before or now
        self._before = now
        self._catch_up(before, now)
        if len(self._ranges) < len(self._angles):
            return None
        finished = self._began, self._ranges
        self._begin(self._began + self._period)
        self._catch_up(before, now)
        return finished

    def _begin(self, stamp: int) -> None:
        self._began = stamp
        self._ranges: Numbers = np.empty(0)

    def _catch_up(self, before: TruePose, now: TruePose) -> None:
        """Between two steps, the laser moves and turns evenly."""
        elapsed = now.stamp - self._began
        due = slice(len(self._ranges), int(np.searchsorted(self._delays, elapsed, side="right")))
        if due.start >= due.stop:
            return
        share_back = (elapsed - self._delays[due]) / max(now.stamp - before.stamp, 1)
        place = complex(now.pose.x, now.pose.y)
        origins = place + share_back * (complex(before.pose.x, before.pose.y) - place)
        yaws = now.pose.yaw + share_back * wrap(before.pose.yaw - now.pose.yaw)
        self._ranges = np.concatenate([self._ranges, self._cast(origins, yaws + self._angles[due])])
