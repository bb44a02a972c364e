"""The planner keeps all that it knows of obstacles in three layers that never change each other.

The given map is the user's word: glass, stairs and keep-out lines are drawn there, so no scan clears it.
What was seen comes and goes with the scans. What was inferred held the robot up although scans do not
show it: a place where it got stuck, or where someone walks about.
"""

import math
from collections import defaultdict, deque
from typing import Any

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose
from odometry_ros.mapping.grid import MOST_CELLS, NEIGHBOURS, OCCUPIED, Grid
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.obstacles.seen import SeenLayer
from odometry_ros.navigation.scanning.laser import Laser
from odometry_ros.navigation.scanning.own_body import RANGE_NOISE
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.navigation.scanning.view import LaserView

MAPPED = 100
"""An occupied cell of the map has this value."""
SENSED = 99
"""A cell that was seen or inferred has this value."""

_NO_MAP = Grid(ORIGIN, 0.05, np.zeros((1, 1), np.int8))
# What was seen is forgotten once it is so many metres behind, which bounds the size of the grid.
_MEMORY_RANGE = 80.0
# A laser whose scan spans more radians than this sees all round.
_ALL_ROUND = 5.0
_RECENT_VIEWS = 20
# A path keeps so many metres more from where someone walks about.
_ELBOW_ROOM = 0.1


class ObstacleLayers:
    def __init__(self, robot_radius: float, border: float, faces_its_way: bool = True) -> None:
        """`border` is the room in metres that the grid keeps around obstacles, for paths to go round them.

        `faces_its_way` is false for a robot that may also drive backwards or sideways.
        """
        self._faces_its_way = faces_its_way
        self._sees_all_round = False
        self._recent: deque[LaserView] = deque(maxlen=_RECENT_VIEWS)
        self._radius = robot_radius
        self._border = border
        self._lasers: defaultdict[str, Laser] = defaultdict(lambda: Laser(robot_radius))
        self._blind_zones: dict[str, tuple[complex, float]] = {}
        """For each laser, this holds its place and the distance within which it sees nothing."""
        self.given: Grid | None = None
        self._seen = SeenLayer(_NO_MAP)
        self._inferred = np.zeros(0, complex)
        self._other_changes = 0

    @property
    def changes(self) -> int:
        """It grows whenever an obstacle comes or goes."""
        return self._seen.changes + self._other_changes

    @property
    def empty(self) -> bool:
        """Tell whether neither a map nor a scan has come, and nothing was inferred."""
        return not (self.given or self._lasers or len(self._inferred))

    def set_map(self, given: Grid) -> None:
        """What scans have found stays."""
        unknown = np.minimum(given.cells, 0)
        self.given = given._replace(cells=np.where(given.cells >= OCCUPIED, MAPPED, unknown).astype(np.int8))
        self._seen.line_up_with(self.given)
        self._other_changes += 1

    def add_scan(self, placed: PlacedScan) -> None:
        """What moves is left to the follower, since it will be gone before a path round it is driven."""
        laser = self._lasers[placed.frame]
        view = laser.look(placed, self.given)
        if view is None:
            return
        self._blind_zones[placed.frame] = view.eye, placed.scan.nearest
        self._sees_all_round |= abs(placed.scan.angle_step) * len(placed.scan.ranges) > _ALL_ROUND
        if len(view.points):  # a laser that has just died may look like one that has nothing in range
            self._seen.clear(view)
        self._recent.append(view)
        points = laser.standing(view, view.unmapped)
        # A stray point of the robot's own body would leave a trail behind it.
        outside = np.abs(points - point_of(placed.robot)) > self._radius + RANGE_NOISE
        self._seen.mark(points[outside], view.stamp)
        self._seen.drop(np.abs(self._seen.points - view.eye) > _MEMORY_RANGE)

    def add_bump(self, robot: Pose) -> None:
        """The robot got stuck while it travelled along this pose's heading. Its front met something."""
        front = np.linspace(-1j, 1j, math.ceil(4 * self._radius / _NO_MAP.resolution) + 1) + 1
        ahead = point_of(robot) + self._radius * front * np.exp(1j * robot.yaw)
        self._inferred = np.concatenate([self._inferred, ahead])
        self._other_changes += 1

    def add_busy_area(self, robot: Pose, within: float) -> None:
        """Someone stays in the way but keeps moving. All the floor that they have lately used is shunned."""
        unexplained = [self._unexplained(view, point_of(robot), within) for view in self._recent]
        if not (unexplained and len(unexplained[-1])):  # they have left
            return
        moving = np.concatenate(unexplained)
        widened = (np.unique(np.round(moving / _ELBOW_ROOM)) + NEIGHBOURS).ravel() * _ELBOW_ROOM
        outside = np.abs(widened - point_of(robot)) > self._radius + 2 * _ELBOW_ROOM  # it must not be shut in
        self._inferred = np.concatenate([self._inferred, widened[outside]])
        self._other_changes += 1

    def forget_inferred(self) -> None:
        self._other_changes += bool(len(self._inferred))
        self._inferred = self._inferred[:0]

    def forget_since(self, stamp: float) -> None:
        """Drop what was seen from this stamp on, because the pose was wrong."""
        self._seen.drop(self._seen.seen_at >= stamp)
        self._recent.clear()
        for laser in self._lasers.values():
            laser.forget_places()

    def clear(self) -> None:
        """Keep only the map."""
        self.forget_since(-math.inf)
        self.forget_inferred()

    def fade(self, before: int, place: complex = 0j, within: float = math.inf) -> None:
        """Drop what has not been seen since this stamp, within so many metres of a place.

        What the robot might hit before it saw it again stays: all that lies too near to a laser, and
        everything if the robot does not look where it drives.
        """
        if not (self._faces_its_way or self._sees_all_round):
            return
        points = self._seen.points
        stale = (self._seen.seen_at < before) & (np.abs(points - place) < within)
        for eye, nearest in self._blind_zones.values():
            stale &= np.abs(points - eye) > nearest + self._radius
        self._seen.drop(stale)

    def grids(self, places: Any) -> tuple[Grid, Grid]:
        """Return a grid of the map alone, and one of all three layers. Both hold the places.

        They are the map's size if the places lie on the map. Otherwise they reach as far as is needed.
        """
        sensed = np.concatenate([self._seen.points, self._inferred])
        if self.given and self.given.covers(places).all():
            permanent = self.given
        else:
            permanent = self._grown(np.concatenate([places, sensed]))
        cells = permanent.cells.copy()
        rows, columns, inside = permanent.locate(permanent.to_cells(sensed))
        hit = rows[inside], columns[inside]
        cells[hit] = np.maximum(cells[hit], SENSED)
        return permanent, permanent._replace(cells=cells)

    def _unexplained(self, view: LaserView, place: complex, within: float) -> Any:
        near = view.unmapped[np.abs(view.unmapped - place) < within]
        return near[~self._seen.borders(near)]

    def _grown(self, points: Any) -> Grid:
        """Return the map with free cells around it, up to the border beyond these points."""
        base = self.given or _NO_MAP
        places = base.to_cells(np.concatenate([points, base.corners()]) if self.given else points)
        border = self._border / base.resolution
        left, bottom = (math.floor(axis.min() - border) for axis in (places.real, places.imag))
        right, top = (math.ceil(axis.max() + border) for axis in (places.real, places.imag))
        if (right - left) * (top - bottom) > MOST_CELLS:  # the robot is far from its map
            return base
        cells = np.zeros((top - bottom, right - left), np.int8)
        if self.given:
            height, width = base.cells.shape
            cells[-bottom : height - bottom, -left : width - left] = base.cells
        corner = base.to_points(complex(left - 0.5, bottom - 0.5))
        return Grid(Pose(corner.real, corner.imag, base.origin.yaw), base.resolution, cells)
