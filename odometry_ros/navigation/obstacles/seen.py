"""Keep the cells in which scans have shown something that the map does not have."""

from typing import Any

import numpy as np

from odometry_ros.mapping.grid import CELL_RADIUS, NEIGHBOURS, Grid
from odometry_ros.navigation.scanning.view import REACH, LaserView

# A hit counts at once. It takes so many clear views to undo one, so a single bad scan opens no wall.
_CLEAR_VIEWS = 3
# How far beyond a cell its beams must end, in metres, for range noise not to clear it.
_BEYOND = 0.065
# In cells: a wall runs at least this far along the line of sight, and is thinner than this.
_WALL_RUN = 6
_WALL_THICKNESS = 3
# A cell's key is its row times this number, plus its column.
_ROW = 2**32
_CELL = np.dtype([("key", np.int64), ("point", complex), ("seen_at", np.int64), ("clear_views", np.int64)])


class SeenLayer:
    """Only occupied cells are kept, so the work does not grow with the size of the site."""

    def __init__(self, lattice: Grid) -> None:
        """The cells line up with those of `lattice`, and go on beyond it."""
        self._lattice = lattice
        self._cells = np.zeros(0, _CELL)
        """The cells are in the order of their keys."""
        self.changes = 0
        """It counts how often a cell has come or gone."""

    @property
    def points(self) -> Any:
        """Return the middle of each cell."""
        return self._cells["point"]

    @property
    def seen_at(self) -> Any:
        """Return, for each cell, the stamp of the last scan that hit it."""
        return self._cells["seen_at"]

    def line_up_with(self, lattice: Grid) -> None:
        """A map that is being made changes every second, so the views against each cell are kept too."""
        newest_first = self._cells[np.argsort(self.seen_at)][::-1]
        self._lattice = lattice
        self._cells = newest_first[:0]
        self.mark(newest_first["point"], newest_first["seen_at"], newest_first["clear_views"])

    def mark(self, points: Any, stamps: Any, clear_views: Any = 0) -> None:
        """There is one stamp for all points, or one for each. Of points in one cell, the first counts."""
        places = np.round(self._lattice.to_cells(points))
        hit = np.zeros(len(points), _CELL)
        hit["key"] = _keys(places)
        hit["point"] = self._lattice.to_points(places)
        hit["seen_at"] = stamps
        hit["clear_views"] = clear_views
        hit = hit[np.unique(hit["key"], return_index=True)[1]]
        indices, known = self._find(hit["key"])
        self._cells[indices[known]] = hit[known]
        if not known.all():
            self._cells = np.insert(self._cells, indices[~known], hit[~known])
            self.changes += 1

    def clear(self, view: LaserView) -> None:
        """Count this view against each cell that it sees through."""
        radius = CELL_RADIUS * self._lattice.resolution
        in_reach = np.flatnonzero(np.abs(self.points - view.eye) < REACH)
        passed = in_reach[view.sees_through(self.points[in_reach], radius, _BEYOND)]
        if len(passed):
            passed = passed[~self._edge_on(self.points[passed], view.eye)]
            self._cells["clear_views"][passed] += 1
            self.drop(self._cells["clear_views"] >= _CLEAR_VIEWS)

    def borders(self, points: Any) -> Any:
        """Tell for each point whether its cell, or one beside that, is occupied."""
        return self._find(_keys(np.round(self._lattice.to_cells(points)) + NEIGHBOURS))[1].any(axis=0)

    def drop(self, chosen: Any) -> None:
        """Forget the cells for which `chosen` is true."""
        if chosen.any():
            self._cells = self._cells[~chosen]
            self.changes += 1

    def _find(self, keys: Any) -> tuple[Any, Any]:
        """Return the index at which each key is or would be, and whether it is there."""
        own = self._cells["key"]
        indices = np.searchsorted(own, keys)
        known = own.take(indices, mode="clip") == keys if len(own) else np.zeros(keys.shape, bool)
        return indices, known

    def _edge_on(self, points: Any, eye: complex) -> Any:
        """Tell which cells belong to a thin wall along the line of sight. Beams pass on both its sides."""
        places = self._lattice.to_cells(points)
        sight = np.exp(1j * np.angle(places - self._lattice.to_cells(eye)))
        along = np.array([-1, -0.5, 0.5, 1]) * _WALL_RUN
        across = np.array([-1j, 1j]) * _WALL_THICKNESS
        # A wall that is askew to the grid is a staircase, so a little to either side counts too.
        offsets = np.concatenate([along, across])[:, None, None] + np.array([[-0.6j], [0], [0.6j]])
        occupied = self._find(_keys(np.round(places + offsets * sight)))[1].any(axis=1)
        far_before, before, behind, far_behind, right, left = occupied
        return ((far_before & before) | (behind & far_behind)) & ~right & ~left


def _keys(places: Any) -> Any:
    return places.imag.astype(np.int64) * _ROW + places.real.astype(np.int64)
