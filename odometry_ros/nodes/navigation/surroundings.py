"""What the planner and the follower each know of obstacles, from their topics."""

from typing import Any

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import OdometrySample
from odometry_ros.navigation.mission import Mission
from odometry_ros.navigation.obstacles.lookout import Lookout, Surroundings
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.nodes.navigation.grids import GridReader, GridSender, KnownObstacles
from odometry_ros.nodes.navigation.placed_scans import PlacedScans
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.transforms import TransformReader


class PlannerObstacles:
    """The planner's: `map` and `scan` in, `obstacles` out. The grid is in the frame of the robot's pose."""

    def __init__(self, node: BaseNode[Any], frames: TransformReader, mission: Mission) -> None:
        self._mission, self._frame = mission, ""
        self._has_pose = self._map_is_new = False
        self._map = GridReader(node, "map", frames, self._on_map)
        self._scans = PlacedScans(node, frames, mission.add_scan)
        self._output = GridSender(node)
        node.serve("~/clear", self._on_clear)

    @property
    def unplaced(self) -> str | None:
        """The frame of a map that is not in the grid yet."""
        return self._map.frame if self._map_is_new else None

    def start_afresh(self) -> None:
        self._scans.start_afresh()
        self._output.start_afresh()
        self._has_pose, self._map_is_new = False, self._map.grid is not None

    def add_pose(self, frame: str, sample: OdometrySample) -> None:
        self._frame, self._has_pose = frame, True
        self._take_map()
        self._scans.add_pose(sample.stamp, sample.pose)
        self.publish()

    def publish(self, at_once: bool = False) -> None:
        self._output.send(self._frame, self._mission, at_once)

    def _on_map(self) -> None:
        self._map_is_new = True
        self._take_map()

    def _take_map(self) -> None:
        if self._map_is_new and self._has_pose and (grid := self._map.placed(self._frame)):
            self._mission.obstacles.set_map(grid)
            self._map_is_new = False

    def _on_clear(self) -> str:
        self._mission.obstacles.clear()
        self.publish(at_once=True)
        return "all but the map is forgotten"


class FollowerObstacles:
    """The follower's: the known obstacles, and what the newest scans show within `reach` metres."""

    def __init__(self, node: BaseNode[Any], frames: TransformReader, reach: float) -> None:
        self._radius, self._reach = node.settings.clearance.robot_radius, reach
        self._known = KnownObstacles(node, frames)
        self._scans = PlacedScans(node, frames, self._on_scan)
        self.lookout = Lookout(self._radius, reach)
        self._frame, self._driven = "", False

    def start_afresh(self) -> None:
        self._known.start_afresh()
        self._scans.start_afresh()
        self.lookout = Lookout(self._radius, self._reach)

    def add_pose(self, frame: str, sample: OdometrySample, driven: bool) -> None:
        """`driven` tells whether the follower is turning the wheels."""
        self._frame, self._driven = frame, driven
        self._scans.add_pose(sample.stamp, sample.pose)

    def surroundings(self, frame: str, origin: Pose) -> Surroundings | None:
        """Return them in a frame in which the pose's frame lies at `origin`, or None while TF is lacking."""
        known = self._known.newest()
        placed = known.placed(frame)
        if known.grid and not placed:
            return None
        return self.lookout.surroundings(placed, self._known.given.placed(frame), origin)

    def _on_scan(self, placed: PlacedScan) -> None:
        self.lookout.add_scan(placed, self._known.given.placed(self._frame), self._driven)
