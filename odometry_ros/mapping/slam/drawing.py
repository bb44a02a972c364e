"""Turn placed scans into cells. A cell is a wall if a quarter of the beams that reach it end there.

A person is hit from a few places, and seen through from many others, and so leaves no mark.
"""

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import ORIGIN, Pose, compose, inverse
from odometry_ros.mapping.grid import MOST_CELLS, Grid
from odometry_ros.mapping.slam.keyframes import placed

_WALL_SHARE = 0.25
# Where so many scans have passed since the last hit, someone may have left. Twice the share is needed there.
_GONE = 8
# Noise puts a few ends behind each wall. A cell needs this share of the hits of its strongest neighbour.
_FRINGE = 0.15
# A beam may graze its own wall, so it does not count against its last so many cells.
_GRAZED = 2
# The drawing grows by at least so many metres at a time.
_GROWTH = 4.0
_HITS, _PASSES, _APPROACHES, _PASSES_SINCE = range(4)


class Drawing:
    def __init__(self, resolution: float, over: Grid | None = None) -> None:
        """An earlier map to draw `over` keeps its known cells, and gives the cells' size and direction."""
        self._earlier = over
        self._resolution = over.resolution if over else resolution
        self._frame = over.origin if over else ORIGIN
        self._counts = np.zeros((4, *(over.cells.shape if over else (0, 0))), np.float32)
        self._corner = 0j
        """The column + i·row of the first cell, counted from the frame's origin."""

    @property
    def is_empty(self) -> bool:
        return not self._counts.size

    def add(self, points: Array, pose: Pose) -> None:
        laser = compose(inverse(self._frame), pose)
        start = complex(laser.x, laser.y) / self._resolution
        places = placed(points, laser) / self._resolution
        self._make_room(np.append(places, start))
        start -= self._corner
        ends = places - self._corner

        lengths = np.abs(ends - start)
        counts = np.ceil(lengths).astype(int)
        # The samples of all the beams lie in one row. Each is so many cells before its beam's end.
        before_end = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        samples = (
            ends.repeat(counts) - ((ends - start) / np.maximum(lengths, 1e-9)).repeat(counts) * before_end
        )
        layers = np.where(before_end > _GRAZED, _PASSES, np.where(before_end > 0, _APPROACHES, _HITS))
        _, height, width = self._counts.shape
        cells = (layers * height + samples.imag.astype(int)) * width + samples.real.astype(int)
        cells, repeats = np.unique(cells, return_counts=True)
        self._counts.reshape(-1)[cells] += repeats
        layers, cells = np.divmod(cells, height * width)
        since = self._counts[_PASSES_SINCE].reshape(-1)
        since[cells[layers == _PASSES]] += 1
        since[cells[layers == _HITS]] = 0

    def grid(self) -> Grid:
        """Return the known part, with a rim of unknown cells. Something must have been drawn."""
        from scipy import ndimage

        hits, passes, approaches, passes_since = self._counts
        share = np.where(passes_since < _GONE, np.float32(_WALL_SHARE), np.float32(2 * _WALL_SHARE))
        is_wall = (hits > share * (hits + passes)) & (hits > _FRINGE * ndimage.maximum_filter(hits, 3))
        cells = np.full(hits.shape, -1, np.int8)
        cells[passes + approaches > 0] = 0
        cells[is_wall] = 100
        if self._earlier:
            row, column = -int(self._corner.imag), -int(self._corner.real)
            height, width = self._earlier.cells.shape
            known = self._earlier.cells >= 0
            cells[row : row + height, column : column + width][known] = self._earlier.cells[known]
        rows = np.flatnonzero((cells >= 0).any(axis=1))
        columns = np.flatnonzero((cells >= 0).any(axis=0))
        rim = round(0.5 / self._resolution)
        cells = np.pad(cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], rim, constant_values=-1)
        corner = (self._corner + complex(columns[0] - rim, rows[0] - rim)) * self._resolution
        return Grid(compose(self._frame, Pose(corner.real, corner.imag)), self._resolution, cells)

    def _make_room(self, places: Array) -> None:
        if not self._counts.size:
            self._corner = complex(np.floor(places[-1].real), np.floor(places[-1].imag))
        places = places - self._corner
        _, height, width = self._counts.shape
        lacking = np.array(
            [
                [-places.imag.min(), places.imag.max() + 1 - height],
                [-places.real.min(), places.real.max() + 1 - width],
            ]
        )
        if lacking.max() <= 0:
            return
        padding = np.where(lacking > 0, np.ceil(lacking + _GROWTH / self._resolution), 0)
        size = padding.sum(axis=1) + np.array([height, width])
        if size.prod() > MOST_CELLS:
            across = " by ".join(f"{each * self._resolution:.0f}" for each in size[::-1])
            raise InputError(
                f"the map would be over {across} m, and so have more than {MOST_CELLS:,} cells; "
                "raise map_resolution"
            )
        self._counts = np.pad(self._counts, [(0, 0), *padding.astype(int)])
        self._corner -= complex(padding[1, 0], padding[0, 0])
