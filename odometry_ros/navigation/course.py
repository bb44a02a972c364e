"""Cut a path into tracks, and find where the robot joins it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from odometry_ros.geometry import Pose, distance
from odometry_ros.navigation.legs import ReversingSettings, stretches
from odometry_ros.navigation.track import Track
from odometry_ros.settings import Settings, setting

# A robot that is farther from the path's beginning drives there first. One that is moving gets more
# room, so that a replanned path does not stop it.
_JOIN_AT_REST, _JOIN_MOVING = 0.04, 0.15
# No more than this is ever skipped, so a path that ends where the robot stands is still driven.
_BEGINNING = 0.5


@dataclass(frozen=True)
class CourseSettings(Settings):
    turn_threshold: float = setting(
        0.5,
        "Change of direction above which the robot stops and turns on the spot. 0: at every waypoint.",
        unit="rad",
        at_least=0.0,
        at_most=2.0,
    )
    reversing: ReversingSettings = field(default_factory=ReversingSettings)


class Course:
    """The robot has come as far as `station` on the track numbered `index`."""

    def __init__(
        self,
        path: Sequence[Pose],
        settings: CourseSettings,
        robot: Pose,
        moving: bool,
        before: "Course | None",
    ) -> None:
        self.start, self.goal = path[0], path[-1]
        self.index, self.station, self._lead_in = 0, 0.0, 0.0
        self.tracks = _tracks(path, settings)
        if before and self._resume(before, robot):
            return
        reach = min(2 * distance(robot, self.start), _BEGINNING)
        if not self._join(robot, 0, 0.0, reach, _JOIN_MOVING if moving else _JOIN_AT_REST):
            self.tracks = _tracks([robot, *path], settings)
            self._lead_in = distance(robot, self.start)

    def remaining(self) -> float:
        return sum(track.length for track in self.tracks[self.index :]) - self.station

    def _resume(self, before: "Course", robot: Pose) -> bool:
        """A path that repeats what has been driven so far is not driven again from its start."""
        if distance(before.start, self.start) > _JOIN_AT_REST:
            return False
        # Measured from the path's start, because the earlier course may have begun with a way there.
        driven = (
            sum(track.length for track in before.tracks[: before.index]) + before.station - before._lead_in
        )
        for index, track in enumerate(self.tracks):
            first, last = max(driven - _JOIN_MOVING, 0.0), driven + _JOIN_MOVING
            if 0 < driven <= track.length + 1e-9:
                return self._join(robot, index, first, last, _JOIN_MOVING)
            driven -= track.length
        return False

    def _join(self, robot: Pose, index: int, first: float, last: float, within: float) -> bool:
        if not self.tracks:
            return False
        station = self.tracks[index].nearest(robot, first, last)
        if distance(robot, self.tracks[index].at(station)) > within:
            return False
        self.index, self.station = index, station
        return True


def _tracks(path: Sequence[Pose], settings: CourseSettings) -> list[Track]:
    return [
        Track(part) for part in stretches(path, settings.turn_threshold, settings.reversing.allow_reversing)
    ]
