"""An occupancy grid, prepared for scan matching. Points are complex numbers, x + iy, in the map frame.

A distance transform gives each cell its nearest piece of wall, which has a place and a normal. ICP uses
those. A coarse likelihood field serves the searches that try many poses.
"""

import cmath
import copy
import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.grid import OCCUPIED, Grid

FREE, UNKNOWN, WALL = 0, 1, 2
"""These are the kinds of cell. Their order lets a maximum tell whether any of some cells is a wall."""
COARSE_PEAK = 4
"""The coarse map has this value on a wall, and falls to 0 away from it."""
BUILDING = 0
"""Each free-standing thing on the map has a number. All that spans half of the map has this one."""
SOLID_CELLS = 5
"""A band of fewer cells than this is one blurred surface. A thicker one is solid."""

# The known part of the grid gets a rim of so many unknown cells.
_RIM_CELLS = 2
# No wall is placed more exactly than this many metres.
_LEAST_SIGMA = 0.01
# The centroid of a cell's neighbours lies only part of the way to the middle of a band. This makes up for it.
_CENTROID_GAIN = 1.5
# A wall's direction is that of the wall cells within about so many metres, but at least so many cells.
_NEIGHBOURHOOD_METRES = 0.1
_NEIGHBOURHOOD_CELLS = 2.0
# Cells that spread less than this much further along than across are no wall, but a leg or a corner.
_LEAST_ELONGATION = 0.4
# A patch with no more cells than a wall of so many metres is clutter, such as a chair's leg.
_CLUTTER_LENGTH = 0.45
# The coarse map's cells are so many metres wide, but a small site still gets so many of them across.
_COARSE_CELL_WIDTH = 0.15
_FEWEST_CELLS_ACROSS = 40
# The coarse map has a margin of at most so many metres. Searches leave out longer beams.
_WIDEST_MARGIN = 20.0


class LikelihoodField(NamedTuple):
    """It tells how near each cell is to a wall, from 0 to `COARSE_PEAK`."""

    values: Array
    corner: complex
    """The middle of the first cell."""
    step: complex
    """The step from one cell to the next along a row."""


class Walls:
    """Each cell knows the nearest piece of wall, which has a place and a normal. The walls never change."""

    def __init__(self, origin: Pose, resolution: float, occupied: Array, free: Array) -> None:
        """The arrays go by row and column, as in nav_msgs/OccupancyGrid. Some cell must be occupied."""
        from scipy import ndimage

        kinds, first_cell = _cropped_kinds(occupied, free)
        self.resolution = resolution
        self.axis = cmath.rect(resolution, origin.yaw)
        """This is the step from one cell to the next along a row, in the map frame."""
        self.corner = complex(origin.x, origin.y) + self.axis * first_cell
        """This is the outer corner of the first cell."""
        patches, _ = ndimage.label(kinds == WALL, np.ones((3, 3)))
        self.kinds = _without_clutter(kinds, patches, resolution)
        """Each cell is FREE, UNKNOWN or WALL. Clutter is FREE here, but scans are still fitted to it."""
        self.face_share = 0.0
        """The surface lies in the middle of a band of cells at 0, and in the cells at its face at 1."""

        surface = _surface_cells(kinds)
        distances, nearest_cells = ndimage.distance_transform_edt(~surface, return_indices=True)
        piece_numbers = (surface.cumsum(dtype=np.int32) - 1).reshape(surface.shape)
        self._nearest_piece = piece_numbers[tuple(nearest_cells)].ravel()
        self._wall_cells = np.flatnonzero(patches)
        self._things_of_cells = _things(patches)
        self._things = self._things_of_cells[surface.ravel()[self._wall_cells]]
        self._cleared: dict[frozenset[int], Array] = {}
        blur = self._build_pieces(surface)
        self.sigma = max(resolution / math.sqrt(12), resolution * blur, _LEAST_SIGMA)
        """A wall may be about so many metres from where its cells put it."""
        self._build_coarse_map(distances, free.sum())

    @property
    def field(self) -> LikelihoodField:
        return LikelihoodField(self.coarse, self.coarse_corner, self.axis * self.stride)

    def cells(self, points: Array) -> Array:
        """Return indices into the flattened grid. A point outside it gets an unknown cell of the rim."""
        height, width = self.kinds.shape
        places = (points - self.corner) * (1 / self.axis)
        rows = np.minimum(np.maximum(places.imag, 0), height - 1).astype(np.intp)
        columns = np.minimum(np.maximum(places.real, 0), width - 1).astype(np.intp)
        return rows * width + columns

    def with_face_share(self, share: float) -> "Walls":
        """Return the same walls with another `face_share`.

        A SLAM program blurs a surface into a band of cells, but a drawn wall is as thick as it looks.
        """
        walls = copy.copy(self)
        walls.face_share = share
        return walls

    def with_roughness(self, sigma: float) -> "Walls":
        """Return the same walls, but known to be no more exact than so many metres."""
        walls = copy.copy(self)
        walls.sigma = max(self.sigma, sigma)
        return walls

    def seen_through(self, things: frozenset[int]) -> "Walls":
        """Return the same walls, but such that beams may pass through these things."""
        if not things:
            return self
        if things not in self._cleared:
            kinds = self.kinds.copy()
            kinds.put(self._wall_cells[np.isin(self._things_of_cells, list(things))], FREE)
            self._cleared.clear()
            self._cleared[things] = kinds
        walls = copy.copy(self)
        walls.kinds = self._cleared[things]
        return walls

    def misses(self, points: Array, beams: Array) -> tuple[Array, Array, Array]:
        """Return for each point the nearest wall's normal, the signed error along it, and the distance.

        `beams` lead from the laser to the points. Beyond a wall's end, the distance exceeds the error.
        """
        pieces = self._nearest_piece.take(self.cells(points))
        offsets = points - self._places.take(pieces)
        normals = self._normals.take(pieces)
        if self.face_share:
            offsets = offsets - self.face_share * self._towards_face(pieces, beams) * normals
        lengths = np.abs(offsets)
        # A leg or a corner has no normal, so its error is from point to point.
        normals = np.where(normals == 0, offsets / (lengths + 1e-9), normals)
        errors = dot(offsets, normals)
        distances = np.maximum(np.abs(errors), lengths - self.resolution)
        return normals, errors, distances

    def nearest_things(self, points: Array) -> Array:
        """Return for each point the number of the thing that the nearest piece of wall belongs to."""
        return np.asarray(self._things.take(self._nearest_piece.take(self.cells(points))))

    def face_offsets(self, points: Array, beams: Array) -> Array:
        """Return for each point how far along its normal the nearest wall's face lies from its middle."""
        pieces = self._nearest_piece.take(self.cells(points))
        return self._towards_face(pieces, beams)

    def _towards_face(self, pieces: Array, beams: Array) -> Array:
        """Return the signed metres from the middle of each piece to the face that its beam meets."""
        side = np.sign(dot(beams, self._normals.take(pieces)))
        return np.asarray(-side * self._half_widths.take(pieces))

    def _build_pieces(self, surface: Array) -> float:
        """Make a piece of wall of each surface cell, and return how blurred the walls are, in cells."""
        sigma = max(_NEIGHBOURHOOD_METRES / self.resolution, _NEIGHBOURHOOD_CELLS)
        normals = _wall_normals(surface, sigma)
        shifts = _shifts_to_middle(surface, sigma)
        middles = _cell_centres(surface) + shifts
        self._places = self.corner + self.axis * middles
        self._normals = normals * self.axis / self.resolution
        self._half_widths = self._band_half_widths(surface)
        return float(np.abs(dot(shifts, normals)).mean())

    def _band_half_widths(self, surface: Array) -> Array:
        """Return for each piece the metres from its band's middle to the centres of the outer cells."""
        from scipy import ndimage

        centres = self.corner + self.axis * _cell_centres(surface)
        from_middle = np.zeros(surface.shape, np.float32)
        from_middle[surface] = np.abs(dot(self._places - centres, self._normals))
        return np.asarray(ndimage.maximum_filter(from_middle, 3)[surface])

    def _build_coarse_map(self, distances: Array, free_cells: int) -> None:
        """Make the likelihood field from each cell's distance to a wall, which is in cells."""
        usual_stride = _COARSE_CELL_WIDTH / self.resolution
        small_site_stride = math.sqrt(free_cells) / _FEWEST_CELLS_ACROSS
        self.stride = max(round(min(usual_stride, small_site_stride)), 1)
        """A coarse cell is so many cells of the grid wide."""
        self.step = self.stride * self.resolution
        """A coarse cell is so many metres wide."""
        cells_across = max(distances.shape) // self.stride + 1
        self.margin = min(math.ceil(_WIDEST_MARGIN / self.step), cells_across)
        """A beam of fewer coarse cells than this ends on the coarse map, wherever the robot is."""

        padding = self.margin + 1
        middles = slice(self.stride // 2, None, self.stride)
        likelihood = np.exp(-0.5 * (distances[middles, middles] / self.stride) ** 2)
        self.coarse = np.pad(np.rint(COARSE_PEAK * likelihood).astype(np.uint8), padding)
        """It tells how near each coarse cell is to a wall, from 0 to COARSE_PEAK."""
        self.floor = np.pad(self.kinds[middles, middles] == FREE, padding)
        """It tells in which coarse cells a robot may be."""
        first_middle = self.stride // 2 + 0.5 - self.stride * padding
        self.coarse_corner = self.corner + self.axis * (1 + 1j) * first_middle
        """This is the middle of the first coarse cell."""


def walls_of(grid: Grid) -> Walls:
    """Prepare a grid for scan matching. Some cell of it must be occupied."""
    occupied = grid.cells >= OCCUPIED
    free = (grid.cells >= 0) & ~occupied
    return Walls(grid.origin, grid.resolution, occupied, free)


def dot(these: Array, those: Array) -> Array:
    """Return the dot products of vectors that are given as complex numbers."""
    products: Array = these * those.conj()
    return products.real


def flat_offsets(offsets: Array, width: int) -> Array:
    """Turn each column + i·row into the nearest offset in a flattened grid of this width."""
    return np.asarray(np.rint(offsets.imag) * width + np.rint(offsets.real)).astype(np.intp)


def _cropped_kinds(occupied: Array, free: Array) -> tuple[Array, complex]:
    """Return the kinds of cell in the known part and its rim, and the column + i·row of the first one."""
    known = occupied | free
    rows = np.flatnonzero(known.any(axis=1))
    columns = np.flatnonzero(known.any(axis=0))
    kinds = np.full(known.shape, UNKNOWN, np.uint8)
    kinds[free] = FREE
    kinds[occupied] = WALL
    cropped = kinds[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    first_cell = complex(columns[0] - _RIM_CELLS, rows[0] - _RIM_CELLS)
    return np.pad(cropped, _RIM_CELLS, constant_values=UNKNOWN), first_cell


def _without_clutter(kinds: Array, labels: Array, resolution: float) -> Array:
    """Return the kinds with small patches made free, since a beam that passes one proves nothing."""
    occupied = kinds == WALL
    patches = labels[occupied]
    lengths = np.bincount(patches)[patches] * resolution
    cleared = kinds.copy()
    cleared[occupied] = np.where(lengths > _CLUTTER_LENGTH, WALL, FREE)
    return cleared


def _things(labels: Array) -> Array:
    """Return the thing of each occupied cell. Cells that hang together have one label."""
    from scipy import ndimage

    boxes = ndimage.find_objects(labels)
    spans = [math.hypot(rows.stop - rows.start, columns.stop - columns.start) for rows, columns in boxes]
    is_building = np.array([math.inf, *spans]) > math.hypot(*labels.shape) / 2
    patches = labels[labels > 0]
    return np.asarray(np.where(is_building[patches], BUILDING, patches))


def _surface_cells(kinds: Array) -> Array:
    """Tell which cells a beam can end in. Those are the occupied ones, but of a solid only its free faces."""
    from scipy import ndimage

    occupied = kinds == WALL
    cores = ndimage.minimum_filter(occupied, SOLID_CELLS)
    solids = ndimage.maximum_filter(cores, SOLID_CELLS)
    insides = ndimage.binary_erosion(solids | (kinds == UNKNOWN), border_value=1) & solids
    surface = occupied & ~insides
    return np.asarray(surface if surface.any() else occupied)


def _cell_centres(chosen: Array) -> Array:
    """Return the centre of each chosen cell as column + i·row, from the grid's outer corner."""
    rows, columns = chosen.nonzero()
    return np.asarray(columns + 0.5 + 1j * (rows + 0.5))


def _wall_normals(surface: Array, sigma: float) -> Array:
    """Return each surface cell's unit normal, from the principal axis of its neighbours, or 0 if none."""
    x, y, xx, yy, xy = _local_moments(surface, sigma, [(0, 1), (1, 0), (0, 2), (2, 0), (1, 1)])
    # Its length is the difference of the two principal variances, and its angle is twice the wall's.
    elongation = xx - yy + 2j * xy - (x + 1j * y) ** 2
    directions = np.exp(0.5j * np.angle(elongation))
    is_wall = np.abs(elongation) > _LEAST_ELONGATION
    return np.asarray(1j * directions * is_wall)


def _shifts_to_middle(surface: Array, sigma: float) -> Array:
    """Return the step from each surface cell to the middle of its band, in cells."""
    x, y = _local_moments(surface, sigma / 2, [(0, 1), (1, 0)])
    return np.asarray(_CENTROID_GAIN * sigma / 2 * (x + 1j * y))


def _local_moments(surface: Array, sigma: float, orders: list[tuple[int, int]]) -> list[Array]:
    """Return moments of the neighbours of each surface cell, in sigmas. A Gaussian's derivatives give them.

    An order is the power of y, and then that of x.
    """
    from scipy import ndimage

    image = surface.astype(np.float32)

    def filtered(order: tuple[int, int]) -> Array:
        return np.asarray(ndimage.gaussian_filter(image, sigma, order, mode="constant")[surface], float)

    mass = filtered((0, 0))
    return [filtered(order) / mass * sigma ** sum(order) for order in orders]
