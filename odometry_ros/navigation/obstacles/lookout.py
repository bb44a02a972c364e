"""The follower knows its surroundings from its own scans, so it does not depend on a planner."""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose
from odometry_ros.core.records import SECOND
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.scanning.laser import Laser
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.navigation.scanning.view import LaserView

_RESOLUTION = 0.025
_NO_POINTS = np.zeros(0, complex)


class Surroundings(NamedTuple):
    """All is in the path's frame."""

    grids: Sequence[Grid] = ()
    """The robot must not drive into these obstacles."""
    given: Grid | None = None
    """This is the map that the user gave."""
    points: Any = _NO_POINTS
    """The newest scans met something at these points."""
    moving: Any = _NO_POINTS
    """These points belong to something that moves."""
    too_near: Sequence[float] = ()
    """In these directions, something is too near to be measured."""


class Lookout:
    def __init__(self, robot_radius: float, reach: float) -> None:
        """Obstacles matter within `reach` metres of a laser."""
        self._reach = reach
        self._lasers: defaultdict[str, Laser] = defaultdict(lambda: Laser(robot_radius))
        # Each laser's last two scans count, because one may miss a thin leg.
        self._snapshots: defaultdict[str, deque[Grid]] = defaultdict(lambda: deque(maxlen=2))
        self._moving: dict[str, Any] = {}
        self.views: dict[str, LaserView] = {}
        """This holds the newest view of each laser."""

    def add_scan(self, placed: PlacedScan, given: Grid | None, driven: bool) -> None:
        """`given` is the map in the frame of the robot's pose. With `driven`, the wheels may be turning."""
        laser = self._lasers[placed.frame]
        if view := laser.look(placed, given, driven):
            self._moving[placed.frame] = laser.moving(view)
            self.views[placed.frame] = view
            self._snapshots[placed.frame].append(self._snapshot(view))

    def forget_places(self) -> None:
        """The pose is not to be trusted, and so neither is the place of anything that was seen."""
        self.views.clear()
        self._moving.clear()
        self._snapshots.clear()
        for laser in self._lasers.values():
            laser.forget_places()

    def blindness(self, stamp: int, timeout: float) -> str:
        """Return why the robot cannot see, if a laser has shown nothing for `timeout` seconds."""
        for frame, laser in self._lasers.items():
            if not 0 < timeout * SECOND < stamp - laser.saw_at:
                continue
            if laser.fault:
                return f"the laser '{frame}' is blind, so check it and its driver: {laser.fault}"
            return f"scans from '{frame}' have stopped; check the scanner, or raise scan_timeout"
        return ""

    def surroundings(self, known: Grid | None, given: Grid | None, origin: Pose = ORIGIN) -> Surroundings:
        """Add the scans to the planner's grid and the map, which are in the path's frame already.

        `origin` is where the frame of the robot's pose lies in the path's.
        """
        grids = [grid.placed(origin) for snapshots in self._snapshots.values() for grid in snapshots]
        views = list(self.views.values())

        def placed(parts: list[Any]) -> Any:
            return point_of(origin) + cmath.rect(1, origin.yaw) * np.concatenate([_NO_POINTS, *parts])

        return Surroundings(
            grids=[known, *grids] if known else grids,
            given=given,
            points=placed([view.points for view in views]),
            moving=placed(list(self._moving.values())),
            too_near=[origin.yaw + angle for view in views for angle in view.too_near.tolist()],
        )

    def _snapshot(self, view: LaserView) -> Grid:
        """Return a fine grid of what the view shows within reach."""
        size = math.ceil(2 * self._reach / _RESOLUTION)
        corner = Pose(view.eye.real - self._reach, view.eye.imag - self._reach)
        grid = Grid(corner, _RESOLUTION, np.zeros((size, size), np.int8))
        near = view.points[np.abs(view.points - view.eye) < self._reach]
        rows, columns, _ = grid.locate(grid.to_cells(near))
        grid.cells[rows, columns] = 100
        return grid
