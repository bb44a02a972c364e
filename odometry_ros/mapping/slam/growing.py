"""A map that is drawn while the robot drives."""

from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, wrap
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.slam.drawing import Drawing
from odometry_ros.mapping.slam.keyframes import OdometryScan
from odometry_ros.mapping.slam.mapper import FITS, ScanMapper
from odometry_ros.mapping.walls import walls_of

# After a loop is closed, the map is drawn anew. With each scan, so many keyframes of that are done.
_DRAWN_AT_ONCE = 60


class OnNewMap(NamedTuple):
    """Where a scan lies on the map that is being made."""

    laser: Pose
    fits: bool
    """If not, the pose rests on odometry alone."""
    is_strange: bool = False
    """It sees much, but nothing that it saw a moment ago."""
    corrections: Pose = ORIGIN
    """The sum of all the changes of x, y and yaw that closed loops have made to the laser's pose."""


class GrowingMap:
    def __init__(self, resolution: float, earlier: Grid | None) -> None:
        self._resolution = resolution
        self._earlier = earlier
        self._mapper = ScanMapper(walls_of(earlier) if earlier else None)
        self._shown = self._drawing = Drawing(resolution, earlier)
        self._drawn = 0
        """How many keyframes the newest drawing has."""
        self._solutions = 0
        self._corrections = ORIGIN

    @property
    def keyframes(self) -> int:
        return len(self._mapper.keyframes)

    def add(self, scan: OdometryScan, known_pose: Pose | None = None) -> OnNewMap:
        """The first scan needs a `known_pose`, and so does one after a break."""
        placed = self._mapper.add(scan, known_pose, is_wary=True)
        laser = self._mapper.pose_of(placed)
        x, y, yaw = np.subtract(laser, placed.as_matched).tolist()
        total = self._corrections
        self._corrections = Pose(total.x + x, total.y + y, total.yaw + wrap(yaw))
        self._draw(_DRAWN_AT_ONCE)
        return OnNewMap(laser, placed.hits >= FITS, placed.is_strange, self._corrections)

    def grid(self) -> Grid:
        return self._shown.grid()

    def settled_grid(self) -> Grid:
        """Return the map with all that is known so far. That may take a while."""
        self._mapper.solve()
        self._draw(self.keyframes)
        return self.grid()

    def _draw(self, most: int) -> None:
        mapper = self._mapper
        if self._solutions != mapper.solutions and self._drawing is self._shown:
            self._solutions = mapper.solutions
            self._drawing = Drawing(self._resolution, self._earlier)
            self._drawn = 0
        for index in range(self._drawn, min(self._drawn + most, self.keyframes)):
            self._drawing.add(mapper.keyframes[index].points, Pose(*mapper.poses[index].tolist()))
            self._drawn += 1
        if self._drawn == self.keyframes:
            self._shown = self._drawing
