"""A landmark sensor with limited view, noise, outliers and delay."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odometry_ros.core.geometry import Pose, between, compose, wrap
from odometry_ros.core.records import SECOND, Landmark, Reading, Sighting
from odometry_ros.core.settings import Settings, setting
from odometry_ros.simulation.cadence import Cadence


@dataclass(frozen=True)
class LandmarkSensorSettings(Settings):
    true_sensor_pose: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "[x, y, yaw] of the landmark sensor on the base.", length=3
    )
    sensor_rate: float = setting(10.0, "Readings per second.", unit="Hz", above=0.0)
    sensor_range: float = setting(3.0, "How far the sensor sees. 0: there is none.", unit="m", at_least=0.0)
    sensor_field_of_view: float = setting(math.tau, "The full angle that it sees.", unit="rad", above=0.0)
    sensor_latency: float = setting(0.1, "From a reading's stamp until it is sent.", unit="s", at_least=0.0)
    true_range_noise: float = setting(0.02, "Standard deviation of a range.", unit="m", at_least=0.0)
    true_bearing_noise: float = setting(0.015, "Standard deviation of a bearing.", unit="rad", at_least=0.0)
    ranges_only: bool = setting(False, "The sensor measures no bearing, as with radio beacons.")
    outlier_share: float = setting(0.02, "The share of sightings that are wild.", at_least=0.0, at_most=1.0)


class SimulatedLandmarkSensor:
    def __init__(
        self, settings: LandmarkSensorSettings, landmarks: Sequence[Landmark], random: np.random.Generator
    ) -> None:
        self._settings = settings
        self._landmarks = landmarks
        self._random = random
        self.mount = Pose(*settings.true_sensor_pose)
        self._cadence = Cadence(settings.sensor_rate)
        self._on_the_way: deque[Reading] = deque()

    def update(self, stamp: int, pose: Pose) -> list[Reading]:
        """Look, if it is time to, and hand over the readings whose latency has passed."""
        if self._cadence.tick(stamp):
            self._on_the_way.append(Reading(stamp, self._look(compose(pose, self.mount)), self.mount))
        arrived = []
        latency = self._settings.sensor_latency * SECOND
        while self._on_the_way and stamp - self._on_the_way[0].stamp >= latency:
            arrived.append(self._on_the_way.popleft())
        return arrived

    def _look(self, sensor: Pose) -> tuple[Sighting, ...]:
        settings = self._settings
        random = self._random
        sightings = []
        for landmark in self._landmarks:
            x, y, _ = between(sensor, Pose(landmark.x, landmark.y))
            r = math.hypot(x, y)
            bearing = math.atan2(y, x)
            if r > settings.sensor_range or abs(bearing) > settings.sensor_field_of_view / 2:
                continue
            r += random.normal(0.0, settings.true_range_noise)
            bearing += random.normal(0.0, settings.true_bearing_noise)
            if random.random() < settings.outlier_share:
                r = r + random.uniform(0.3, 1.5)
                bearing = bearing + random.uniform(-0.3, 0.3)
            sightings.append(
                Sighting(abs(r), math.nan if settings.ranges_only else wrap(bearing), landmark.id)
            )
        return tuple(sightings)
