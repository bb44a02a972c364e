"""Record a simulated robot that roams a random room, with any set of sensors. It needs no ROS."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, Twist, between, distance
from odometry_ros.core.records import (
    SECOND,
    GyroSample,
    Landmark,
    OdometrySample,
    Reading,
    TruePose,
    Wall,
    WheelSample,
)
from odometry_ros.core.scans import Scan
from odometry_ros.core.settings import load
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.inputs.recording import Recording
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.walls import Walls, walls_of
from odometry_ros.offline.replay import Run, localise
from odometry_ros.simulation.maps import draw_map
from odometry_ros.simulation.world import World, WorldSettings
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings
from odometry_ros.wheels.gyro.history import fuse

SENSORS = ("landmarks", "fixes", "scans", "gyro")
START = 100 * SECOND
STEP = SECOND // 20
ROBOT = {
    "wheel_radius": 0.033,
    "wheel_separation": 0.16,
    "encoder_ticks": 4096,
    "sensor_rate": 5.0,
    "sensor_range": 6.0,
    "sensor_latency": 0.0,
    "scan_rate": 5.0,
    "scan_beams": 180,
    "scan_range": 12.0,
    "fix_rate": 5.0,
    "has_gyro": True,
}
# The robot's goals lie within this distance of the origin, and all walls lie well outside it.
_FREE_RADIUS = 1.8
_FASTEST_TURN = 1.2
_AT_REST = SECOND


@dataclass(frozen=True)
class Trip:
    """All that the robot's sensors recorded, and the truth. The robot starts at the origin."""

    landmarks: list[Landmark]
    walls: Walls
    wheel_settings: OdometrySettings
    truth: dict[int, Pose]
    odometry: list[OdometrySample]
    readings: list[Reading]
    fixes: list[Fix]
    scans: list[Scan]
    gyro: list[GyroSample]

    def recording(self, sensors: Collection[str]) -> Recording:
        """Return what a robot with only these sensors would have recorded."""
        recording = Recording(Path("simulation"), odometry=self.odometry)
        recording.truth = [TruePose(stamp, pose) for stamp, pose in self.truth.items()]
        if "landmarks" in sensors:
            recording.readings = self.readings
        if "fixes" in sensors:
            recording.measurements += self.fixes
        if "scans" in sensors:
            recording.measurements += [LaserScan.of(scan, "", ORIGIN, self.walls) for scan in self.scans]
        if "gyro" in sensors:
            recording.odometry, recording.gyro = fuse(self.odometry, self.gyro, self.wheel_settings)
        return recording

    def replay(self, sensors: Collection[str], **parameters: object) -> Run:
        settings = load(LocalizerSettings, {"match_scans": "scans" in sensors} | parameters)
        return localise(self.recording(sensors), settings, self.landmarks if "landmarks" in sensors else [])


def roam(seed: int, seconds: float, speed: float = 0.4, **parameters: object) -> Trip:
    """Drive from one random goal to the next. `parameters` are those of the simulator."""
    random = np.random.default_rng(seed)
    values = ROBOT | {"seed": seed} | parameters
    walls = _random_room(random)
    world = World(load(WorldSettings, values), _random_landmarks(random), walls=walls)
    assert world.fixes and world.gyro
    wheel_settings = load(OdometrySettings, values)
    wheels = DeadReckoning(wheel_settings)
    grid = Grid(*draw_map(walls, inside=(0.0, 0.0)))
    trip = Trip(world.landmarks, walls_of(grid), wheel_settings, {}, [], [], [], [], [])
    goal = Pose(1.0, 0.5)
    for stamp in range(START, START + round(seconds * SECOND) + 1, STEP):
        pose = world.body.pose
        trip.truth[stamp] = pose
        trip.odometry.append(wheels.update(WheelSample(stamp, world.body.joint_positions())))
        trip.readings.extend(world.sensor.update(stamp, pose))
        if scan := world.scanner.update(stamp, pose):
            trip.scans.append(scan)
        if fix := world.fixes.update(stamp, pose):
            place = fix.place
            trip.fixes.append(Fix(stamp, place.real, place.imag))
        # The simulator's velocity is the mean over the last step.
        rate = world.gyro.read(world.body.velocity, STEP / SECOND)
        trip.gyro.append(GyroSample(stamp - STEP // 2, rate, rate))
        while distance(pose, goal) < 0.3:
            goal = _on_circle(random.uniform(0.5, 1) * _FREE_RADIUS, random.uniform(0, math.tau))
        command = _steer(pose, goal, speed) if stamp >= START + _AT_REST else Twist()
        world.step(command, STEP / SECOND)
    return trip


def _steer(pose: Pose, goal: Pose, speed: float) -> Twist:
    ahead, left, _ = between(pose, goal)
    bearing = math.atan2(left, ahead)
    turn = min(max(2 * bearing, -_FASTEST_TURN), _FASTEST_TURN)
    return Twist(speed * max(math.cos(bearing), 0.0), 0.0, turn)


def _random_room(random: np.random.Generator) -> list[Wall]:
    """Make a ring of walls with no symmetry."""
    corners = _random_ring(random, count=9, nearest=3.0, farthest=5.5)
    return [Wall(start.x, start.y, end.x, end.y) for start, end in pairwise([*corners, corners[0]])]


def _random_landmarks(random: np.random.Generator) -> list[Landmark]:
    places = _random_ring(random, count=int(random.integers(4, 9)), nearest=2.2, farthest=2.8)
    return [Landmark(number, place.x, place.y) for number, place in enumerate(places, 1)]


def _random_ring(random: np.random.Generator, count: int, nearest: float, farthest: float) -> list[Pose]:
    angles = (np.arange(count) + random.uniform(-0.3, 0.3, count)) * math.tau / count
    return [_on_circle(random.uniform(nearest, farthest), angle) for angle in angles]


def _on_circle(radius: float, angle: float) -> Pose:
    return Pose(radius * math.cos(angle), radius * math.sin(angle))
