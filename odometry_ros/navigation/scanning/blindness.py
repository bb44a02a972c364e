"""Tell a laser that has stopped seeing from one that has nothing in range.

A scan with hardly an echo is believed only if its driver says "no return" in its usual way, and if neither
the last scans nor the map put anything in range.
"""

import math
from collections import Counter
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Pose, distance, wrap
from odometry_ros.navigation.obstacles.clearance import OCCUPIED, Grid
from odometry_ros.navigation.scanning.view import REACH, View

# What is expected is worked out along so many rays, and to so many metres.
_RAYS, _STEP = 60, 0.025
# An echo is expected only well inside the range of the laser: so far from each limit, as a share of it.
_RANGE_MARGIN = 0.2
# A scan is in doubt if it has fewer echoes than this share of those that are expected.
_FEW_ECHOES = 0.1
# The share of the rays that must expect an echo. A driver that sends +inf states that nothing is there,
# which is easier to believe than a value that it also sends for errors.
_EXPECTED_IF_STATED, _EXPECTED_OTHERWISE = 0.5, 0.02
# After so many metres or radians, a scan must differ from the last one.
_MOTION = 0.02


class BlindnessCheck:
    def __init__(self) -> None:
        self._spellings: Counter[str] = Counter()
        """How often the driver has written "no return" in each way, in scans that showed something too."""
        self._known_points = np.zeros(0, complex)
        self._longest_echo = 0.0
        self._last: tuple[bytes, Pose] | None = None
        """The ranges of the last scan, and where the robot stood when they first came."""
        self._frozen = False

    @property
    def follows_rep_117(self) -> bool:
        """Whether the driver is known to send +inf for no return, so that its other values are errors."""
        return self._spellings["infinite"] > self._spellings.total() / 2

    def forget_places(self) -> None:
        """The robot has been moved, so the last scans tell nothing about the next."""
        self._known_points = np.zeros(0, complex)

    def fault(self, view: View, given: Grid | None, driven: bool) -> str:
        """Return why the scan shows nothing, or "" if it is sound. `driven`: the wheels may be turning."""
        scan = view.placed.scan
        if not scan.free_ranges().any():
            return "its scans hold no valid range"
        hits = scan.hits()
        if hits.any() and self._is_frozen(view, driven):
            return "it repeats one scan while the robot moves"
        if hits.mean() < _FEW_ECHOES and (fault := self._missing_echoes(view, given)):
            return fault
        self._learn(view, hits)
        return ""

    def _is_frozen(self, view: View, driven: bool) -> bool:
        """A simulated laser with no noise repeats itself too, but only while the robot stands."""
        ranges, robot = view.placed.scan.ranges.tobytes(), view.placed.robot
        if self._last is None or self._last[0] != ranges:
            self._last, self._frozen = (ranges, robot), False
        elif driven:
            before = self._last[1]
            self._frozen |= max(distance(before, robot), abs(wrap(robot.yaw - before.yaw))) > _MOTION
        else:
            self._last = ranges, robot
        return self._frozen

    def _missing_echoes(self, view: View, given: Grid | None) -> str:
        scan = view.placed.scan
        echoes = scan.hits().mean()
        stated = scan.no_return == "infinite"
        if not (echoes or stated):
            if self._spellings and scan.no_return not in self._spellings:
                return f"all its ranges are {scan.no_return}"
            if not (self._longest_echo or given):
                return f"it has only sent {scan.no_return}; if nothing is in range, wave a hand before it"
        # A laser that has been seen to work is believed before the map, on which lines may only be drawn.
        expected = self._expected_share(view, None if stated and self._longest_echo else given)
        enough = _EXPECTED_IF_STATED if stated else _EXPECTED_OTHERWISE
        if expected > enough and echoes < _FEW_ECHOES * expected:
            return "it gets no echo from things that are in range"
        return ""

    def _expected_share(self, view: View, given: Grid | None) -> float:
        """Return the share of the beams that should have an echo."""
        scan = view.placed.scan
        angles = scan.angles()[:: math.ceil(len(scan.ranges) / _RAYS)]
        rays = np.exp(1j * (view.placed.laser.yaw + angles))
        farthest = (1 - _RANGE_MARGIN) * min(scan.farthest, REACH)
        ranges = _ranges_to_points(self._known_points - view.eye, rays, abs(scan.angle_step))
        if given:
            # Many lasers see less far than they state.
            reach = min(farthest, self._longest_echo or farthest)
            ranges = np.minimum(ranges, _ranges_on_map(given, view.eye, rays, reach))
        return float(np.mean((ranges > (1 + _RANGE_MARGIN) * scan.nearest) & (ranges < farthest)))

    def _learn(self, view: View, hits: Any) -> None:
        scan = view.placed.scan
        if hits.any():
            self._longest_echo = max(self._longest_echo, scan.ranges[hits].max())
            if scan.no_return:
                self._spellings[scan.no_return] += 1
        # What has come too near to be seen is still there, and hides what lies behind it.
        known = self._known_points
        too_near = known[np.abs(known - view.eye) < (1 + _RANGE_MARGIN) * scan.nearest]
        one_for_each_step = np.unique(np.round(too_near / _STEP)) * _STEP
        self._known_points = np.concatenate([view.points, one_for_each_step])


def _ranges_to_points(points: Any, rays: Any, angle_step: float) -> Any:
    """Return how far each ray from the origin goes. A point is as wide as a step, or as a beam."""
    along_and_across = points * rays.conj()[:, None]
    along = along_and_across.real
    met = (along > 0) & (np.abs(along_and_across.imag) < np.maximum(_STEP, along * angle_step))
    return np.where(met, along, math.inf).min(axis=1, initial=math.inf)


def _ranges_on_map(given: Grid, eye: complex, rays: Any, reach: float) -> Any:
    ranges = np.arange(0.0, reach, max(given.resolution / 2, _STEP))
    met = given.values_at(eye + rays[:, None] * ranges) >= OCCUPIED
    return np.where(met, ranges, math.inf).min(axis=1, initial=math.inf)
