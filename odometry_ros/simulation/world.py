"""The robot among its landmarks and on its floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from odometry_ros.geometry import Pose, between
from odometry_ros.records import Landmark
from odometry_ros.settings import MapSettings, Settings, setting
from odometry_ros.simulation.floor import FloorSettings, LightSensors, Line
from odometry_ros.simulation.robot import Body, BodySettings
from odometry_ros.simulation.sensors import LandmarkSensor, LandmarkSensorSettings

_ECHO_HALF_ANGLE = 0.26


@dataclass(frozen=True)
class WorldSettings(Settings):
    seed: int = setting(1, "The same seed gives the same noise.", at_least=0)
    body: BodySettings = field(default_factory=BodySettings)
    sensor: LandmarkSensorSettings = field(default_factory=LandmarkSensorSettings)
    map: MapSettings = field(default_factory=MapSettings)
    floor: FloorSettings = field(default_factory=FloorSettings)


class World:
    def __init__(
        self, settings: WorldSettings, landmarks: Sequence[Landmark], line: Line | None, lights: int
    ) -> None:
        """`lights` is the number of light sensors."""
        random = [np.random.default_rng([settings.seed, stream]) for stream in range(3)]
        self.body = Body(settings.body, random[0])
        self.sensor = LandmarkSensor(settings.sensor, landmarks, random[1])
        self._lights = LightSensors(settings.floor, line, lights, random[2])
        self._landmarks = landmarks

    def roll(self, angles: list[float], seconds: float) -> None:
        self.body.roll(angles, seconds)

    def light(self) -> list[float]:
        return self._lights.read(self.body.pose)

    def echo(self) -> float:
        """Metres from the base to the nearest landmark straight ahead; infinite if there is none."""
        seen = (between(self.body.pose, Pose(mark.x, mark.y)) for mark in self._landmarks)
        ahead = (math.hypot(x, y) for x, y, _ in seen if abs(math.atan2(y, x)) < _ECHO_HALF_ANGLE)
        return min(ahead, default=math.inf)
