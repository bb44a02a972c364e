"""Turn, then drive: the manoeuvres of a robot that can turn on the spot but cannot move sideways.

Each manoeuvre is a generator that yields the wanted velocity once per control cycle, and reads
the latest `Situation` when it is resumed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from odometry_ros.errors import JobError
from odometry_ros.geometry import STILL, Pose, Twist, distance, wrap
from odometry_ros.navigation.course import Course, CourseSettings
from odometry_ros.navigation.legs import Stretch, direction
from odometry_ros.navigation.limits import LimitSettings, approach_speed
from odometry_ros.navigation.progress import METRES_PER_RADIAN, Progress
from odometry_ros.navigation.pursuit import Pursuit
from odometry_ros.navigation.track import Track
from odometry_ros.settings import Settings, setting

_ALIGNED = 0.03
_SLOWEST_TURN = 0.05
# However low turn_threshold is, a moving robot steers off an error as small as this.
_ALWAYS_STEERED = 0.4
_NEGLIGIBLE = 0.005
_JITTER = 0.003
# Motors may stall at a creep. Within the tolerance, that is as good as being there.
_STALL = 1.5
_ATTEMPTS = 4
_DISPLACED = 0.1


@dataclass(frozen=True)
class PilotSettings(Settings):
    goal_tolerance: float = setting(
        0.02,
        "The robot aims for the goal itself, and tries again if it stops farther off.",
        unit="m",
        above=0.0,
    )
    yaw_tolerance: float = setting(0.05, "The same for the goal's heading.", unit="rad", above=0.0)
    course: CourseSettings = field(default_factory=CourseSettings)
    limits: LimitSettings = field(default_factory=LimitSettings)


class Situation(NamedTuple):
    pose: Pose
    """Where the commands so far will bring the robot. Steering uses this one."""
    measured: Pose
    """Progress and arrival are judged by this one."""
    command: Twist
    settled: bool
    """The measured pose shows the robot at rest after its last command."""


class Pilot:
    def __init__(self, course: Course, settings: PilotSettings, progress: Progress) -> None:
        self.course, self._settings, self._progress = course, settings, progress
        self._steps = self._run()

    def step(self, situation: Situation) -> Twist | None:
        """The wanted velocity, or None on arrival. Raises JobError if the goal cannot be met."""
        self._now = situation
        return next(self._steps, None)

    def _run(self) -> Iterator[Twist]:
        course, tolerance = self.course, self._settings.goal_tolerance
        if self._now.command.forward or max(course.remaining(), self._miss()) > tolerance:
            for index in range(course.index, len(course.tracks)):
                pursuit = Pursuit(course.tracks[index], self._settings.limits, course.station)
                for velocity in self._drive(pursuit):
                    course.station = pursuit.station
                    yield velocity
                course.index, course.station = index + 1, 0.0
        latched = False
        for attempt in range(_ATTEMPTS + 1):
            yield from self._settle()
            # Turning shifts the pose a little. To go back for that would never end.
            latched = self._miss() <= tolerance + (_DISPLACED if latched else _JITTER)
            error = abs(self._final_turn(self._now.measured))
            if latched and error <= self._settings.yaw_tolerance * (1.0 if attempt else 0.5):
                return
            if attempt < _ATTEMPTS:
                yield from self._turn(self._final_turn) if latched else self._return_to_goal()
        raise JobError(
            f"stopped {self._miss():.3f} m and {error:.3f} rad from the goal, and cannot get nearer; "
            "raise goal_tolerance or yaw_tolerance if the pose is that noisy"
        )

    def _drive(self, pursuit: Pursuit) -> Iterator[Twist]:
        track, threshold = pursuit.track, self._settings.course.turn_threshold

        def bearing(pose: Pose) -> float:
            pursuit.observe(self._now.pose, 0.0)
            return wrap(direction(pose, pursuit.aim) - pursuit.leading(pose).yaw)

        if track.length < _NEGLIGIBLE and distance(self._now.pose, track.end) < 2 * _NEGLIGIBLE:
            return
        # From rest the robot lines up first, unless the route begins within the threshold of its heading.
        limit = max(threshold, _ALIGNED) if self.course.index == 0 else _ALIGNED
        if not self._now.command.forward and abs(bearing(self._now.pose)) > limit:
            yield from self._turn(bearing, _ALIGNED)
        self._progress.rebase()
        while True:
            now = self._now
            pursuit.observe(now.pose, now.command.forward)
            if pursuit.at_end() or self._stalled_at_goal(pursuit):
                break
            if pursuit.misalignment() > min(max(threshold, _ALWAYS_STEERED), 1.0):
                yield from self._turn(bearing, _ALIGNED)
                yield STILL
                continue
            self._progress.note(
                track.length - pursuit.station + distance(now.measured, track.at(pursuit.station))
            )
            yield pursuit.velocity(now.command.forward)
        while self._now.command.forward:
            yield STILL

    def _turn(self, error_at: Callable[[Pose], float], precision: float = 0.005) -> Iterator[Twist]:
        while self._now.command.forward:
            yield STILL
        self._progress.rebase()
        side = math.copysign(1.0, error_at(self._now.pose))
        while True:
            error = side * error_at(self._now.pose)
            error += math.tau if error < -3.0 else 0.0  # noise must not swap the side of a half turn
            left = abs(error_at(self._now.measured))
            stalled = self._progress.stalled_for > _STALL and left < self._settings.yaw_tolerance
            if error < precision or stalled:
                break
            self._progress.note(METRES_PER_RADIAN * left)
            rate = approach_speed(error, self._settings.limits.max_angular_acceleration)
            yield Twist(turn=side * max(rate, _SLOWEST_TURN))
        self._progress.rebase()

    def _settle(self) -> Iterator[Twist]:
        while not self._now.settled:
            yield STILL

    def _return_to_goal(self) -> Iterator[Twist]:
        pose, goal = self._now.pose, self.course.goal
        behind = abs(wrap(direction(pose, goal) - pose.yaw)) > math.pi / 2
        track = Track(Stretch([pose, goal], behind and self._settings.course.reversing.allow_reversing))
        pursuit = Pursuit(track, self._settings.limits)
        yield from self._drive(pursuit)

    def _stalled_at_goal(self, pursuit: Pursuit) -> bool:
        left = max(pursuit.track.length - pursuit.station, distance(self._now.measured, pursuit.track.end))
        return self._progress.stalled_for > _STALL and left < self._settings.goal_tolerance + _JITTER

    def _miss(self) -> float:
        return distance(self._now.measured, self.course.goal)

    def _final_turn(self, pose: Pose) -> float:
        return 0.0 if math.isnan(self.course.goal.yaw) else wrap(self.course.goal.yaw - pose.yaw)
