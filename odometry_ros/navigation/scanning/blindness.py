"""Tell a laser that has stopped seeing from one that has nothing in range.

A scan with hardly an echo is believed only if its driver says "no return" in its usual way, and if neither
the last scans nor the map put anything in range.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from odometry_ros.navigation.scanning.view import REACH, LaserView

# What is expected is worked out along so many rays.
_RAYS = 180
# A point of a scan stands for a surface of this half-width, in metres.
_POINT_SIZE = 0.025
# An echo is expected only well inside the range of the laser: so far from each limit, as a share of it.
_RANGE_MARGIN = 0.2
# A scan is in doubt if it has fewer echoes than this share of those that are expected.
_FEW_ECHOES = 0.1
# So large a share of the rays must expect an echo, for the laser to count as blind.
_EXPECTED = 0.012
# A driver that sends +inf states that nothing is there, which is easier to believe.
_EXPECTED_IF_STATED = 0.5
_WAVE = "if nothing is in range, wave a hand before it"
_NO_ECHO = f"it gets no echo from things that were in range; {_WAVE}"


class BlindnessCheck:
    def __init__(self) -> None:
        self._spellings: Counter[str] = Counter()
        """It counts each way in which the driver has written "no return", in scans that showed something."""
        self._longest_echo = 0.0
        self._last_points = np.zeros(0, complex)
        self._too_near = np.zeros(0, complex)
        """This has come too near to be seen. It is still there, and hides what lies behind it."""
        self._gone_dark = False

    @property
    def follows_rep_117(self) -> bool:
        """Tell whether the driver is known to send +inf for no return, so that other values are errors."""
        return self._spellings["infinite"] > self._spellings.total() / 2

    def forget_places(self) -> None:
        """The robot has been moved, so the last scans tell nothing about the next."""
        self._last_points = self._too_near = np.zeros(0, complex)

    def fault(self, view: LaserView, standing: Callable[[], Any]) -> str:
        """Return why the scan shows nothing, or "" if it is sound.

        `standing` gives the points of the last sound scan that did not move. A hand may vanish at once.
        """
        scan = view.placed.scan
        if not scan.free_ranges().any():
            return "its scans hold no valid range"
        hits = scan.hits()
        if not hits.any() and (fault := self._unusual_silence(view)):
            return fault
        if hits.mean() < _FEW_ECHOES and self._misses_echoes(view, standing()):
            self._gone_dark = True
            return _NO_ECHO
        self._learn(view, hits)
        return ""

    def _unusual_silence(self, view: LaserView) -> str:
        """Return what speaks against a scan with no echo at all, wherever the robot may be."""
        spelling = view.placed.scan.no_return
        if self._gone_dark:
            return _NO_ECHO
        if spelling == "infinite":
            return ""
        if self._spellings and spelling not in self._spellings:
            return f"all its ranges are {spelling}"
        if not (self._longest_echo or view.given):
            return f"it has only sent {spelling}; {_WAVE}"
        return ""

    def _misses_echoes(self, view: LaserView, standing: Any) -> bool:
        scan = view.placed.scan
        echoes = scan.hits().mean()
        stated = scan.no_return == "infinite"
        angles = scan.angles()[:: math.ceil(len(scan.ranges) / _RAYS)]
        rays = np.exp(1j * (view.placed.laser.yaw + angles))
        farthest = (1 - _RANGE_MARGIN) * min(scan.farthest, REACH)
        known = np.concatenate([standing, self._too_near])
        ranges = _ranges_to_points(known - view.eye, rays, abs(scan.angle_step))
        # Lines on the map may only be drawn. So a laser that shows that it works is believed before the map.
        works = echoes or (stated and self._longest_echo)
        if view.given and not works:
            reach = min(farthest, self._longest_echo or farthest)  # many lasers see less far than they state
            ranges = np.minimum(ranges, view.given.cast(view.eye, rays, reach))
        expected = np.mean((ranges > (1 + _RANGE_MARGIN) * scan.nearest) & (ranges < farthest))
        enough = _EXPECTED_IF_STATED if stated else _EXPECTED
        return bool(expected > enough and echoes < _FEW_ECHOES * expected)

    def _learn(self, view: LaserView, hits: Any) -> None:
        scan = view.placed.scan
        self._gone_dark = False
        if hits.any():
            self._longest_echo = max(self._longest_echo, scan.ranges[hits].max())
            if scan.no_return:
                self._spellings[scan.no_return] += 1
        known = np.concatenate([self._last_points, self._too_near])
        too_near = known[np.abs(known - view.eye) < (1 + _RANGE_MARGIN) * scan.nearest]
        self._too_near = np.unique(np.round(too_near / _POINT_SIZE)) * _POINT_SIZE
        self._last_points = view.points


def _ranges_to_points(points: Any, rays: Any, angle_step: float) -> Any:
    """Return how far each ray from the origin goes. A far point is as wide as the gap between two beams."""
    along_and_across = points * rays.conj()[:, None]
    along = along_and_across.real
    met = (along > 0) & (np.abs(along_and_across.imag) < np.maximum(_POINT_SIZE, along * angle_step))
    return np.where(met, along, math.inf).min(axis=1, initial=math.inf)
