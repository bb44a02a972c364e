"""The occupancy map, from `map_file` or else from the topic `map`, prepared for scan matching."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import path_of
from odometry_ros.formats.occupancy import grid_of, read_map
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.inputs.sensors.scan_matching import checked
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.walls import Walls, walls_of
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.outgoing import grid_message, header


def open_map(node: BaseNode[LandmarkEkfParameters]) -> Callable[[], Walls | None] | None:
    """Publish `map_file`, or else listen to `map`. If scans are matched, return what gives their map."""
    settings = node.settings
    if not settings.map_file:
        return WallsReader(node).newest
    path = path_of(settings.map_file)
    grid, _ = read_map(path)
    walls = walls_of(checked(grid, path)) if settings.localizer.match_scans else None
    message = grid_message(header(node.now(), settings.frames.map_frame), grid)
    node.create_publisher(OccupancyGrid, "map", LATCHED).publish(message)
    return (lambda: walls) if walls else None


class WallsReader:
    """A large map takes seconds to prepare. A thread does that, and the old map serves meanwhile."""

    def __init__(self, node: BaseNode[Any]) -> None:
        self._frame = node.settings.frames.map_frame
        self._thread = ThreadPoolExecutor(1)
        node.owned.callback(self._thread.shutdown, wait=False, cancel_futures=True)
        self._grid: Grid | None = None
        self._walls: Walls | None = None
        self._coming: list[Future[Walls]] = []
        node.subscribe(OccupancyGrid, "map", self._on_map, LATCHED)

    def newest(self) -> Walls | None:
        while self._coming and self._coming[0].done():
            self._walls = self._coming.pop(0).result()
        return self._walls

    def _on_map(self, message: OccupancyGrid) -> None:
        if frame_of(message) not in ("", self._frame):
            raise InputError(f"it is in the frame '{frame_of(message)}'; set map_frame to that name")
        grid = checked(grid_of(message))
        old = self._grid
        if old and old[:2] == grid[:2] and np.array_equal(old.cells, grid.cells):
            return
        self._grid = grid
        self._coming = [each for each in self._coming if not each.cancel()][-1:]
        self._coming.append(self._thread.submit(walls_of, grid))
