"""Plan a path through waypoints: round all that is known or, failing that, up to what blocks it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.polyline import Polyline
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import points_of
from odometry_ros.navigation.obstacles.layers import ObstacleLayers
from odometry_ros.navigation.planning.detours import Leeway, clear_legs
from odometry_ros.navigation.planning.direct_path import direct_path
from odometry_ros.navigation.planning.planner import PlannerSettings, plan
from odometry_ros.navigation.planning.search import NoWayError, WaypointError, Work
from odometry_ros.navigation.scanning.view import REACH

_HERE = 0.04
_SLACK = 0.001
_TOO_WIDE = "the curves that the steering needs come too near an obstacle; add a waypoint"


class Router:
    """It plans on the obstacles as they were when it was made."""

    def __init__(
        self,
        settings: PlannerSettings,
        obstacles: ObstacleLayers,
        robot: Pose,
        waypoints: Sequence[Pose],
        leeway: Leeway | None = None,
    ) -> None:
        """With a `leeway`, the route is a taught one. A waypoint outside the map raises WaypointError."""
        self._leeway = leeway
        self.bypassed: list[int] = []
        """The last path leaves out the taught waypoints with these indices, because they are blocked."""
        self._settings = settings
        self._robot = robot
        self._waypoints = waypoints
        self._stops = points_of([robot, *waypoints])
        if obstacles.given:
            _check_on_map(obstacles.given, self._stops[1:])
        # A grid that reached a far goal would be huge, and all but empty.
        nearby = self._stops[[distance(robot, stop) < REACH for stop in (robot, *waypoints)]]
        self._map, self._everything = obstacles.grids(nearby)

    def open_way(self) -> Work[list[Pose] | None]:
        """Return a path round all obstacles, or None if there is none."""
        try:
            return (yield from self._route(self._everything, None))
        except NoWayError:
            return None

    def blocked_way(self) -> Work[list[Pose]]:
        """Return the path that the map allows, through as little as possible of what was sensed.

        The robot can follow it until it sees what blocks it. It raises JobError if the map allows none.
        """
        try:
            return (yield from self._route(self._map, self._everything))
        except NoWayError:  # a car may have no room to swerve
            return (yield from self._route(self._map, None))

    def continued(self, path: list[Pose], robot: Pose) -> list[Pose]:
        """Return the rest of the path. The robot has driven on during the search, and must not go back."""
        line = Polyline(path)
        _, station = line.nearest(robot, 0.0, 2 * distance(self._robot, robot))
        if station < _HERE:
            return path
        leg = line.leg(station)
        return [line.at(station)._replace(yaw=path[leg].yaw), *path[leg + 1 :]]

    def map_allows(self, corners: Any) -> bool:
        return not self._map.blocks(corners, self._settings.clearance.least)

    def _route(self, grid: Grid, shunned: Grid | None) -> Work[list[Pose]]:
        as_taught = np.zeros(len(self._waypoints), dtype=bool)
        kept = ~as_taught
        if self._leeway:
            as_taught, kept = clear_legs(self._stops, self._map, grid, self._settings.clearance, self._leeway)
        poses: list[Pose] = []
        start = self._stops[0]
        for index in np.flatnonzero(kept).tolist():
            end = self._stops[index + 1]
            # A route may begin where the robot stands, even within the margin.
            here = not poses and len(self._waypoints) > 1 and abs(end - start) < _HERE
            if not (here or as_taught[index]):
                corners = yield from self._leg(grid, shunned, start, index)
                poses += [Pose(point.real, point.imag, math.nan) for point in corners[1:-1]]
                yield
            poses.append(self._waypoints[index])
            start = end
        self.bypassed = np.flatnonzero(~kept).tolist()
        path = direct_path(self._settings, self._robot, poses)
        if self._settings.steered:
            self._check_curves(grid, [self._robot, *path], np.flatnonzero(kept).tolist())
        return path

    def _leg(self, grid: Grid, shunned: Grid | None, start: complex, index: int) -> Work[list[complex]]:
        """A taught waypoint may lie within the safety margin, since the robot has been there."""
        settings = self._settings
        end = self._stops[index + 1]
        clearance = settings.clearance
        if self._leeway:
            room = grid.clearance(np.array([end]), clearance.needed + _SLACK)[0] - _SLACK
            if clearance.robot_radius <= room < clearance.needed:
                narrower = replace(clearance, safety_margin=float(room) - clearance.robot_radius)
                settings = replace(settings, clearance=narrower)
        try:
            return (yield from plan(grid, start, end, settings, shunned))
        except NoWayError as error:
            raise WaypointError(str(error), index) from None

    def _check_curves(self, grid: Grid, path: list[Pose], indices: list[int]) -> None:
        """Raise WaypointError for the waypoint whose curve comes too near an obstacle, if there is one."""
        clearance = self._settings.clearance
        corners = points_of(path)
        free = grid.free_length(corners, clearance.robot_radius if self._leeway else clearance.least)
        if self._leeway and free > self._leeway.horizon:
            free = self._map.free_length(corners, clearance.robot_radius)
        if free == math.inf:
            return
        line = Polyline(path)
        station = 0.0
        for index in indices:
            _, station = line.nearest(self._waypoints[index], station)
            if station >= free:
                break
        raise WaypointError(_TOO_WIDE, index)


def _check_on_map(given: Grid, goals: Any) -> None:
    for index in np.flatnonzero(np.logical_not(given.covers(goals))).tolist():
        goal = goals[index]
        raise WaypointError(
            f"({goal.real:.2f}, {goal.imag:.2f}) is unreachable: it is outside the map", index
        )
