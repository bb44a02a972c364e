"""Follow one path at a time, within the limits, and only while it is safe to move."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import STILL, Covariance, Pose, Twist, distance, wrap
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.core.settings import setting
from odometry_ros.navigation.clearance import ClearanceSettings, point_of
from odometry_ros.navigation.control.car import CarController
from odometry_ros.navigation.control.caution import UncertaintyCheck, share_among_people
from odometry_ros.navigation.control.collision_check import CollisionChecker, approaches
from odometry_ros.navigation.control.controller import (
    Controller,
    ControllerSettings,
    Situation,
    is_travelling,
)
from odometry_ros.navigation.control.course import Course
from odometry_ros.navigation.control.dead_band import DeadBand
from odometry_ros.navigation.control.displacement import Displacement
from odometry_ros.navigation.control.holonomic import HolonomicController
from odometry_ros.navigation.control.limits import reachable
from odometry_ros.navigation.control.prediction import CommandLog
from odometry_ros.navigation.control.progress import ProgressChecker
from odometry_ros.navigation.control.stuck import StuckDetector
from odometry_ros.navigation.legs import same_place
from odometry_ros.navigation.obstacles.lookout import Surroundings
from odometry_ros.navigation.patience import BACK_OFF, BACK_OFF_TIME, BLOCKED, STUCK, PatienceSettings
from odometry_ros.navigation.scanning.view import LaserView
from odometry_ros.navigation.status import HoldCause, Report, State

_SETTLING = 0.15
_LAST_STEP = 0.1
# Legs swing to and fro, so the robot stands for this long after one was too near.
_POLITE_PAUSE = SECOND // 2
_TOO_NEAR = "an obstacle is too near for the scanner to measure"
_MOVING = "something moves in the way"
_UNSURE = (
    "the pose is too uncertain for the room beside the path; give the robot its pose, or drive it on by hand"
)
_NOTHING_AROUND = Surroundings()
_EXACT = Covariance()


@dataclass(frozen=True)
class FollowerSettings(ControllerSettings):
    control_frequency: float = setting(
        20.0, "How often a command is sent.", unit="Hz", at_least=5.0, at_most=200.0
    )
    pose_timeout: float = setting(0.5, "The robot stands still while its pose is older.", unit="s", above=0.0)
    progress_timeout: float = setting(
        5.0, "The path is given up after this long without getting nearer.", unit="s", at_least=2.0
    )
    command_lag: float = setting(
        0.1,
        "How long the wheels take to follow a command. Too low, and the robot overshoots its stops.",
        unit="s",
        at_least=0.0,
        at_most=0.5,
    )
    clearance: ClearanceSettings = field(default_factory=ClearanceSettings)
    patience: PatienceSettings = field(default_factory=PatienceSettings)


class Follower:
    """It guards the robot by itself, because it may run with no planner.

    Only `step` returns a command that moves the robot. A planner's order to wait (see `obey`) and the node's
    doubts about its inputs (see `hold`) can each stop it, but neither can overrule a check that is made here.
    """

    def __init__(self, settings: FollowerSettings) -> None:
        self._settings = settings
        self._lag = round(settings.command_lag * SECOND)
        self._timeout = round(settings.pose_timeout * SECOND)
        self._log = CommandLog(self._timeout + self._lag)
        self._progress = ProgressChecker()
        self._dead_band = DeadBand(settings.limits, settings.steered)
        self.collisions = CollisionChecker(settings.clearance, settings.limits)
        self._wheels = StuckDetector()
        self._uncertainty = UncertaintyCheck(settings.clearance)
        self._displacement = Displacement(settings.limits)
        self._path: list[Pose] = []
        self._controller: Controller | None = None
        self._replaced: Course | None = None
        self._stepped = 0
        self._wanted = STILL
        self._order = Report()
        self._stuck = False
        self._polite_until = 0
        self._backing_until = 0
        self._since = 0
        """The report last changed at this time. Another reason for the same cause is no change."""
        self.report = Report()

    def follow(self, path: Sequence[Pose]) -> None:
        """Take one or more finite poses in place of the present path. The velocity carries over."""
        if self.report.cause is HoldCause.OBSTACLE:  # a new path gets the whole of blocked_timeout
            self._since = self._stepped
        if not self.report.active:
            self._progress = ProgressChecker()
            self._controller = None
            self._replaced = None
            self._dead_band = DeadBand(self._settings.limits, self._settings.steered)
            self._wheels.reset()
            self.report = Report(State.FOLLOWING)
        elif list(path) == self._path or self._is_finishing(path):
            return
        if self._controller:
            self._replaced = self._controller.course
        self._path = list(path)
        self._controller = None
        self.report = self.report._replace(goal=point_of(path[-1]))
        if not self._stuck:  # the way out is against the last command
            self._wanted = STILL

    def observe(self, sample: OdometrySample, views: Mapping[str, LaserView]) -> None:
        """Take each pose with the wheels' velocity, and the newest view of each laser."""
        self._displacement.observe(sample)
        if self.report.state is State.FOLLOWING:
            self._wheels.observe(sample, views)

    def obey(self, planner: Report) -> None:
        """Take the planner's status. While it plans, its last order stands."""
        if planner.state is not State.PLANNING:
            self._order = planner

    def end(self, now: int, report: Report) -> Twist:
        """Forget the path. The command is zero at once, whatever the acceleration limits."""
        if not self.report.active or report.cause is HoldCause.INVALID_PATH:  # it is not about the old path
            self.report = self.report._replace(goal=None)
        self._path = []
        self._controller = None
        self._replaced = None
        self._order = Report()
        self._stuck = False
        return self._command(now, STILL, report)

    def hold(self, now: int, reason: str, cause: HoldCause = HoldCause.OTHER) -> Twist:
        """Stand still for this cycle, and keep the path. A blocked way is waited for only so long."""
        self._wheels.reset()
        self._command(now, STILL, Report(State.HOLDING, reason, cause))
        held_for = (now - self._since) / SECOND
        if cause is HoldCause.OBSTACLE and held_for > self._settings.patience.blocked_timeout:
            return self.end(now, Report(State.FAILED, self._settings.patience.giving_up(reason), cause))
        if cause is HoldCause.STUCK and held_for > self._settings.progress_timeout:
            return self.end(now, Report(State.FAILED, reason, cause))
        return STILL

    def step(
        self,
        now: int,
        stamp: int,
        pose: Pose,
        around: Surroundings = _NOTHING_AROUND,
        covariance: Covariance = _EXACT,
    ) -> Twist:
        """Return the command. Call it while active, with the newest pose and all else in the path's frame."""
        if stamp - now > self._timeout:
            return self.hold(now, "the pose is stamped in the future; check use_sim_time and the clocks")
        if now - stamp > self._timeout:
            return self.hold(now, "the pose is stale; if it arrives, check use_sim_time, clocks and load")
        if self._displacement.carried:
            self._progress.stalled_for = 0.0
            return self.hold(now, "the robot is being moved, or its pose has just been corrected")
        order = self._order if self._order.is_about(self.report.goal) else Report()
        if order.state is State.BACKING_OFF:
            return self._back_off(now, pose, around)
        self._stuck |= self._wheels.stuck
        if self._stuck:
            return self.hold(now, STUCK, HoldCause.STUCK)
        if order.state is State.WAITING:
            return self.hold(now, order.reason, order.cause)
        try:
            return self._drive(now, self._situation(now, stamp, pose), around, covariance)
        except JobError as error:
            return self.end(now, Report(State.FAILED, str(error)))

    def _situation(self, now: int, stamp: int, pose: Pose) -> Situation:
        log = self._log
        still_for = min(stamp, now) - log.still_since
        settled = log.velocity == STILL and still_for >= 2 * self._lag + _SETTLING * SECOND
        return Situation(log.carry(pose, stamp - self._lag, now), pose, log.velocity, settled)

    def _drive(self, now: int, situation: Situation, around: Surroundings, covariance: Covariance) -> Twist:
        settings = self._settings
        pose = situation.measured
        self._controller = self._controller or self._new_controller(situation)
        way = self.collisions.way_ahead(self._controller.course, pose)
        if self.collisions.is_blocked(way, around.grids):
            return self.hold(now, BLOCKED, HoldCause.OBSTACLE)
        if approaches(pose, self._wanted, around.too_near):
            return self.hold(now, _TOO_NEAR, HoldCause.OBSTACLE)
        among_people, if_unsure = self._shares_of_speed(way, around, covariance)
        if not among_people:
            self._polite_until = now + _POLITE_PAUSE
        if 0 < self._polite_until - now <= _POLITE_PAUSE:
            return self.hold(now, _MOVING, HoldCause.OBSTACLE)
        if not if_unsure:
            return self.hold(now, _UNSURE)
        duration = self._cycle(now)
        self._progress.observe(pose, duration)
        wanted = self._controller.step(situation)
        if wanted is None:
            return self.end(now, Report(State.ARRIVED))
        if self._progress.stalled_for > settings.progress_timeout:
            reason = f"no progress for {settings.progress_timeout:g} s; are the wheels blocked?"
            return self.end(now, Report(State.FAILED, reason, HoldCause.NO_PROGRESS))
        self._wanted = wanted
        if approaches(pose, wanted, around.too_near):
            return self.hold(now, _TOO_NEAR, HoldCause.OBSTACLE)
        wanted = _at_most(wanted, min(among_people, if_unsure) * settings.limits.max_linear_velocity)
        self._dead_band.learn(wanted, self._progress.stalled_for, duration)
        command = self._dead_band.avoid(self._controller.limited(situation.command, wanted, duration), wanted)
        return self._command(now, command, Report(State.FOLLOWING))

    def _shares_of_speed(self, way: Any, around: Surroundings, covariance: Covariance) -> tuple[float, float]:
        """Return the shares that things that move, and the pose's uncertainty, allow."""
        if len(way) < 2:  # the robot only settles at its goal
            return 1.0, 1.0
        among_people = share_among_people(way, around.moving, self._settings.clearance.robot_radius)
        if around.given is None:
            return among_people, 1.0
        return among_people, self._uncertainty.share(way, around.given, covariance, around.points)

    def _back_off(self, now: int, pose: Pose, around: Surroundings) -> Twist:
        """Creep back the way that the robot came, for a moment at most."""
        if self._stuck:
            self._stuck = False
            self._backing_until = now + round(BACK_OFF_TIME * SECOND)
        if now > self._backing_until:
            return self.hold(now, BLOCKED, HoldCause.OBSTACLE)
        backwards = -cmath.rect(1, math.atan2(self._wanted.left, self._wanted.forward))
        speed = min(2 * BACK_OFF / BACK_OFF_TIME, self._settings.limits.max_linear_velocity)
        wanted = Twist(backwards.real, backwards.imag).scaled(speed)
        way = point_of(pose) + backwards * cmath.rect(BACK_OFF, pose.yaw) * np.array([0, 1])
        if self.collisions.is_blocked(way, around.grids) or approaches(pose, wanted, around.too_near):
            return self.hold(now, BLOCKED, HoldCause.OBSTACLE)
        self._wheels.reset()
        self._progress = ProgressChecker()
        self._controller = self._replaced = None
        command = reachable(self._log.velocity, wanted, self._settings.limits, self._cycle(now))
        return self._command(now, command, Report(State.FOLLOWING, "backing off"))

    def _cycle(self, now: int) -> float:
        """Return the seconds since the last command. A late cycle must not become a leap in velocity."""
        cycles = 1.0 if self._log.velocity == STILL else 1.5
        return min(max(now - self._stepped, 0) / SECOND, cycles / self._settings.control_frequency)

    def _new_controller(self, situation: Situation) -> Controller:
        settings = self._settings
        moving = is_travelling(situation.command)
        course = Course(self._path, settings, situation.pose, moving, self._replaced)
        kind = (
            CarController if settings.steered else HolonomicController if settings.holonomic else Controller
        )
        return kind(course, settings, self._progress)

    def _is_finishing(self, path: Sequence[Pose]) -> bool:
        """Tell whether the path is just a replanned last step to the goal at which the robot is settling."""
        if not (self._controller and self._controller.finishing):
            return False
        goal = self._controller.course.goal
        near = self._settings.goal_tolerance + _LAST_STEP
        same_yaw = math.isnan(path[-1].yaw) or abs(wrap(path[-1].yaw - goal.yaw)) < 1e-3
        return same_yaw and same_place(path[-1], goal) and all(distance(pose, goal) < near for pose in path)

    def _command(self, now: int, velocity: Twist, report: Report) -> Twist:
        self._log.record(now, velocity)
        report = report._replace(goal=self.report.goal)
        if report != self.report and (
            report.cause is HoldCause.OTHER or report.cause is not self.report.cause
        ):
            self._since = now
        self._stepped = now
        self.report = report
        return velocity


def _at_most(velocity: Twist, speed: float) -> Twist:
    """Return the velocity along the same curve, at no more than this speed."""
    present = math.hypot(velocity.forward, velocity.left)
    return velocity.scaled(speed / present) if present > speed else velocity
