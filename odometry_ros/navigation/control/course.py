"""Cut a path into tracks, and find where the robot joins it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.settings import setting
from odometry_ros.navigation.chassis import ChassisSettings
from odometry_ros.navigation.curves import connect, is_backwards
from odometry_ros.navigation.legs import length_of, stretches

# A robot that is farther from the path's beginning drives there first. One that is moving gets more
# room, so that a replanned path does not stop it.
_JOIN_AT_REST = 0.04
_JOIN_MOVING = 0.15
# No more than this is ever skipped, so a path that ends where the robot stands is still driven.
_BEGINNING = 0.5


@dataclass(frozen=True)
class CourseSettings(ChassisSettings):
    turn_threshold: float = setting(
        0.5,
        "Change of direction above which the robot stops and turns on the spot. 0: at every waypoint.",
        unit="rad",
        at_least=0.0,
        at_most=2.0,
    )


class Course:
    """The robot has come as far as `station` on the track numbered `index`.

    Raises JobError if a steered robot has no direct way to the path's beginning.
    """

    def __init__(
        self,
        path: Sequence[Pose],
        settings: CourseSettings,
        robot: Pose,
        moving: bool,
        before: "Course | None",
    ) -> None:
        self.start = path[0]
        self.goal = path[-1]
        self.index = 0
        self.station = 0.0
        self._lead_in = 0.0
        self.tracks = _tracks(path, settings)
        if before and self._resume(before, robot):
            return
        reach = min(2 * distance(robot, self.start), _BEGINNING)
        within = _JOIN_MOVING if moving else _JOIN_AT_REST
        if settings.steered:
            within = max(_JOIN_MOVING, settings.tightest_radius / 2)
        if not self._join(robot, 0, 0.0, reach, within):
            way = self._way_in(robot, settings, within)
            self.tracks = _tracks([*way, *path], settings)
            self._lead_in = length_of([*way, self.start])

    def remaining(self) -> float:
        return sum(track.length for track in self.tracks[self.index :]) - self.station

    def _way_in(self, robot: Pose, settings: CourseSettings, near: float) -> list[Pose]:
        """Return the poses that lead up to the path's first."""
        start = self.start
        if not settings.steered or distance(robot, start) <= near:
            return [robot]
        if self.tracks:
            start = start._replace(yaw=self.tracks[0].facing(0.0))
        way = connect(robot, start, settings, settings.allow_reversing and is_backwards(robot, start))
        # Nobody has seen this part of the way, so it must hold no surprise.
        if length_of(way) > distance(robot, start) + math.pi * settings.easy_radius:
            raise JobError(
                f"the way to the path's beginning at ({start.x:.2f}, {start.y:.2f}) is too tight without a "
                "loop; begin the path at the robot, as path_planner does"
            )
        return way[:-1]

    def _resume(self, before: "Course", robot: Pose) -> bool:
        """A path that repeats what has been driven so far is not driven again from its start."""
        if distance(before.start, self.start) > _JOIN_AT_REST:
            return False
        # Measured from the path's start, because the earlier course may have begun with a way there.
        finished = sum(track.length for track in before.tracks[: before.index])
        driven = finished + before.station - before._lead_in
        for index, track in enumerate(self.tracks):
            first = max(driven - _JOIN_MOVING, 0.0)
            last = driven + _JOIN_MOVING
            if 0 < driven <= track.length + 1e-9:
                return self._join(robot, index, first, last, _JOIN_MOVING)
            driven -= track.length
        return False

    def _join(self, robot: Pose, index: int, first: float, last: float, within: float) -> bool:
        if not self.tracks:
            return False
        gap, station = self.tracks[index].nearest(robot, first, last)
        if gap > within:
            return False
        self.index = index
        self.station = station
        return True


def _tracks(path: Sequence[Pose], settings: CourseSettings) -> list[Polyline]:
    corner = math.inf if settings.steered else settings.turn_threshold
    gears = settings.allow_reversing and not settings.holonomic
    return stretches(path, corner, gears)
