"""The follower checks for itself that the way just ahead is free, so it does not depend on a planner."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Pose, Twist, distance
from odometry_ros.mapping.grid import Grid, points_along
from odometry_ros.navigation.clearance import ClearanceSettings, points_of
from odometry_ros.navigation.control.course import Course
from odometry_ros.navigation.control.limits import LimitSettings

# Besides its braking distance, the robot keeps this many seconds of travel, and metres, in hand.
_REACTION = 0.4
_SPARE = 0.1
# A robot within this distance of its path, or within its own radius, is on it.
_ON_PATH = 0.15
_AHEAD = math.cos(math.radians(80))


def stopping_distance(limits: LimitSettings) -> float:
    """Return the metres of free way that the robot needs at its top speed."""
    speed = limits.max_linear_velocity
    return speed**2 / (2 * limits.max_linear_acceleration) + _REACTION * speed + _SPARE


class CollisionChecker:
    def __init__(self, clearance: ClearanceSettings, limits: LimitSettings) -> None:
        self._radius = clearance.robot_radius
        self._ahead = stopping_distance(limits)
        self.reach = min(self._ahead + self._radius + 1.0, 10.0)
        """Beyond so many metres from a scanner on the robot, nothing matters yet."""

    def way_ahead(self, course: Course, robot: Pose) -> Any:
        """Return points along the way that the robot needs to stop, with any way back to the path."""
        poses: list[Pose] = []
        station = course.station
        left = self._ahead
        for track in course.tracks[course.index :]:
            poses += track.part(station, left)
            left -= track.length - station
            station = 0.0
            if left <= 0:
                break
        poses = poses or [course.goal]
        if distance(robot, poses[0]) > max(self._radius, _ON_PATH):
            poses.insert(0, robot)
        corners = points_of(poses)
        return points_along(corners[np.diff(corners, prepend=np.inf) != 0])

    def is_blocked(self, way: Any, grids: Sequence[Grid]) -> bool:
        return len(way) > 1 and any(grid.blocks(way, self._radius) for grid in grids)


def approaches(robot: Pose, command: Twist, directions: Sequence[float]) -> bool:
    """Tell whether the command moves the robot towards any of these directions."""
    travel = robot.yaw + math.atan2(command.left, command.forward)
    moves = bool(command.forward or command.left)
    return moves and any(math.cos(direction - travel) > _AHEAD for direction in directions)
