"""Notice wheels that turn while the robot stands, as when it pushes at something under the laser's plane.

The wheels' travel in a short period is set against two witnesses: the pose, which a localiser keeps true,
and the scans themselves, which need no localiser.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, advance, between, distance
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.scanning.view import LaserView

# So many periods in a row must show it, since one correction of the pose can look the same.
_PERIODS = 2
_PERIOD = 13 * SECOND // 10
# A period lasts until the wheels have made so many metres, or radians. Less could hide in noise.
_LEAST_TRAVEL = 0.05
_LEAST_TURN = 0.3
# The robot stands if it makes less than this share of the wheels' travel.
_LEAST_SHARE = 0.4
# A scan is cut into sectors of this angle.
_SECTOR = math.radians(10)
# A sector is used if it shows a flat surface of at least so many metres.
_SHORTEST_SURFACE = 0.08
# A surface shows the travel if the cosine between its normal and the travel is at least this.
_FACING = 0.5


class _Start(NamedTuple):
    stamp: int
    pose: Pose
    views: Mapping[str, LaserView]


class StuckDetector:
    def __init__(self) -> None:
        self.reset()

    @property
    def stuck(self) -> bool:
        return self._periods_stuck >= _PERIODS

    def reset(self) -> None:
        self._start: _Start | None = None
        self._last_stamp = 0
        self._travel = ORIGIN
        self._periods_stuck = 0

    def observe(self, sample: OdometrySample, views: Mapping[str, LaserView]) -> None:
        """The sample has the localiser's pose and the wheels' velocity. `views` are the newest, by laser."""
        seconds = (sample.stamp - self._last_stamp) / SECOND
        self._last_stamp = sample.stamp
        if self._start:
            self._travel = advance(self._travel, sample.velocity.scaled(seconds))
            enough = distance(ORIGIN, self._travel) >= _LEAST_TRAVEL or abs(self._travel.yaw) >= _LEAST_TURN
            if sample.stamp - self._start.stamp < _PERIOD or not enough:
                return
            self._judge(self._start, sample.pose, views)
        self._start = _Start(sample.stamp, sample.pose, dict(views))
        self._travel = ORIGIN

    def _judge(self, start: _Start, pose: Pose, views: Mapping[str, LaserView]) -> None:
        """A turn that succeeds proves nothing, since a robot can swivel against what stops it."""
        shift = point_of(self._travel)
        moved = between(start.pose, pose)
        if abs(shift) < _LEAST_TRAVEL:
            self._periods_stuck += abs(moved.yaw) < _LEAST_SHARE * abs(self._travel.yaw)
            return
        pairs = [(start.views[frame], views[frame]) for frame in start.views.keys() & views.keys()]
        pose_stood = distance(ORIGIN, moved) < _LEAST_SHARE * abs(shift)
        stood = pose_stood or any(_scans_stood(*pair, shift) for pair in pairs)
        self._periods_stuck = self._periods_stuck + 1 if stood else 0


def _scans_stood(before: LaserView, after: LaserView, shift: complex) -> bool:
    """Tell whether the surfaces that face the travel are where they were. A plain corridor has none."""
    old = before.placed.scan
    new = after.placed.scan
    if old.stamp == new.stamp:
        return False
    same_bearings = np.rint((old.angles() - new.first_angle) / new.angle_step).astype(int)
    new = new._replace(ranges=new.ranges.take(same_bearings, mode="clip"))  # some drivers vary their beams
    beams = max(round(_SECTOR / abs(old.angle_step)), 3)
    sectors = np.arange(len(old.ranges) // beams * beams).reshape(-1, beams)
    sectors = sectors[(old.hits() & new.hits())[sectors[:, [0, beams // 2, -1]]].all(axis=1)]
    directions = np.exp(1j * (before.placed.mount.yaw + old.angles()))
    first, middle, last = (old.ranges[sectors[:, n]] * directions[sectors[:, n]] for n in (0, beams // 2, -1))
    lengths = np.abs(last - first)
    normals = 1j * (last - first) / lengths
    flat = np.abs(((middle - first) * normals.conj()).real) < lengths / 4
    facing = np.abs((shift * normals.conj()).real) > _FACING * abs(shift)
    telling = sectors[flat & facing & (lengths > _SHORTEST_SURFACE)]
    if len(telling) < 2:
        return False
    changes = np.where(old.hits(), old.ranges, math.nan) - np.where(new.hits(), new.ranges, math.nan)
    unchanged = np.abs(np.nanmedian(changes[telling], axis=1)) < _LEAST_SHARE * _FACING * abs(shift)
    return bool(unchanged.mean() > 2 / 3)
