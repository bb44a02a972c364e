"""Recover from a bump into something that no scan shows: mark the place, and back off from it."""

from typing import NamedTuple

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.records import SECOND
from odometry_ros.navigation.patience import BACK_OFF, BACK_OFF_TIME
from odometry_ros.navigation.world_model import WorldModel

# Two bumps within so many metres of each other are against the same thing.
_SAME_OBSTACLE = 1.5


class _Bump(NamedTuple):
    stamp: int
    pose: Pose


class BumpRecovery:
    def __init__(self, world: WorldModel) -> None:
        self._world = world
        self._last: _Bump | None = None
        self.is_repeat = False
        """It is true if the last two bumps were at one place, so that going round it has failed."""

    @property
    def is_backing_off(self) -> bool:
        """Tell whether the robot has yet to get clear of the last bump, and still has time to."""
        if self._last is None:
            return False
        is_near = distance(self._last.pose, self._world.robot) < BACK_OFF
        return is_near and self._world.now - self._last.stamp < BACK_OFF_TIME * SECOND

    def begin(self, heading: float) -> None:
        """Note that the robot got stuck where it is, while it travelled along this heading."""
        robot = self._world.robot
        self.is_repeat = self._last is not None and distance(self._last.pose, robot) < _SAME_OBSTACLE
        self._last = _Bump(self._world.now, robot)
        self._world.obstacles.add_bump(robot._replace(yaw=heading))

    def reset(self) -> None:
        """Forget the bumps, and all obstacles that were only inferred."""
        self._world.obstacles.forget_inferred()
        self._last = None
        self.is_repeat = False
