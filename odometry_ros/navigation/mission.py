"""The state machine that owns a goal. Its state is the planner's status.

    idle -> planning -> planned -> idle, once the follower has arrived or was canceled
                        planned <-> waiting       the way is blocked, or the robot is lost
                        planned -> backing_off    the robot got stuck; then it plans again
    any state -> failed                           the map rules the goal out, or all patience is used up

The follower stands while the mission waits, and reverses while it backs off. Meanwhile the mission looks
for another way, and looks again at what it only remembers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.records import SECOND, OdometrySample, Status
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.control.collision_check import stopping_distance
from odometry_ros.navigation.control.displacement import Displacement
from odometry_ros.navigation.control.limits import LimitSettings
from odometry_ros.navigation.obstacles.layers import ObstacleLayers
from odometry_ros.navigation.patience import BACK_OFF, BACK_OFF_TIME, BLOCKED, STUCK, PatienceSettings
from odometry_ros.navigation.planning.choice import choose_path
from odometry_ros.navigation.planning.itinerary import Itinerary
from odometry_ros.navigation.planning.planner import COMFORT, PlannerSettings
from odometry_ros.navigation.planning.routing import Router
from odometry_ros.navigation.planning.search import NoWayError, Work
from odometry_ros.navigation.planning.sent_path import SentPath
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.navigation.waiting import WaitingTime

_CHECK_PERIOD = SECOND // 5
_RETRY_PERIOD = SECOND
# The robot waits so many metres before it would have to stop, so that people can get past it.
_STAND_OFF = 0.25
# A robot so many metres from its path needs a new one.
_OFF_THE_PATH = 0.3
# A detour is long if it costs more seconds than this.
_LONG_DETOUR = 5.0
# What blocks a mapped way may soon leave. So the robot waits for so many seconds before a long detour.
_WAIT_BEFORE_DETOUR = 8.0
# Between goals, what was seen fades after this long.
_FADING = 30 * SECOND
# Each time that the robot has waited for so many seconds, it looks again at what is nearby.
_LOOK_AGAIN_PERIOD = 5.0
_NEARBY = 1.5  # m
# What no scan has hit for this long is out of sight.
_OUT_OF_SIGHT = 2 * SECOND
_GOAL_OCCUPIED = "something stands on the goal"
_LOST = Report(State.WAITING, "the robot is lost", HoldCause.LOST)


@dataclass(frozen=True)
class MissionSettings(PlannerSettings):
    limits: LimitSettings = field(default_factory=LimitSettings)
    patience: PatienceSettings = field(default_factory=PatienceSettings)


class Mission:
    """Give it each pose and scan, and call `work` for as long as it is `busy`."""

    def __init__(self, settings: MissionSettings) -> None:
        self._settings = settings
        self.itinerary = Itinerary(settings)
        self.replans = 0
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget the goal and all obstacles."""
        clearance = self._settings.clearance
        border = 2 * (clearance.needed + COMFORT)
        faces_its_way = not (self._settings.holonomic or self._settings.allow_reversing)
        self.obstacles = ObstacleLayers(clearance.robot_radius, border, faces_its_way)
        self._displacement = Displacement(self._settings.limits)
        self._now = self._checked = self._planned = 0
        self._robot = Pose()
        self._tracking = False
        self.forget()

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def report(self) -> Report:
        return self._report._replace(goal=self.goal)

    @property
    def goal(self) -> complex | None:
        return point_of(self._goal) if self._goal else None

    def grid(self) -> Grid | None:
        """Return all known obstacles, or None if there is neither a map nor a laser."""
        if self.obstacles.empty:
            return None
        return self.obstacles.grids(np.array([point_of(self._robot)]))[1]

    def forget(self) -> None:
        self.itinerary.replace([])
        self.obstacles.forget_felt()
        self._goal: Pose | None = None
        self._job: Work[list[Pose] | None] | None = None
        self._path: SentPath | None = None
        self._waiting = WaitingTime()
        self._bump: tuple[int, Pose] | None = None
        """When and where the robot last got stuck."""
        self._stuck_again = False
        self._follower = Report()
        """The follower's last word on this goal."""
        self._report = Report()

    def extend(self, waypoints: Sequence[Pose], robot: Pose) -> None:
        self.itinerary.waypoints.extend(waypoints)
        self._goal, self._robot = waypoints[-1], robot
        self._path, self._waiting, self._follower = None, WaitingTime(), Report()
        self._job = self._plan()
        self._report = Report(State.PLANNING)

    def hear(self, follower: Report) -> None:
        """Take the follower's status. The goal ends with its path, or when another path takes its place."""
        if self._goal is None:
            return
        if follower.state is State.CANCELED:
            self.forget()
        elif follower.is_about(self.goal):
            self._follower = follower
            if self._path and follower.state in (State.ARRIVED, State.FAILED):
                self.forget()
        elif follower.active and self._follower.active:
            self.forget()

    def fail(self, reason: str, cause: HoldCause = HoldCause.OTHER) -> None:
        self.forget()
        self._report = Report(State.FAILED, reason, cause)

    def add_scan(self, placed: PlacedScan) -> None:
        if placed.scan.stamp > self._displacement.wrong_at:
            self.obstacles.add_scan(placed)

    def locate(self, sample: OdometrySample, status: str) -> None:
        """Take a pose, and the localiser's status. What was seen from a wrong pose is dropped."""
        self._now, self._robot = sample.stamp, sample.pose
        self._tracking = status == Status.TRACKING.value
        wrong_since = self._displacement.observe(sample, lost=status == Status.LOST.value)
        if wrong_since is not None:
            self.obstacles.forget_since(wrong_since)
        if not self._displacement.lost:
            waypoints = len(self.itinerary.waypoints)
            self.itinerary.visit(self._robot)
            if len(self.itinerary.waypoints) < waypoints:  # a route may lead over the same floor again
                self._waiting = WaitingTime()

    def decide(self) -> None:
        """Call it after `locate`."""
        if 0 <= self._now - self._checked < _CHECK_PERIOD:
            return
        seconds = min(max(self._now - self._checked, 0), _RETRY_PERIOD) / SECOND
        self._checked = self._now
        if self._goal is None:
            self.obstacles.fade(self._now - _FADING)
        elif self._displacement.lost and not self.obstacles.empty:
            self._report = _LOST
        elif self._report.state is State.BACKING_OFF:
            self._back_off()
        elif self._follower.cause is HoldCause.STUCK:
            self._on_stuck()
        elif self._path is None or self._report.cause is HoldCause.LOST:
            self._replan()
        else:
            self._watch(self._path, seconds)

    def work(self) -> list[Pose] | None:
        """Do one slice, and return a path if there is a new one."""
        assert self._job is not None
        try:
            return next(self._job)
        except StopIteration as end:
            self._job = None
            path: list[Pose] | None = end.value
            return path
        except JobError as error:
            self._job = None
            self._planned = self._now
            if isinstance(error, NoWayError) and self._displacement.recent:
                # The robot may be in someone's arms, above a table.
                self._report = _LOST
            else:
                self.fail(str(error))
            return None

    def _watch(self, path: SentPath, seconds: float) -> None:
        """The robot is on its way. It waits before what blocks that, and looks for another."""
        path.advance(self._robot)
        grid = self.grid()
        if grid is None:
            return
        was_blocked = path.blocked
        path.check(grid, self._now)
        self._report = self._report_on(path)
        held = self._follower.cause is HoldCause.OBSTACLE
        if held or self._follower.state is not State.HOLDING:  # a blind laser is no blocked way
            self._waiting.count(self._robot, held, seconds)
            self._look_again()
        if self._waiting.seconds > self._settings.patience.blocked_timeout:
            reason = self._follower.reason if held else BLOCKED
            self.fail(self._settings.patience.giving_up(reason), HoldCause.OBSTACLE)
            return
        if path.blocked and not was_blocked:
            self._replan(at_once=True)
        elif held or path.blocked or not path.is_open or path.offset > _OFF_THE_PATH:
            self._replan()

    def _report_on(self, path: SentPath) -> Report:
        if path.free_ahead > stopping_distance(self._settings.limits) + _STAND_OFF:
            return Report(State.PLANNED)
        return Report(State.WAITING, _GOAL_OCCUPIED if path.ends_blocked else BLOCKED, HoldCause.OBSTACLE)

    def _look_again(self) -> None:
        """During a goal nothing fades by itself, or the robot would swing between two shut doors."""
        out_of_sight = self._now - _OUT_OF_SIGHT
        if self._waiting.has_passed_another(_LOOK_AGAIN_PERIOD):
            self.obstacles.fade(out_of_sight, point_of(self._robot), _NEARBY)
            self.obstacles.forget_felt()
            self.obstacles.add_busy_area(self._robot, _NEARBY)
        if self._waiting.has_first_passed(self._settings.patience.blocked_timeout / 2):
            self.obstacles.fade(out_of_sight)

    def _on_stuck(self) -> None:
        """Unless the localiser has followed, the pose is wrong now. The follower then fails by itself."""
        if not (self._tracking and self._path):
            return
        self._stuck_again = self._bump is not None and distance(self._bump[1], self._robot) < _NEARBY
        self._bump = self._now, self._robot
        self.obstacles.add_bump(self._robot._replace(yaw=self._path.heading))
        self._job = None
        self._report = Report(State.BACKING_OFF)

    def _back_off(self) -> None:
        assert self._bump is not None
        began, place = self._bump
        if distance(place, self._robot) < BACK_OFF and self._now - began < BACK_OFF_TIME * SECOND:
            return
        if self._stuck_again:
            self.fail(STUCK, HoldCause.STUCK)
        else:
            self._report = Report(State.WAITING, BLOCKED, HoldCause.OBSTACLE)
            self._replan(at_once=True)

    def _replan(self, at_once: bool = False) -> None:
        if not self.busy and (at_once or not 0 <= self._now - self._planned < _RETRY_PERIOD):
            self.replans += 1
            self._job = self._plan()

    def _plan(self) -> Work[list[Pose] | None]:
        """Return a new path, or None if the robot does better to keep the one that it has."""
        assert self._goal is not None
        # The itinerary strikes off the goal a little before the robot is there.
        waypoints = list(self.itinerary.waypoints) or [self._goal]
        if self.obstacles.empty:
            return self._adopt(self.itinerary.route(self._robot, waypoints), is_open=True)
        router = Router(self._settings, self.obstacles, self._robot, waypoints)
        present = self._usable_path()
        choice = yield from choose_path(router, present, self._longest_detour())
        self._planned = self._now
        if choice is None:
            return None
        return self._adopt(router.continued(choice.poses, self._robot), choice.is_open)

    def _usable_path(self) -> SentPath | None:
        """Return the follower's path, unless the robot has been lost or has left it."""
        if self._path and self._path.offset <= _OFF_THE_PATH and self._report.cause is not HoldCause.LOST:
            return self._path
        return None

    def _longest_detour(self) -> float:
        """Return it in metres. With no map, what blocks the way is most likely a wall, which will stay."""
        blocked_for = self._path.blocked_for(self._now) if self._path else 0.0
        if self.obstacles.given is None or max(blocked_for, self._waiting.seconds) > _WAIT_BEFORE_DETOUR:
            return math.inf
        return _LONG_DETOUR * self._settings.limits.max_linear_velocity

    def _adopt(self, poses: list[Pose], is_open: bool) -> list[Pose]:
        self._path = SentPath(poses, self._settings.clearance.least, is_open)
        if not is_open and (grid := self.grid()):
            self._path.check(grid, self._now)
        self._report = self._report_on(self._path)
        return poses
