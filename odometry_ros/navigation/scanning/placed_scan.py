"""Join each scan to the poses that the robot had while its beams were taken."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose, advance, arc_between, compose
from odometry_ros.core.records import SECOND
from odometry_ros.core.scans import Scan
from odometry_ros.navigation.clearance import points_of

MEMORY = 2 * SECOND
"""Poses are kept for this long."""
_MOST_WAITING = 20
# The oldest pose may stand in for one that is this much older.
_SLIGHTLY_OLDER = SECOND // 20


class PlacedScan(NamedTuple):
    frame: str
    """This is the laser's frame, which tells two lasers apart."""
    scan: Scan
    mount: Pose
    """The laser sits at this pose on the base."""
    poses: Sequence[Pose]
    """These are the base's poses, evenly from the first beam to the last. An instant scan needs only one."""

    @property
    def robot(self) -> Pose:
        """Return the base's pose in the middle of the scan."""
        return self.poses[len(self.poses) // 2]

    @property
    def laser(self) -> Pose:
        """Return the laser's pose in the middle of the scan."""
        return compose(self.robot, self.mount)

    def beams(self) -> tuple[Any, Any]:
        """Return where each beam started, and a unit vector along it.

        Most lasers turn once for each scan. The robot moves meanwhile, so each beam has a pose of its own.
        """
        lasers = [compose(pose, self.mount) for pose in self.poses]
        moments = np.linspace(0, len(lasers) - 1, len(self.scan.ranges))
        steps = np.arange(len(lasers))
        starts = np.interp(moments, steps, points_of(lasers))
        yaws = np.interp(moments, steps, np.unwrap([laser.yaw for laser in lasers]))
        return starts, np.exp(1j * (yaws + self.scan.angles()))


class PoseHistory:
    """Keeps the robot's recent poses, and each scan until there is a pose as new as its last beam."""

    def __init__(self) -> None:
        self._poses: deque[tuple[int, Pose]] = deque(maxlen=2000)
        self._waiting: deque[tuple[str, Scan, Pose]] = deque(maxlen=_MOST_WAITING)

    @property
    def newest_stamp(self) -> int | None:
        return self._poses[-1][0] if self._poses else None

    def add_pose(self, stamp: int, pose: Pose) -> None:
        poses = self._poses
        while poses and poses[-1][0] >= stamp:
            poses.pop()
        poses.append((stamp, pose))
        while poses[0][0] < stamp - MEMORY:
            poses.popleft()

    def add_scan(self, frame: str, scan: Scan, mount: Pose) -> None:
        self._waiting.append((frame, scan, mount))

    def take_placed(self) -> list[PlacedScan]:
        """Return the scans that can be placed by now. Of those that piled up, each laser's last will do."""
        due = {}
        while self._poses and self._waiting and _moments(self._waiting[0][1])[-1] <= self._poses[-1][0]:
            frame, scan, mount = self._waiting.popleft()
            if scan.stamp > self._poses[0][0] - _SLIGHTLY_OLDER:
                due[frame] = scan, mount
        return [
            PlacedScan(frame, scan, mount, [self._pose_at(stamp) for stamp in _moments(scan)])
            for frame, (scan, mount) in due.items()
        ]

    def _pose_at(self, stamp: int) -> Pose:
        later, after = self._poses[-1]
        for earlier, before in reversed(self._poses):
            if earlier <= stamp:
                share = (stamp - earlier) / max(later - earlier, 1)
                return advance(before, arc_between(before, after).scaled(share))
            later = earlier
            after = before
        return after


def _moments(scan: Scan) -> list[int]:
    """Return the stamps of the first, middle and last beam, or only one if they are the same."""
    duration = round(max(len(scan.ranges) - 1, 0) * scan.beam_time * SECOND)
    return [scan.stamp, scan.stamp + duration // 2, scan.stamp + duration] if duration else [scan.stamp]
