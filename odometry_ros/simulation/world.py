"""The robot among its landmarks, walls and people, and on its floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, Twist, between
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.records import Landmark, Wall
from odometry_ros.core.settings import MapSettings, Settings, setting
from odometry_ros.simulation.fixes import FixSensorSettings, SimulatedFixSensor
from odometry_ros.simulation.floor import FloorSettings, LightSensors
from odometry_ros.simulation.gyro import Gyro, GyroSettings
from odometry_ros.simulation.people import PeopleSettings, Person
from odometry_ros.simulation.robot import Body, BodySettings
from odometry_ros.simulation.sensors import LandmarkSensorSettings, SimulatedLandmarkSensor
from odometry_ros.simulation.walls import LEG_RADIUS, Door, Scanner, Solids, WallSettings

_ECHO_HALF_ANGLE = 0.26


@dataclass(frozen=True)
class WorldSettings(Settings):
    seed: int = setting(1, "The same seed gives the same noise.", at_least=0)
    body: BodySettings = field(default_factory=BodySettings)
    sensor: LandmarkSensorSettings = field(default_factory=LandmarkSensorSettings)
    gyro: GyroSettings = field(default_factory=GyroSettings)
    fixes: FixSensorSettings = field(default_factory=FixSensorSettings)
    map: MapSettings = field(default_factory=MapSettings)
    floor: FloorSettings = field(default_factory=FloorSettings)
    walls: WallSettings = field(default_factory=WallSettings)
    people: PeopleSettings = field(default_factory=PeopleSettings)


class World:
    def __init__(
        self,
        settings: WorldSettings,
        landmarks: Sequence[Landmark] = (),
        line: Polyline | None = None,
        lights: int = 0,
        walls: Sequence[Wall] = (),
        people: Sequence[Person] = (),
    ) -> None:
        """`lights` is the number of light sensors. The doors among the walls keep to `door_times`."""
        random = [np.random.default_rng([settings.seed, stream]) for stream in range(6)]
        self.landmarks = landmarks = list(landmarks)
        self.line = line
        self.doors = [wall for wall in walls if isinstance(wall, Door)]
        self.people: list[Person] = []
        self.has_laser = bool(walls or people or (landmarks and settings.walls.post_radius))
        self.solids = Solids(
            settings.walls, [wall for wall in walls if not isinstance(wall, Door)], landmarks
        )
        self.body = Body(settings.body, random[0], self.solids.touch)
        self.sensor = SimulatedLandmarkSensor(settings.sensor, landmarks, random[1])
        self.scanner = Scanner(settings.walls, self.solids, self.sensor.mount, random[3])
        self.gyro = Gyro(settings.gyro, random[4]) if settings.gyro.has_gyro else None
        self.fixes = SimulatedFixSensor(settings.fixes, random[5]) if settings.fixes.fix_rate else None
        self._lights = LightSensors(settings.floor, line, lights, random[2])
        self._door_times = settings.walls.door_times
        self._seconds = 0.0
        self._move_doors()
        for person in people:
            self.add_person(person)

    def step(self, command: Twist, seconds: float) -> None:
        """Let the robot obey a command for so long, while people walk and doors move."""
        self.body.drive(command, seconds)
        self._pass_time(seconds)

    def roll(self, angles: list[float], seconds: float) -> None:
        """Take a step in which each wheel turns by so many radians."""
        self.body.roll(angles, seconds)
        self._pass_time(seconds)

    def carry(self, x: float, y: float, yaw: float | None = None) -> bool:
        """Put the robot down elsewhere, and tell whether there was room. Its wheels do not turn."""
        pose = Pose(x, y, self.body.pose.yaw if yaw is None else yaw)
        if self.solids.touch(pose):
            return False
        self.body.pose = pose
        return True

    def add_wall(self, wall: Wall) -> None:
        """Put up a wall of any kind. It stands until it is removed."""
        self.solids.place_walls([*self.solids.walls, wall])

    def remove_wall(self, wall: Wall) -> None:
        standing = list(self.solids.walls)
        standing.remove(wall)
        self.solids.place_walls(standing)

    def add_person(self, person: Person) -> None:
        if self.solids.gaps(self.body.pose, person.legs).min() < LEG_RADIUS:
            x, y, _ = person.pose
            raise InputError(
                f"a person at ({x:g}, {y:g}) would stand on the robot; begin their route elsewhere"
            )
        self.people.append(person)
        self._place_legs()

    def remove_person(self, person: Person) -> None:
        self.people.remove(person)
        self._place_legs()

    def move_landmark(self, index: int, x: float, y: float) -> None:
        self.landmarks[index] = self.landmarks[index]._replace(x=x, y=y)
        self.solids.place_posts(self.landmarks)

    def light(self) -> list[float]:
        return self._lights.read(self.body.pose)

    def echo(self) -> float:
        """Metres from the base to the nearest landmark or wall straight ahead; infinite if there is none."""
        seen = (between(self.body.pose, Pose(mark.x, mark.y)) for mark in self.landmarks)
        ahead = (math.hypot(x, y) for x, y, _ in seen if abs(math.atan2(y, x)) < _ECHO_HALF_ANGLE)
        walls = self.solids.ranges(self.body.pose, np.linspace(-_ECHO_HALF_ANGLE, _ECHO_HALF_ANGLE, 5))
        return min([*ahead, float(walls.min())])

    def _pass_time(self, seconds: float) -> None:
        self._seconds += seconds
        self._move_doors()
        for person in self.people:
            person.walk(seconds, partial(self.solids.gaps, self.body.pose))
        if self.people:
            self._place_legs()

    def _move_doors(self) -> None:
        """A door that is due to shut waits until the robot is out of its way."""
        due_shut = sum(time <= self._seconds for time in self._door_times) % 2 == 1
        for door in self.doors:
            is_shut = door in self.solids.walls
            if is_shut and not due_shut:
                self.remove_wall(door)
            elif due_shut and not is_shut and not self.solids.touch_wall(self.body.pose, door):
                self.add_wall(door)

    def _place_legs(self) -> None:
        self.solids.place_legs(leg for person in self.people for leg in person.legs)
