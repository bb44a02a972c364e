"""Draw walls as an occupancy map, as a careful owner would."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import Wall

_FREE = 0
_OCCUPIED = 100
_UNKNOWN = -1
_BORDER = 4  # cells round the outermost walls
_SAMPLES = 4  # along a wall, for each cell


def draw_map(
    walls: Sequence[Wall], resolution: float = 0.05, inside: tuple[float, float] | None = None
) -> tuple[Pose, float, NDArray[np.int8]]:
    """Return the origin, the resolution and the cells, which are the fields of a `Grid`.

    Every wall is drawn, of whatever kind. Multiples of the resolution lie at the centres of cells. All other
    cells are free; but given a point `inside`, those that cannot be reached from there are unknown.
    """
    ends = np.array(walls, dtype=float).reshape(-1, 2, 2) / resolution
    first = np.rint(ends.min(axis=(0, 1))) - _BORDER
    ends -= first
    width, height = np.rint(ends.max(axis=(0, 1))).astype(int) + _BORDER + 1
    cells = np.full((height, width), _FREE, dtype=np.int8)
    for start, end in ends:
        points = np.linspace(start, end, math.ceil(_SAMPLES * math.dist(start, end)) + 1)
        columns, rows = np.rint(points).astype(int).T
        cells[rows, columns] = _OCCUPIED
    if inside is not None:
        column, row = np.rint(np.divide(inside, resolution) - first).astype(int)
        areas, _ = ndimage.label(cells == _FREE)
        cells[(cells == _FREE) & (areas != areas[row, column])] = _UNKNOWN
    x, y = (first - 0.5) * resolution
    return Pose(float(x), float(y)), resolution, cells
