"""Turn, then drive. These are the manoeuvres of a robot that can turn on the spot but cannot move sideways.

Each manoeuvre is a generator that yields the wanted velocity once per control cycle, and reads
the latest `Situation` when it is resumed. The controllers of the other drives replace some of them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import STILL, Pose, Twist, direction, distance, wrap
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.settings import setting
from odometry_ros.navigation.control.course import Course, CourseSettings
from odometry_ros.navigation.control.dead_band import STALL
from odometry_ros.navigation.control.limits import LimitSettings, approach_speed, reachable
from odometry_ros.navigation.control.progress import ProgressChecker
from odometry_ros.navigation.control.pursuit import Pursuit

ALIGNED = 0.03
_EXACTLY = 0.005
# The speeds at which stops are reached. Only the goal is worth a slow approach.
_CREEP_TO_GOAL = 0.01
_CREEP_TO_CORNER = 0.04
_TURN_ENDS_IN = 0.12
# However low turn_threshold is, a moving robot steers off an error as small as this.
_ALWAYS_STEERED = 0.4
_NEGLIGIBLE = 0.005
# A pose that wavers about the tolerance's rim must not send the robot off again.
JITTER = 0.003
_ATTEMPTS = 4
_DISPLACED = 0.1


@dataclass(frozen=True)
class ControllerSettings(CourseSettings):
    goal_tolerance: float = setting(
        0.02,
        "The robot aims for the goal itself, and tries again if it stops farther off.",
        unit="m",
        above=0.0,
    )
    yaw_tolerance: float = setting(0.05, "The same for the goal's heading.", unit="rad", above=0.0)
    limits: LimitSettings = field(default_factory=LimitSettings)


class Situation(NamedTuple):
    pose: Pose
    """The commands so far will bring the robot to this pose. Steering uses this one."""
    measured: Pose
    """Progress and arrival are judged by this one."""
    command: Twist
    settled: bool
    """The measured pose shows the robot at rest after its last command."""


def is_travelling(command: Twist) -> bool:
    return bool(command.forward or command.left)


class Controller:
    def __init__(self, course: Course, settings: ControllerSettings, progress: ProgressChecker) -> None:
        self.course = course
        self._settings = settings
        self._progress = progress
        self.finishing = False
        self._steps = self._run()

    def step(self, situation: Situation) -> Twist | None:
        """Return the wanted velocity, or None on arrival. Raise JobError if the goal cannot be met."""
        self._now = situation
        return next(self._steps, None)

    def limited(self, current: Twist, wanted: Twist, duration: float) -> Twist:
        """Return the command that follows the current one after `duration` seconds."""
        return reachable(current, wanted, self._settings.limits, duration)

    def _has_way_to_go(self) -> bool:
        left = max(self.course.remaining(), self._miss())
        return is_travelling(self._now.command) or left > self._settings.goal_tolerance

    def _run(self) -> Iterator[Twist]:
        course = self.course
        if self._has_way_to_go():
            for index in range(course.index, len(course.tracks)):
                creep = _CREEP_TO_GOAL if index == len(course.tracks) - 1 else _CREEP_TO_CORNER
                steered = ALIGNED if index else max(self._settings.turn_threshold, ALIGNED)
                yield from self._drive(course.tracks[index], course.station, creep, steered)
                course.index = index + 1
                course.station = 0.0
        self.finishing = True
        yield from self._finish()

    def _finish(self) -> Iterator[Twist]:
        settings = self._settings
        goal = self.course.goal
        turned = False
        if self._miss() <= settings.goal_tolerance / 2 and self._yaw_error() > _ALWAYS_STEERED:
            yield from self._turn(
                lambda _: goal.yaw, _EXACTLY
            )  # it is surely there, and need not settle first
            turned = True
        for attempt in range(_ATTEMPTS + 1):
            while not self._now.settled:
                yield STILL
            # The last turn latches arrival. It shifts the pose a little, and to go back would never end.
            there = self._miss() <= settings.goal_tolerance + (_DISPLACED if turned else JITTER)
            error = self._yaw_error()
            if there and error <= settings.yaw_tolerance * (1.0 if turned else 0.5):
                return
            if attempt < _ATTEMPTS:
                yield from self._turn(lambda _: goal.yaw, _EXACTLY) if there else self._return_to_goal()
                turned = there
        raise JobError(
            f"stopped {self._miss():.3f} m and {error:.3f} rad from the goal, and cannot get nearer; "
            "raise goal_tolerance or yaw_tolerance if the pose is that noisy"
        )

    def _drive(self, track: Polyline, station: float, creep: float, steered: float) -> Iterator[Twist]:
        """From rest, the robot lines up first if its heading is off by more than `steered`."""
        pursuit = Pursuit(track, self._settings.limits, station, creep)
        pose = self._now.pose
        threshold = self._settings.turn_threshold
        if track.length < _NEGLIGIBLE and distance(pose, track.end) < 2 * _NEGLIGIBLE:
            return
        if not self._now.command.forward and abs(wrap(pursuit.heading(pose) - pose.yaw)) > steered:
            yield from self._turn(
                pursuit.heading, ALIGNED, left_to_steering=min(steered, _ALWAYS_STEERED) / 2
            )
        while self._pursuing(pursuit):
            if pursuit.misalignment() > min(max(threshold, _ALWAYS_STEERED), 1.0):
                yield from self._turn(pursuit.heading, ALIGNED)
                yield STILL
                continue
            self._progress.driving_to(pursuit.aim)
            yield pursuit.velocity(self._now.command.forward)
        yield from self._stop()

    def _pursuing(self, pursuit: Pursuit) -> bool:
        """Observe the pose, and tell whether the track's end is still to be reached."""
        now = self._now
        track = pursuit.track
        pursuit.observe(now.pose, math.hypot(now.command.forward, now.command.left))
        if not self.finishing:
            self.course.station = pursuit.station
        left = max(track.length - pursuit.station, distance(now.measured, track.end))
        # Motors may stall at a creep. Within the tolerance, that is as good as being there.
        stalled_there = self._progress.stalled_for > STALL and left < self._settings.goal_tolerance + JITTER
        if stalled_there:
            self._progress.stalled_for = 0.0
        return not (pursuit.at_end() or stalled_there)

    def _stop(self) -> Iterator[Twist]:
        while is_travelling(self._now.command):
            yield STILL

    def _turn(
        self, heading_at: Callable[[Pose], float], precision: float, left_to_steering: float = 0.0
    ) -> Iterator[Twist]:
        """The end of a turn is slow. A robot that drives off next may leave some of it to the steering."""
        yield from self._stop()
        side = 0.0
        good_enough = max(self._settings.yaw_tolerance, 2 * precision)
        while True:
            heading = heading_at(self._now.pose)
            error = wrap(heading - self._now.pose.yaw)
            side = side or math.copysign(1.0, error)
            error *= side
            error += math.tau if error < -3.0 else 0.0  # noise must not swap the side of a half turn
            near = abs(wrap(heading - self._now.measured.yaw)) < good_enough
            if error < max(precision, left_to_steering) or (near and self._progress.stalled_for > STALL):
                return
            self._progress.turning_to(heading)
            rate = approach_speed(error, self._settings.limits.max_angular_acceleration)
            yield Twist(turn=side * max(rate, precision / _TURN_ENDS_IN))

    def _return_to_goal(self) -> Iterator[Twist]:
        pose = self._now.pose
        goal = self.course.goal
        behind = abs(wrap(direction(pose, goal) - pose.yaw)) > math.pi / 2
        track = Polyline([pose, goal], behind and self._settings.allow_reversing)
        yield from self._drive(track, 0.0, _CREEP_TO_GOAL, ALIGNED)

    def _yaw_error(self) -> float:
        yaw = self.course.goal.yaw
        return 0.0 if math.isnan(yaw) else abs(wrap(yaw - self._now.measured.yaw))

    def _miss(self) -> float:
        return distance(self._now.measured, self.course.goal)
