"""Obstacle grids on topics: `map` is someone else's, and `obstacles` is the planner's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2

from odometry_ros.core.records import SECOND
from odometry_ros.formats.occupancy import grid_of
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.navigation.mission import Mission
from odometry_ros.navigation.obstacles.clearance import OCCUPIED, Grid
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.outgoing import floor_cloud_message, grid_message, header
from odometry_ros.nodes.support.transforms import TransformReader

# A changed grid is sent at most so often, and a large one at so many cells a second.
_PERIOD, _CELL_RATE = SECOND // 2, 2_000_000


class GridReader:
    """The newest grid on a topic."""

    def __init__(
        self, node: BaseNode[Any], topic: str, frames: TransformReader, then: Callable[[], None] | None = None
    ):
        self._frames, self._then = frames, then
        self.frame = ""
        self.grid: Grid | None = None
        node.subscribe(OccupancyGrid, topic, self._on_grid, LATCHED)

    def placed(self, frame: str) -> Grid | None:
        """None if there is no grid, or TF cannot place it in that frame."""
        if self.grid is None or (origin := self._frames.origin(frame, self.frame)) is None:
            return None
        return self.grid.placed(origin)

    def _on_grid(self, message: OccupancyGrid) -> None:
        grid, old = grid_of(message), self.grid
        same_place = old and (old.origin, old.resolution, self.frame) == (*grid[:2], frame_of(message))
        if old and same_place and np.array_equal(old.cells, grid.cells):
            return  # a bridge repeats the map
        self.grid, self.frame = grid, frame_of(message)
        if self._then:
            self._then()


class KnownObstacles:
    """The planner's grid, which holds the map and what scans add to it; without a planner, the map."""

    def __init__(self, node: BaseNode[Any], frames: TransformReader) -> None:
        self.given = GridReader(node, "map", frames, self._on_map)
        self._planned = GridReader(node, "obstacles", frames)
        self._node, self._topic = node, node.resolve_topic_name("obstacles")

    def start_afresh(self) -> None:
        self._planned.grid = None

    def newest(self) -> GridReader:
        return self._planned if self._planned.grid else self.given

    def _on_map(self) -> None:
        if not self._node.count_publishers(self._topic):  # no planner is left to bring its grid up to date
            self._planned.grid = None


class GridSender:
    """Sends the occupied cells as points too. RViz can wait for those without showing a warning."""

    def __init__(self, node: BaseNode[Any]) -> None:
        self._node = node
        self._publisher = node.create_publisher(OccupancyGrid, "obstacles", LATCHED)
        self._points = node.create_publisher(PointCloud2, "obstacle_points", LATCHED)
        self.start_afresh()

    def start_afresh(self) -> None:
        self._changes, self._due = -1, 0

    def send(self, frame: str, mission: Mission, at_once: bool = False) -> None:
        """Send the mission's obstacles, if they have changed."""
        now = self._node.now()
        if mission.obstacles.changes == self._changes or (now < self._due and not at_once):
            return
        grid = mission.grid()
        if grid is None:
            return
        self._changes = mission.obstacles.changes
        self._due = now + max(_PERIOD, SECOND * grid.cells.size // _CELL_RATE)
        message = grid_message(header(now, frame), grid)
        self._publisher.publish(message)
        rows, columns = (grid.cells >= OCCUPIED).nonzero()
        self._points.publish(floor_cloud_message(message.header, grid.to_points(columns + 1j * rows)))
