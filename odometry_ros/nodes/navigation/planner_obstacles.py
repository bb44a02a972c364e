"""Feed the planner's obstacles from `map` and `scan`, and publish them on `obstacles`."""

from typing import Any

from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2

from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.mapping.grid import OCCUPIED
from odometry_ros.navigation.world_model import WorldModel
from odometry_ros.nodes.navigation.grids import GridReader
from odometry_ros.nodes.navigation.placed_scans import PlacedScans
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.outgoing import floor_cloud_message, grid_message, header
from odometry_ros.nodes.support.transforms import TransformReader

# A changed grid is sent at most so often, and a large one at so many cells a second.
_PERIOD = SECOND // 2
_CELL_RATE = 2_000_000


class PlannerObstacles:
    """The grid is in the frame of the robot's pose."""

    def __init__(self, node: BaseNode[Any], frames: TransformReader, world: WorldModel) -> None:
        self._world = world
        self._frame = ""
        self._has_pose = self._map_is_new = False
        self._map = GridReader(node, "map", frames, self._on_map)
        self._scans = PlacedScans(node, frames, world.add_scan)
        self._output = GridSender(node)
        node.serve("~/clear", self._on_clear)

    @property
    def unplaced(self) -> str | None:
        """Return the frame of a map that is not in the grid yet."""
        return self._map.frame if self._map_is_new else None

    def start_afresh(self) -> None:
        self._scans.start_afresh()
        self._output.start_afresh()
        self._has_pose = False
        self._map_is_new = self._map.grid is not None

    def add_pose(self, frame: str, sample: OdometrySample) -> None:
        self._frame = frame
        self._has_pose = True
        self._take_map()
        self._scans.add_pose(sample.stamp, sample.pose)
        self.publish()

    def publish(self, at_once: bool = False) -> None:
        self._output.send(self._frame, self._world, at_once)

    def _on_map(self) -> None:
        self._map_is_new = True
        self._take_map()

    def _take_map(self) -> None:
        if self._map_is_new and self._has_pose and (grid := self._map.placed(self._frame)):
            self._world.obstacles.set_map(grid)
            self._map_is_new = False

    def _on_clear(self) -> str:
        self._world.obstacles.clear()
        self.publish(at_once=True)
        return "all but the map is forgotten"


class GridSender:
    """It sends the occupied cells as points too. RViz can wait for those without showing a warning."""

    def __init__(self, node: BaseNode[Any]) -> None:
        self._node = node
        self._publisher = node.create_publisher(OccupancyGrid, "obstacles", LATCHED)
        self._points = node.create_publisher(PointCloud2, "obstacle_points", LATCHED)
        self.start_afresh()

    def start_afresh(self) -> None:
        self._changes = -1
        self._due = 0

    def send(self, frame: str, world: WorldModel, at_once: bool = False) -> None:
        """Send the obstacles, if they have changed."""
        now = self._node.now()
        if world.obstacles.changes == self._changes or (now < self._due and not at_once):
            return
        grid = world.grid()
        if grid is None:
            return
        self._changes = world.obstacles.changes
        self._due = now + max(_PERIOD, SECOND * grid.cells.size // _CELL_RATE)
        message = grid_message(header(now, frame), grid)
        self._publisher.publish(message)
        rows, columns = (grid.cells >= OCCUPIED).nonzero()
        self._points.publish(floor_cloud_message(message.header, grid.to_points(columns + 1j * rows)))
