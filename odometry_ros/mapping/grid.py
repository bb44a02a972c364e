"""An occupancy grid: its cells, rays cast through it, and distances to its obstacles.

Points are complex numbers, x + iy, in metres. Places are complex too, but in cells: column + i·row.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose, compose

OCCUPIED = 65
"""A cell of this value or more is an obstacle. Unknown space is passable."""
MOST_CELLS = 16_000_000
"""No grid has more cells. At 5 cm, that is 200 m by 200 m."""
CELL_RADIUS = math.sqrt(0.5)
"""A cell counts as the disc through its corners, whose radius is this many cells."""
NEIGHBOURS = (np.arange(-1, 2) + 1j * np.arange(-1, 2)[:, None]).reshape(-1, 1)
"""The steps from a cell to itself and to the eight around it, as a column."""

# Lines and rays are sampled at points this many metres apart. A very long line gets only so many samples.
_SAMPLING = 0.02
_MOST_SAMPLES = 500_000
# So many points share one search for the obstacles near them.
_BATCH = 48
# A line that starts too near an obstacle may lose so many metres again, since a wall of cells is not smooth.
_RIPPLE = 0.005


class Grid(NamedTuple):
    """As in nav_msgs/OccupancyGrid, `origin` is the outer corner of the first cell, and rows run along x."""

    origin: Pose
    resolution: float
    cells: Any
    """A numpy array of int8, by row and column."""

    def to_cells(self, points: Any) -> Any:
        """Column + i·row, with whole numbers at the cells' centres."""
        x, y, yaw = self.origin
        return (points - complex(x, y)) * cmath.rect(1 / self.resolution, -yaw) - (0.5 + 0.5j)

    def to_points(self, places: Any) -> Any:
        x, y, yaw = self.origin
        return (places + (0.5 + 0.5j)) * cmath.rect(self.resolution, yaw) + complex(x, y)

    def corners(self) -> Any:
        height, width = self.cells.shape
        return self.to_points(np.array([0, width, width + 1j * height, 1j * height]) - (0.5 + 0.5j))

    def locate(self, places: Any) -> tuple[Any, Any, Any]:
        """Row and column of the nearest cell, and whether the place is on the grid."""
        rows, columns = np.rint(np.imag(places)), np.rint(np.real(places))
        row = np.minimum(np.maximum(rows, 0), self.cells.shape[0] - 1)
        column = np.minimum(np.maximum(columns, 0), self.cells.shape[1] - 1)
        return row.astype(int), column.astype(int), (row == rows) & (column == columns)

    def placed(self, frame: Pose) -> "Grid":
        """Return the grid in another frame, in which its own frame lies at this pose."""
        return self._replace(origin=compose(frame, self.origin))

    def covers(self, points: Any) -> Any:
        """Tell for each point whether it lies on the grid."""
        return self.locate(self.to_cells(points))[2]

    def values_at(self, points: Any) -> Any:
        """Return the value of the cell under each point. Beyond the grid it is -1, which means unknown."""
        rows, columns, inside = self.locate(self.to_cells(points))
        return np.where(inside, self.cells[rows, columns], -1)

    def touches(self, points: Any, within: float) -> Any:
        """Tell for each point whether an obstacle lies under it, or about so many metres beside it."""
        beside = np.array([[0], [1 + 1j], [1 - 1j], [-1 + 1j], [-1 - 1j]]) * cmath.rect(
            within, self.origin.yaw
        )
        return (self.values_at(points + beside) >= OCCUPIED).any(axis=0)

    def cast(self, start: complex, rays: Any, reach: float) -> Any:
        """Return the metres to the first obstacle along each unit vector. Beyond `reach` it is infinite."""
        ranges = np.arange(0.0, reach, max(self.resolution / 2, _SAMPLING))
        met = self.values_at(start + rays[:, None] * ranges) >= OCCUPIED
        return np.where(met, ranges, math.inf).min(axis=1, initial=math.inf)

    def occupied_near(self, places: Any, reach: float) -> Any:
        """The obstacles in the box that reaches so far beyond the places. All is in cells."""
        left, bottom = (max(math.floor(axis.min() - reach), 0) for axis in (places.real, places.imag))
        right, top = (max(math.ceil(axis.max() + reach) + 1, 0) for axis in (places.real, places.imag))
        rows, columns = np.nonzero(self.cells[bottom:top, left:right] >= OCCUPIED)
        return columns + left + 1j * (rows + bottom)

    def metres(self, gaps: Any, step: float) -> Any:
        """The least clearance on a step whose ends are `gaps` from the nearest centre. Both are in cells."""
        return (np.sqrt(np.maximum(gaps**2 - step**2 / 4, 0.0)) - CELL_RADIUS) * self.resolution

    def clearance(self, points: Any, reach: float) -> Any:
        """Metres from each point to the nearest obstacle, or `reach` if that is less.

        It is quick where each point is near the one before. It is true along steps of up to 2 cm too.
        """
        places = self.to_cells(points)
        step = _SAMPLING / self.resolution
        gaps = np.full(len(places), math.inf)
        cells_reach = reach / self.resolution + step + 1
        # A long way to a far goal runs mostly beyond the grid, where there is nothing to measure.
        middle = complex(*self.cells.shape[::-1]) / 2
        nearby = np.flatnonzero(np.abs(places - middle) < abs(middle) + cells_reach + 1)
        for first in range(0, len(nearby), _BATCH):
            batch = nearby[first : first + _BATCH]
            if len(near := self.occupied_near(places[batch], cells_reach)):
                gaps[batch] = np.abs(places[batch, None] - near).min(axis=1)
        return np.minimum(self.metres(gaps, step), reach)

    def along(self, corners: Any, reach: float) -> Any:
        """The least clearance on each segment of a line through two or more points."""
        points, firsts = _sampled(corners)
        found = self.clearance(points, reach)
        return np.minimum.reduceat(np.minimum(found[:-1], found[1:]), firsts)

    def blocks(self, corners: Any, needed: float) -> bool:
        """Whether the line comes nearer than `needed`. One that starts nearer may leave, but not approach."""
        return self.free_length(corners, needed) < math.inf

    def free_length(self, corners: Any, needed: float) -> float:
        """Return the metres along the line to where it is first blocked. It is infinite if it is not."""
        points = points_along(corners)
        found = self.clearance(points, needed)
        best = np.maximum.accumulate(found)
        blocked = found < np.where(best < needed, best - _RIPPLE, needed)
        return float(np.abs(np.diff(points[: blocked.argmax()])).sum()) if blocked.any() else math.inf


def points_along(corners: Any) -> Any:
    """Return points along the line through the corners, about 2 cm apart."""
    return _sampled(corners)[0]


def _sampled(corners: Any) -> tuple[Any, Any]:
    """Points along the line, and the index among them at which each segment begins."""
    corners = np.asarray(corners, dtype=complex)
    lengths = np.abs(np.diff(corners))
    counts = np.maximum(np.ceil(lengths / max(_SAMPLING, lengths.sum() / _MOST_SAMPLES)), 1).astype(int)
    marks = np.concatenate([[0], np.cumsum(counts)])
    return np.interp(np.arange(marks[-1] + 1), marks, corners), marks[:-1]
