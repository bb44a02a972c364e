"""What path_planner, path_smoother and waypoint_follower do together, with no ROS."""

from collections.abc import Mapping, Sequence

from odometry_ros.core.geometry import STILL, Pose, Twist
from odometry_ros.core.records import OdometrySample, Status
from odometry_ros.core.routes import Waypoint
from odometry_ros.core.scans import Scan, standardised
from odometry_ros.core.settings import load
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.control.follower import Follower, FollowerSettings
from odometry_ros.navigation.errand import Errand
from odometry_ros.navigation.mission import Mission
from odometry_ros.navigation.mission_settings import MissionSettings
from odometry_ros.navigation.obstacles.lookout import Lookout
from odometry_ros.navigation.planning.smoothing import SmootherSettings, smooth
from odometry_ros.navigation.scanning.placed_scan import PoseHistory
from odometry_ros.navigation.status import State

SCAN_TIMEOUT = 1.0


class Driver:
    def __init__(self, values: Mapping[str, object], given: Grid | None = None) -> None:
        settings = load(MissionSettings, values)
        self.mission = Mission(settings)
        self.follower = Follower(load(FollowerSettings, values))
        self.paths: list[list[Pose]] = []
        self._smoothing = load(SmootherSettings, values)
        self._lookout = Lookout(settings.clearance.robot_radius, self.follower.collisions.reach)
        self._history = PoseHistory()
        self._given = given
        self._command = STILL
        if given:
            self.mission.world.obstacles.set_map(given)

    def go(self, waypoints: Sequence[Pose | Waypoint], robot: Pose, laps: int = 1) -> None:
        self.mission.begin(Errand([Waypoint(*waypoint) for waypoint in waypoints], laps), robot)

    def see(self, scan: Scan, mount: Pose) -> None:
        self._history.add_scan("laser", standardised(scan), mount)

    def command(self, sample: OdometrySample, status: Status) -> Twist:
        """The sample has the localiser's pose and covariance, and the wheels' velocity."""
        self.mission.locate(sample, status.value)
        self._history.add_pose(sample.stamp, sample.pose)
        for placed in self._history.take_placed():
            self.mission.world.add_scan(placed)
            self._lookout.add_scan(placed, self._given, self._command != STILL)
        if status is Status.LOST:
            self._lookout.forget_places()
        self.follower.observe(sample, self._lookout.views)
        self._plan(sample.stamp)
        self._command = STILL
        if self.follower.report.active:
            self._command = self._follow(sample, status)
            self.mission.hear(self.follower.report)
        return self._command

    def _plan(self, stamp: int) -> None:
        mission = self.mission
        mission.decide()
        while mission.busy:
            if path := mission.work():
                self.paths.append(path)
                taught = mission.errand.taught
                self.follower.follow(
                    smooth(path, self._smoothing, mission.world.grid(), sparse=True, taught=taught)
                )
        self.follower.obey(mission.report)
        if mission.report.state is State.FAILED:
            self.follower.end(stamp, mission.report)

    def _follow(self, sample: OdometrySample, status: Status) -> Twist:
        follower = self.follower
        stamp = sample.stamp
        if status in (Status.LOST, Status.WAITING):
            return follower.hold(stamp, f"the localiser is {status.value}")
        if blindness := self._lookout.blindness(stamp, SCAN_TIMEOUT):
            return follower.hold(stamp, blindness)
        around = self._lookout.surroundings(self.mission.world.grid(), self._given)
        return follower.step(stamp, stamp, sample.pose, around, sample.covariance)
