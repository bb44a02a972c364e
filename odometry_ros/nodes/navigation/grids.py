"""Read obstacle grids from topics: `map` is someone else's, and `obstacles` is the planner's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from odometry_ros.formats.occupancy import grid_of
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.mapping.grid import Grid
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.transforms import TransformReader


class GridReader:
    """It keeps the newest grid on a topic."""

    def __init__(
        self, node: BaseNode[Any], topic: str, frames: TransformReader, then: Callable[[], None] | None = None
    ):
        self._frames = frames
        self._then = then
        self.frame = ""
        self.grid: Grid | None = None
        node.subscribe(OccupancyGrid, topic, self._on_grid, LATCHED)

    def placed(self, frame: str) -> Grid | None:
        """Return None if there is no grid, or TF cannot place it in that frame."""
        if self.grid is None or (origin := self._frames.origin(frame, self.frame)) is None:
            return None
        return self.grid.placed(origin)

    def _on_grid(self, message: OccupancyGrid) -> None:
        grid = grid_of(message)
        old = self.grid
        same_place = old and (old.origin, old.resolution, self.frame) == (*grid[:2], frame_of(message))
        if old and same_place and np.array_equal(old.cells, grid.cells):
            return  # a bridge repeats the map
        self.grid = grid
        self.frame = frame_of(message)
        if self._then:
            self._then()


class KnownObstacles:
    """It keeps the planner's grid, which holds the map and what scans add, or with no planner the map."""

    def __init__(self, node: BaseNode[Any], frames: TransformReader) -> None:
        self.given = GridReader(node, "map", frames, self._on_map)
        self._planned = GridReader(node, "obstacles", frames)
        self._node = node
        self._topic = node.resolve_topic_name("obstacles")

    def start_afresh(self) -> None:
        self._planned.grid = None

    def newest(self) -> GridReader:
        return self._planned if self._planned.grid else self.given

    def _on_map(self) -> None:
        if not self._node.count_publishers(self._topic):  # no planner is left to bring its grid up to date
            self._planned.grid = None
