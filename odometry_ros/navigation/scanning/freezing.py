"""Notice a driver that sends the same scan again and again, with new stamps."""

import numpy as np

from odometry_ros.core.geometry import Pose, distance, wrap
from odometry_ros.core.scans import Scan

# After so many metres or radians, a scan must differ from the last one.
_MOTION = 0.02
# With fewer echoes than this, noise cannot be told from motion.
_FEWEST_ECHOES = 100


class FreezeCheck:
    """A real laser never repeats itself. A simulated one with no noise does, while the robot stands."""

    def __init__(self) -> None:
        self._last: Scan | None = None
        self._robot = Pose()
        """The robot stood here when that scan first came."""
        self._noisy = False
        self._frozen = False

    def is_frozen(self, scan: Scan, robot: Pose, driven: bool) -> bool:
        """`driven` tells whether the wheels may be turning. If not, a change of pose is only a correction."""
        last = self._last
        self._last = scan
        if last is None or last.ranges.tobytes() != scan.ranges.tobytes():
            self._noisy = self._noisy or (last is not None and _differ_by_noise(last, scan))
            self._robot = robot
            self._frozen = False
            return False
        if not driven:
            self._robot = robot
        moved = max(distance(self._robot, robot), abs(wrap(robot.yaw - self._robot.yaw))) > _MOTION
        self._frozen = self._frozen or self._noisy or moved
        return self._frozen


def _differ_by_noise(before: Scan, after: Scan) -> bool:
    """Motion changes neighbouring beams alike, and noise changes each in its own way."""
    if len(before.ranges) != len(after.ranges):
        return False
    both = before.hits() & after.hits()
    if np.count_nonzero(both) < _FEWEST_ECHOES:
        return False
    changes = after.ranges[both] - before.ranges[both]
    return bool(np.median(np.abs(np.diff(changes))) > np.median(np.abs(changes)) / 2)
