"""An occupancy grid, prepared for matching. Points are complex numbers, x + iy, in the map frame."""

import cmath
import copy
import math
from typing import Any

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.grid import OCCUPIED, Grid

FREE, UNKNOWN, WALL = 0, 1, 2
FARTHEST = 20.0
"""In metres. The coarse map has a margin this wide, so searches leave out longer beams."""

_LEAST_SIGMA, _THICK = 0.01, 5
# The centre of a cell's neighbours lies only part of the way to the middle of a band.
_TO_MIDDLE = 1.5
# A wall's direction is that of the wall cells within about so many metres, or cells.
_NEIGHBOURHOOD, _FEWEST_CELLS = 0.1, 2.0
# Cells that spread less than this much further along than across are no wall, but a leg or a corner.
_ELONGATED = 0.4
# Beams pass patches of fewer cells than a wall this long has, such as a chair's legs. That proves nothing.
_CLUTTER = 0.45
# The coarse map's cells are so wide, but a small site still gets so many of them across.
_COARSE, _ACROSS = 0.15, 40


class Walls:
    """Each cell knows the nearest piece of wall, which has a place and a normal. It never changes."""

    def __init__(self, origin: Pose, resolution: float, occupied: Array, free: Array) -> None:
        """The arrays go by row and column, as in nav_msgs/OccupancyGrid. Some cell must be occupied."""
        from scipy import ndimage

        rows, columns = (np.flatnonzero((occupied | free).any(axis=axis)) for axis in (1, 0))
        kinds = np.where(occupied, np.uint8(WALL), np.where(free, np.uint8(FREE), np.uint8(UNKNOWN)))
        self.kinds = np.pad(
            kinds[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 2, constant_values=UNKNOWN
        )
        self.resolution, self.axis = resolution, cmath.rect(resolution, origin.yaw)
        """One cell along a row, in the map frame."""
        self.corner = complex(origin.x, origin.y) + self.axis * complex(columns[0] - 2, rows[0] - 2)
        solid = self.kinds == WALL
        # A band of a few cells is one blurred surface. What is thicker has a face, and no beam gets inside.
        thick = ndimage.maximum_filter(ndimage.minimum_filter(solid, _THICK), _THICK)
        faces = solid & ~ndimage.binary_erosion(thick, border_value=1)
        gaps, nearest = ndimage.distance_transform_edt(~faces, return_indices=True)
        self._nearest = (faces.cumsum(dtype=np.int32) - 1).reshape(faces.shape)[tuple(nearest)].ravel()
        self._places, self._normals, blur = self._pieces(faces)
        self._depths = self._band_depths(faces)
        self.face_share = 0.0
        """Where in a band of cells the surface lies: 0 is in its middle, and 1 in the cells at its face."""
        self.sigma = max(resolution / math.sqrt(12), resolution * blur, _LEAST_SIGMA)
        """How far a wall may be from where its cells put it."""
        parts = ndimage.label(solid, np.ones((3, 3)))[0][solid]
        self.kinds[solid] = np.where(np.bincount(parts)[parts] * resolution > _CLUTTER, WALL, FREE)

        self.stride = max(round(min(_COARSE / resolution, math.sqrt(free.sum()) / _ACROSS)), 1)
        """Cells of the grid in one of the coarse map."""
        self.step, self.margin = self.stride * resolution, math.ceil(FARTHEST / (self.stride * resolution))
        self.margin = min(self.margin, max(faces.shape) // self.stride + 1)
        middles = (slice(self.stride // 2, None, self.stride),) * 2
        closeness = np.rint(4 * np.exp(-0.5 * (gaps[middles] / self.stride) ** 2)).astype(np.uint8)
        self.coarse = np.pad(closeness, self.margin + 1)
        """From 0 to 4: how near each coarse cell is to a wall."""
        self.floor = np.pad(self.kinds[middles] == FREE, self.margin + 1)
        """The coarse cells where a robot may be."""
        self.coarse_corner = self.corner + self.axis * (1 + 1j) * (
            self.stride // 2 + 0.5 - self.stride * (self.margin + 1)
        )
        """The middle of the first coarse cell."""

    def cells(self, points: Array) -> Array:
        """Indices into the flattened grid. A point outside it gets a cell of the rim, which is unknown."""
        places, (height, width) = (points - self.corner) * (1 / self.axis), self.kinds.shape
        rows = np.minimum(np.maximum(places.imag, 0), height - 1).astype(np.intp)
        return rows * width + np.minimum(np.maximum(places.real, 0), width - 1).astype(np.intp)

    def with_face_share(self, share: float) -> "Walls":
        """A SLAM program blurs a surface into a band of cells, but a drawn wall is as thick as it looks."""
        twin = copy.copy(self)
        twin.face_share = share
        return twin

    def misses(self, points: Array, beams: Array) -> tuple[Array, Array, Array]:
        """For each point: the nearest wall's normal, how far out along it the point is, and its distance.

        `beams` lead from the laser to the points.
        """
        pieces = self._nearest.take(self.cells(points))
        offsets, normals = points - self._places.take(pieces), self._normals.take(pieces)
        if self.face_share:
            offsets = offsets - self.face_share * self._towards_face(pieces, beams) * normals
        lengths = np.abs(offsets)
        normals = np.where(normals == 0, offsets / (lengths + 1e-9), normals)
        errors = (offsets * normals.conj()).real
        return normals, errors, np.maximum(np.abs(errors), lengths - self.resolution)

    def face_offsets(self, points: Array, beams: Array) -> Array:
        """For each point: how far along its normal the face of the nearest wall lies from the middle."""
        return self._towards_face(self._nearest.take(self.cells(points)), beams)

    def _towards_face(self, pieces: Array, beams: Array) -> Array:
        side = np.sign((beams * self._normals.take(pieces).conj()).real)
        return np.asarray(-side * self._depths.take(pieces))

    def _band_depths(self, faces: Array) -> Array:
        """For each piece: the metres from its band's middle to the centres of the band's outer cells."""
        from scipy import ndimage

        rows, columns = faces.nonzero()
        centres = self.corner + self.axis * (columns + 0.5 + 1j * (rows + 0.5))
        shifts = np.zeros(faces.shape, np.float32)
        shifts[faces] = np.abs(((self._places - centres) * self._normals.conj()).real)
        return np.asarray(ndimage.maximum_filter(shifts, 3)[faces])

    def _pieces(self, faces: Array) -> tuple[Array, Array, float]:
        """Places, normals, and the walls' blur in cells. They come from the moments of the wall cells round
        each one, which a Gaussian's derivatives give."""
        from scipy import ndimage

        image = faces.astype(np.float32)

        def moments(sigma: float, *orders: tuple[int, int]) -> list[Any]:
            total, *sums = (
                ndimage.gaussian_filter(image, sigma, order, mode="constant")[faces].astype(float)
                for order in ((0, 0), *orders)
            )
            return [each / total * sigma ** sum(order) for each, order in zip(sums, orders, strict=True)]

        sigma = max(_NEIGHBOURHOOD / self.resolution, _FEWEST_CELLS)
        x, y, xx, yy, xy = moments(sigma, (0, 1), (1, 0), (0, 2), (2, 0), (1, 1))
        # Its length is the difference of the two principal variances, and its angle twice the wall's.
        shape = xx - yy + 2j * xy - (x + 1j * y) ** 2
        normals = 1j * np.exp(0.5j * np.angle(shape)) * (np.abs(shape) > _ELONGATED)
        x, y = moments(sigma / 2, (0, 1), (1, 0))
        rows, columns = faces.nonzero()
        shifts = _TO_MIDDLE * sigma / 2 * (x + 1j * y)
        places, blur = (
            columns + 0.5 + 1j * (rows + 0.5) + shifts,
            np.abs((shifts * normals.conj()).real).mean(),
        )
        return self.corner + self.axis * places, normals * self.axis / self.resolution, float(blur)


def walls_of(grid: Grid) -> Walls:
    occupied = grid.cells >= OCCUPIED
    free = (grid.cells >= 0) & ~occupied
    return Walls(grid.origin, grid.resolution, occupied, free)
