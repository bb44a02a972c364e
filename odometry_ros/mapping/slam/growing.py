"""A map that is drawn while the robot drives."""

from typing import NamedTuple

import numpy as np

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import ORIGIN, Pose, wrap
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.slam.drawing import Drawing
from odometry_ros.mapping.slam.keyframes import OdometryScan
from odometry_ros.mapping.slam.mapper import ScanMapper, ScanPlace
from odometry_ros.mapping.slam.matching import FITS
from odometry_ros.mapping.walls import walls_of

# After a loop is closed, the map is drawn anew. With each scan, so many keyframes of that are done.
_DRAWN_AT_ONCE = 60


class OnNewMap(NamedTuple):
    """Where a scan lies on the map that is being made."""

    laser: Pose
    fits: bool
    """If not, the pose rests on odometry alone."""
    is_unfamiliar: bool = False
    """It sees much, but not what it saw a moment ago."""
    corrections: Pose = ORIGIN
    """The sum of all the changes of x, y and yaw that closed loops have made to the laser's pose."""


class GrowingMap:
    def __init__(self, resolution: float, earlier: Grid | None) -> None:
        self._resolution = resolution
        self._earlier = earlier
        self._mapper = ScanMapper(walls_of(earlier) if earlier else None, skips_unfamiliar=True)
        self._shown = self._drawing = Drawing(resolution, earlier)
        self._drawn = 0
        """How many keyframes the newest drawing has been given."""
        self._revisions = 0
        self._corrections = ORIGIN
        self._newest: tuple[ScanPlace, Pose] | None = None
        """The newest scan, and the pose that was given out for it."""
        self.changes = 0
        """It grows whenever `grid` has something new to show."""
        self.refusal = ""
        """Why scans are left out of the drawing, if any are. They are placed all the same."""

    @property
    def keyframes(self) -> int:
        return len(self._mapper.network.keyframes)

    def add(self, scan: OdometryScan, known_pose: Pose | None = None) -> OnNewMap:
        """The first scan needs a `known_pose`, and so does one after a break."""
        if self._newest and not known_pose:  # settling the map may have moved it
            last, as_given_out = self._newest
            self._count_correction(as_given_out, self._mapper.pose_of(last))
        placed = self._mapper.add(scan, known_pose)
        laser = self._mapper.pose_of(placed)
        self._newest = placed, laser
        self._count_correction(placed.as_matched, laser)
        self._draw(_DRAWN_AT_ONCE)
        fits = placed.hits >= FITS and not placed.is_unfamiliar
        return OnNewMap(laser, fits, placed.is_unfamiliar, self._corrections)

    def grid(self) -> Grid | None:
        """Return None while nothing has been drawn."""
        return self._earlier if self._shown.is_empty else self._shown.grid()

    def settled_grid(self) -> Grid | None:
        """Return the map with all that is known so far. That may take a while."""
        if self.keyframes:
            self._mapper.network.solve()
            self._begin_drawing()
            self._draw(self.keyframes)
        return self.grid()

    def _count_correction(self, before: Pose, after: Pose) -> None:
        x, y, yaw = np.subtract(after, before).tolist()
        total = self._corrections
        self._corrections = Pose(total.x + x, total.y + y, total.yaw + wrap(yaw))

    def _begin_drawing(self) -> None:
        self._revisions = self._mapper.network.revisions
        self._drawing = Drawing(self._resolution, self._earlier)
        self._drawn = 0

    def _draw(self, most: int) -> None:
        if self._revisions != self._mapper.network.revisions and self._drawing is self._shown:
            self._begin_drawing()
        indices = range(self._drawn, min(self._drawn + most, self.keyframes))
        for index in indices:
            self._draw_keyframe(index)
        self._drawn = indices.stop
        if indices and self._drawn == self.keyframes:
            self._shown = self._drawing
            self.changes += 1

    def _draw_keyframe(self, index: int) -> None:
        try:
            self._drawing.add(
                self._mapper.network.keyframes[index].points,
                Pose(*self._mapper.network.poses[index].tolist()),
            )
        except InputError as error:
            self.refusal = self.refusal or str(error)
