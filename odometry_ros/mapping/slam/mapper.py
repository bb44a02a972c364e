"""Place each scan by the last few, and hand those that show something new to the network of keyframes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import ORIGIN, Pose, between, compose
from odometry_ros.mapping.fitting import Surfaces
from odometry_ros.mapping.slam.beam_order import gain_if_last_beam_first
from odometry_ros.mapping.slam.cloud import CloudWalls
from odometry_ros.mapping.slam.keyframes import Keyframe, OdometryScan
from odometry_ros.mapping.slam.matching import FITS, Placement, SearchWindow, place, search
from odometry_ros.mapping.slam.network import RECENT, KeyframeNetwork
from odometry_ros.mapping.slam.odometry import odometry_information

# A scan becomes a keyframe once the laser has moved or turned this far.
_KEYFRAME_STEP = SearchWindow(metres=0.2, radians=0.17)
# After every so many keyframes, a loop closure is sought.
_CLOSURE_PERIOD = 3
# With a smaller share of its points on walls, a scan is also searched for, since real odometry jolts.
_FITS_WELL = 0.75
_JOLT = SearchWindow(metres=0.5, radians=0.6)
# A scan with so many points should fit the ones before it, unless the robot has moved far.
_RICH = 30
# The share on walls falls by this much only if the robot drives into a new view, or is carried.
_FALL = 0.2
_STANDING = SearchWindow(metres=0.005, radians=0.01)
_SURPRISE = SearchWindow(metres=0.1, radians=0.15)


class ScanPlace(NamedTuple):
    """Where a scan was taken. It is tied to a keyframe, so it moves along when a loop is closed."""

    keyframe: int
    offset: Pose
    as_matched: Pose
    """Its pose before any loop that it closed."""
    hits: float
    is_keyframe: bool
    is_unfamiliar: bool = False
    """It sees much, but not what it saw a moment ago. The robot may have been carried."""


class ScanMapper:
    def __init__(self, earlier_map: Surfaces | None = None, skips_unfamiliar: bool = False) -> None:
        """An `earlier_map` holds the new one in its frame.

        With `skips_unfamiliar`, a scan that suddenly shows another place is kept off the map.
        """
        self.network = KeyframeNetwork()
        self._earlier_map = earlier_map
        self._skips_unfamiliar = skips_unfamiliar
        self._last: tuple[Pose, ScanPlace] | None = None
        """The last scan's pose by the odometry, and its place."""
        self._familiar_hits = 0.0
        """The share on walls of the last scan that was not strange."""
        self._reverse_order = 0.0
        """It is positive if the laser takes its last beam first."""

    def pose_of(self, scan: ScanPlace) -> Pose:
        return compose(self.network.pose(scan.keyframe), scan.offset)

    def add(self, scan: OdometryScan, known_pose: Pose | None = None) -> ScanPlace:
        """Place the next scan. The first needs a `known_pose`, and so does one after a break."""
        placed = self._begin_at(scan, known_pose) if known_pose else self._place(scan)
        self._last = scan.by_odometry, placed
        return placed

    def remake_keyframes(self, scans: Sequence[OdometryScan]) -> None:
        """`scans` are those of the keyframes, perhaps read again with a better calibration."""
        self.network.replace_keyframes([self._keyframe(scan) for scan in scans])

    def _keyframe(self, scan: OdometryScan) -> Keyframe:
        return Keyframe.of(scan, last_beam_first=self._reverse_order > 0)

    def _begin_at(self, scan: OdometryScan, pose: Pose) -> ScanPlace:
        self.network.begin_at(self._keyframe(scan), pose)
        self._familiar_hits = 0.0
        return ScanPlace(len(self.network.keyframes) - 1, ORIGIN, pose, hits=1.0, is_keyframe=True)

    def _place(self, scan: OdometryScan) -> ScanPlace:
        assert self._last
        network = self.network
        last_odometry, last = self._last
        step = network.odometry_errors.applied(between(last_odometry, scan.by_odometry))
        guess = compose(self.pose_of(last), step)
        match = self._match(scan, guess, odometry_information(step, scan.has_gyro))

        last_view = self._last_view_of(scan.laser)
        should_fit = last_view is not None and len(scan.points) >= _RICH and not _exceeds(step, _JOLT)
        has_fallen = self._skips_unfamiliar and self._fit_has_fallen(
            last, step, between(guess, match.pose), match.hits
        )
        is_unfamiliar = should_fit and (match.hits < FITS or has_fallen)
        if is_unfamiliar:
            is_keyframe = not self._skips_unfamiliar
            match = match._replace(pose=guess)
        else:
            is_keyframe = last_view is None or is_new_view(between(last_view, match.pose))
            self._familiar_hits = match.hits

        if is_keyframe:
            self._add_keyframe(scan, match)
        offset = ORIGIN if is_keyframe else between(network.pose(-1), match.pose)
        return ScanPlace(
            len(network.keyframes) - 1, offset, match.pose, match.hits, is_keyframe, is_unfamiliar
        )

    def _match(self, scan: OdometryScan, guess: Pose, prior: Array) -> Placement:
        walls = CloudWalls(self.network.keyframes[-RECENT:], self.network.poses[-RECENT:])
        points = scan.deskewed(last_beam_first=self._reverse_order > 0)
        match = place(walls, points, guess, prior)
        if match.hits < _FITS_WELL:
            found = place(walls, points, search(walls, points, guess, _JOLT).pose, prior)
            # The poorer both fits are, the more they differ by chance.
            if found.hits > match.hits + 0.1 * (1 - match.hits) + 0.02:
                match = found
        if match.hits < FITS:
            return Placement(guess, np.zeros((3, 3)), match.hits, 0.0)
        return match

    def _fit_has_fallen(self, last: ScanPlace, step: Pose, surprise: Pose, hits: float) -> bool:
        """Tell whether the fit has fallen, and driving into a new view does not explain that.

        A robot that was carried along a wall still fits that wall.
        """
        is_driven = _exceeds(step, _STANDING) and not _exceeds(surprise, _SURPRISE) and not last.is_unfamiliar
        return hits < self._familiar_hits - _FALL and not is_driven

    def _last_view_of(self, laser: str) -> Pose | None:
        """Return the pose of this laser's newest keyframe, if it has a recent one."""
        for age, keyframe in enumerate(reversed(self.network.keyframes[-RECENT:]), start=1):
            if keyframe.scan.laser == laser:
                return self.network.pose(-age)
        return None

    def _add_keyframe(self, scan: OdometryScan, match: Placement) -> None:
        network = self.network
        index = len(network.keyframes)
        network.extend(self._keyframe(scan), match)
        if abs(self._reverse_order) < 1:
            self._learn_beam_order(earlier=max(index - _CLOSURE_PERIOD, 0))
        if self._earlier_map:
            network.anchor(self._earlier_map)
        if not index % _CLOSURE_PERIOD:
            network.close_loop()

    def _learn_beam_order(self, earlier: int) -> None:
        keyframes = self.network.keyframes
        step = between(self.network.pose(earlier), self.network.pose(-1))
        was_reversed = self._reverse_order > 0
        self._reverse_order += gain_if_last_beam_first(keyframes[earlier].scan, keyframes[-1].scan, step)
        if was_reversed != (self._reverse_order > 0):
            self.remake_keyframes([each.scan for each in keyframes])


def is_new_view(step: Pose) -> bool:
    """Tell whether the laser has moved far enough for another keyframe."""
    return _exceeds(step, _KEYFRAME_STEP)


def _exceeds(step: Pose, limit: SearchWindow) -> bool:
    return math.hypot(step.x, step.y) >= limit.metres or abs(step.yaw) >= limit.radians
