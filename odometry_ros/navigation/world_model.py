"""Hold the planner's beliefs: where the robot is, whether that can be trusted, and what stands around it."""

import numpy as np

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import OdometrySample, Status
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.control.displacement import Displacement
from odometry_ros.navigation.control.limits import LimitSettings
from odometry_ros.navigation.obstacles.layers import ObstacleLayers
from odometry_ros.navigation.planning.planner import COMFORT, PlannerSettings
from odometry_ros.navigation.scanning.placed_scan import PlacedScan


class WorldModel:
    def __init__(self, settings: PlannerSettings, limits: LimitSettings) -> None:
        self._settings = settings
        self._limits = limits
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget the pose and all obstacles."""
        clearance = self._settings.clearance
        border = 2 * (clearance.needed + COMFORT)
        faces_its_way = not (self._settings.holonomic or self._settings.allow_reversing)
        self.obstacles = ObstacleLayers(clearance.robot_radius, border, faces_its_way)
        self._displacement = Displacement(self._limits)
        self.now = 0
        """This is the stamp of the newest pose. The mission has no other clock."""
        self.robot = Pose()
        self.is_tracking = False

    @property
    def is_lost(self) -> bool:
        return self._displacement.lost

    @property
    def pose_may_be_wrong(self) -> bool:
        """Tell whether the robot was lost or carried so lately that the localiser may not have caught up."""
        return self._displacement.recent

    def locate(self, sample: OdometrySample, status: str) -> None:
        """Take a pose, and the localiser's status. What was seen from a wrong pose is dropped."""
        self.now = sample.stamp
        self.robot = sample.pose
        self.is_tracking = status == Status.TRACKING.value
        wrong_since = self._displacement.observe(sample, lost=status == Status.LOST.value)
        if wrong_since is not None:
            self.obstacles.forget_since(wrong_since)

    def assume_pose(self, robot: Pose) -> None:
        """Take the pose from which a goal is to be planned."""
        self.robot = robot

    def add_scan(self, placed: PlacedScan) -> None:
        if placed.scan.stamp > self._displacement.wrong_at:
            self.obstacles.add_scan(placed)

    def grid(self) -> Grid | None:
        """Return all known obstacles, or None if there is neither a map nor a laser."""
        if self.obstacles.empty:
            return None
        return self.obstacles.grids(np.array([point_of(self.robot)]))[1]
