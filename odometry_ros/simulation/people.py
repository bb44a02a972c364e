"""People, who are two legs to a laser. They walk a route to and fro, or they stand."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from odometry_ros.core.geometry import Pose
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.settings import Settings, setting
from odometry_ros.simulation.walls import LEG_RADIUS, Numbers, Points

_HIP = 0.1  # m from the body's middle to each leg
_SWING = 0.15  # m that a leg swings ahead of the body, and behind it
_STRIDE = 1.0  # m walked while a leg swings there and back
_ROOM = 0.1  # m that a person leaves between a leg and the robot
_PATIENCE = 3.0  # s that a person waits for the robot, before turning back


@dataclass(frozen=True)
class PeopleSettings(Settings):
    people_file: str = setting("", "A CSV file of people's routes: x, y, and id. Unset: there is nobody.")
    walking_speed: float = setting(0.5, "How fast those people walk.", unit="m/s", at_least=0.0, at_most=5.0)


class Person:
    def __init__(self, route: Sequence[Sequence[float]], speed: float = PeopleSettings.walking_speed) -> None:
        """The route is a list of (x, y), and the person begins at the first. With only one, they stand."""
        self.speed = speed
        self.route = Polyline([Pose(point[0], point[1]) for point in route])
        self._station = 0.0
        self._direction = 1
        self._waited = 0.0

    @property
    def pose(self) -> Pose:
        """The middle of the body, facing along the route."""
        return self.route.at(self._station)

    @property
    def legs(self) -> Points:
        return self._legs_at(self._station)

    def walk(self, seconds: float, gaps: Callable[[Points], Numbers]) -> None:
        """Walk on, unless the robot is in the way. `gaps` gives the distance from the robot to each point."""
        wanted = self._station + self._direction * self.speed * seconds
        station = min(max(wanted, 0.0), self.route.length)
        gap = gaps(self._legs_at(station)).min()
        if gap < LEG_RADIUS + _ROOM and gap < gaps(self.legs).min():
            self._waited += seconds
        else:
            self._station = station
            self._waited = 0.0
        if station != wanted or self._waited > _PATIENCE:
            self._direction = -self._direction
            self._waited = 0.0

    def _legs_at(self, station: float) -> Points:
        x, y, yaw = self.route.at(station)
        left = complex(_SWING * math.sin(math.tau * station / _STRIDE), _HIP) * cmath.rect(1, yaw)
        return complex(x, y) + np.array([left, -left])
