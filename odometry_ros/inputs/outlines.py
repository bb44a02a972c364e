"""A sample of a recording's laser returns, for the report to draw."""

from typing import Any

import numpy as np

from odometry_ros.core.scans import Scan
from odometry_ros.formats.ros.mounts import Mount

_MOST_SCANS = 600
_MOST_BEAMS = 360


class Outlines:
    """Evenly thinned, so that its memory does not grow with the recording."""

    def __init__(self) -> None:
        self.scans: list[tuple[int, Any]] = []
        """Each stamp, and the returns as x + iy in the base frame."""
        self._offered = 0
        self._stride = 1

    def add(self, scan: Scan, mount: Mount) -> None:
        if self._offered % self._stride == 0:
            x, y, yaw = mount.pose
            beams = np.flatnonzero(scan.hits())[:: 1 + (len(scan.ranges) - 1) // _MOST_BEAMS]
            angles = yaw + scan.angles()[beams] * (-1 if mount.upside_down else 1)
            self.scans.append((scan.stamp, complex(x, y) + scan.ranges[beams] * np.exp(1j * angles)))
            if len(self.scans) > _MOST_SCANS:
                self.scans, self._stride = self.scans[::2], 2 * self._stride
        self._offered += 1
