"""A robot with a turning laser in the simulator's world, driven by the mission and the follower."""

import math
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from odometry_ros.core.geometry import STILL, Covariance, Pose, Twist, distance
from odometry_ros.core.records import SECOND, Status, Wall, WheelSample
from odometry_ros.core.scans import standardised
from odometry_ros.core.settings import load
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.walls import walls_of
from odometry_ros.navigation.obstacles.layers import SENSED
from odometry_ros.simulation.maps import draw_map
from odometry_ros.simulation.world import World, WorldSettings
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from driver import Driver

STEP = 0.05
ROBOT = {
    "wheel_radius": 0.033,
    "wheel_separation": 0.16,
    "encoder_ticks": 4096,
    "max_linear_velocity": 0.4,
    "max_angular_velocity": 1.5,
    "scan_turning": True,
    "scan_beams": 360,
    "scan_rate": 5.0,
}


def box(left, bottom, right, top, kind=Wall):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return [kind(*start, *end) for start, end in pairwise(corners)]


ROOM = box(-1, -1.5, 3.5, 2)
ONE_DOOR = [*ROOM, Wall(2, -1.5, 2, -0.45), Wall(2, 0.45, 2, 2)]
DOOR = Wall(2, -0.45, 2, 0.45)


class Home:
    """`pose_from` is "truth", or else the real localiser gives it from "odometry" alone, or with "scans"."""

    def __init__(self, walls, mapped=None, pose_from="truth", spoil=lambda scan: scan, **parameters):
        values = ROBOT | parameters
        self.world = World(load(WorldSettings, values), walls=walls)
        self.given = Grid(*draw_map(mapped, inside=self.pose[:2])) if mapped else None
        self.driver = Driver(values, self.given)
        self.mission, self.follower = self.driver.mission, self.driver.follower
        self.spoil = spoil
        """It changes each scan, or drops it by returning None."""
        self.status = Status.TRACKING
        self.covariance = Covariance()
        self.seconds, self.command, self.believed = 0.0, STILL, self.pose
        self.said, self.trail, self.commands = [], [], []
        self._pose_from = pose_from
        self._odometry = DeadReckoning(load(OdometrySettings, values))
        if pose_from != "truth":
            start = {"initial_pose": self.pose, "initial_sigma": (0.01, 0.01, 0.01)}
            settings = load(LocalizerSettings, start | {"match_scans": pose_from == "scans"})
            self._localizer, self._walls = make_timeline(settings, [], live=True), walls_of(self.given)
        self.run(1.5)

    @property
    def pose(self):
        return self.world.body.pose

    @property
    def contacts(self):
        return self.world.body.contacts

    @property
    def saying(self):
        return str(self.follower.report)

    def go(self, x, y):
        self.goal = Pose(x, y, math.nan)
        self.driver.go([self.goal], self.believed)
        return self.run(STEP)

    def run(self, seconds, by_hand=None):
        for _ in range(round(seconds / STEP)):
            self._step(by_hand)
        return self

    def until(self, condition, limit=60.0):
        end = self.seconds + limit
        while not condition():
            assert self.seconds < end, f"still '{self.saying}' at {self.pose}"
            self._step(None)
        return self

    def holds(self, limit=60.0):
        return self.until(lambda: self.saying.startswith("holding"), limit)

    def finish(self, limit=60.0):
        return self.until(lambda: not self.follower.report.active, limit)

    def arrives(self, limit=60.0, contacts=0):
        self.finish(limit)
        assert (self.saying, self.contacts) == ("arrived", contacts)
        assert distance(self.pose, self.goal) < 0.05
        return self

    def turn_by_hand(self, angle, rate=1.5):
        return self.run(angle / rate, Twist(turn=rate))

    def sensed(self):
        """The middles of the cells that were seen or inferred."""
        grid = self.mission.world.grid()
        rows, columns = np.nonzero(grid.cells == SENSED)
        return grid.to_points(columns + 1j * rows)

    def _step(self, by_hand):
        self.world.step(by_hand or self.command, STEP)
        self.seconds += STEP
        stamp = SECOND + round(self.seconds * SECOND)
        sample = self._odometry.update(WheelSample(stamp, self.world.body.joint_positions()))
        if (scan := self.world.scanner.update(stamp, self.pose)) and (scan := self.spoil(scan)):
            self._see(scan)
        if self._pose_from != "truth":
            self._localizer.add(sample)
            estimate = self._localizer.estimate
            self.believed, self.covariance, self.status = estimate.pose, estimate.covariance, estimate.status
        else:
            self.believed = self.pose
        located = sample._replace(pose=self.believed, covariance=self.covariance)
        self.command = self.driver.command(located, self.status)
        self.trail.append(self.pose)
        self.commands.append(self.command)
        if self.said[-1:] != [self.saying]:
            self.said.append(self.saying)

    def _see(self, scan):
        self.driver.see(scan, Pose())
        if self._pose_from == "scans":
            self._localizer.add(LaserScan.of(standardised(scan), "", Pose(), self._walls))
