"""Gather what the follower knows of obstacles from its topics."""

from typing import Any

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import OdometrySample
from odometry_ros.navigation.obstacles.lookout import Lookout, Surroundings
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.nodes.navigation.grids import KnownObstacles
from odometry_ros.nodes.navigation.placed_scans import PlacedScans
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.transforms import TransformReader


class FollowerObstacles:
    """It has the known obstacles, and what the newest scans show within `reach` metres."""

    def __init__(self, node: BaseNode[Any], frames: TransformReader, reach: float) -> None:
        self._radius = node.settings.clearance.robot_radius
        self._reach = reach
        self._known = KnownObstacles(node, frames)
        self._scans = PlacedScans(node, frames, self._on_scan)
        self.lookout = Lookout(self._radius, reach)
        self._frame = ""
        self._driven = False

    def start_afresh(self) -> None:
        self._known.start_afresh()
        self._scans.start_afresh()
        self.lookout = Lookout(self._radius, self._reach)

    def add_pose(self, frame: str, sample: OdometrySample, driven: bool) -> None:
        """`driven` tells whether the follower is turning the wheels."""
        self._frame = frame
        self._driven = driven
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
