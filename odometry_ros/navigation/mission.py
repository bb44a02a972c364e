"""The state machine that owns a goal. Its state is the planner's status.

    idle -> planning -> planned -> idle, once the follower has arrived or was canceled
                        planned <-> waiting       the way is blocked, or the robot is lost
                        planned -> backing_off    the robot got stuck; then it plans again
                        planned -> paused         the robot is at a stop; then it plans the next stage
                        waiting -> planning       a patrol skips a waypoint that stays blocked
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
from odometry_ros.core.routes import Waypoint
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.control.collision_check import stopping_distance
from odometry_ros.navigation.control.displacement import Displacement
from odometry_ros.navigation.control.limits import LimitSettings
from odometry_ros.navigation.errand import Errand, Visit
from odometry_ros.navigation.obstacles.layers import ObstacleLayers
from odometry_ros.navigation.patience import BACK_OFF, BACK_OFF_TIME, BLOCKED, STUCK, PatienceSettings
from odometry_ros.navigation.planning.choice import choose_path
from odometry_ros.navigation.planning.detours import Leeway
from odometry_ros.navigation.planning.itinerary import Itinerary
from odometry_ros.navigation.planning.planner import COMFORT, PlannerSettings
from odometry_ros.navigation.planning.routing import Router
from odometry_ros.navigation.planning.search import NoWayError, WaypointError, Work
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
# A taught route gives way only to what lies within so many metres beyond the robot's stopping distance.
_TAUGHT_HORIZON = 1.25
# It is planned so many metres farther than it is checked.
_PLANNED_BEYOND = 0.5
# After the follower has refused it for so many seconds, it keeps the whole safety margin.
_WARY_AFTER = 3.0
# A robot within so many metres of a taught route's first points does not go back to them.
_JOINED = 0.1
CANCELED = Report(State.CANCELED)
REPLACED = Report(State.CANCELED, "another goal took its place")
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
        self.errand = Errand()
        """The route that is being driven or, once it has an outcome, the last one."""
        self.replans = 0
        self._job: Work[list[Pose] | None] | None = None
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget the goal and all obstacles."""
        clearance = self._settings.clearance
        border = 2 * (clearance.needed + COMFORT)
        faces_its_way = not (self._settings.holonomic or self._settings.allow_reversing)
        self.obstacles = ObstacleLayers(clearance.robot_radius, border, faces_its_way)
        self._displacement = Displacement(self._settings.limits)
        self._now = self._checked = self._planned = 0
        self._since = 0
        """When the stage or the pause began."""
        self._planned_visits: list[Visit] = []
        self._robot = Pose()
        self._tracking = False
        self.forget()

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def report(self) -> Report:
        report = self._report._replace(goal=self.goal)
        if report.state in (State.IDLE, State.PLANNING, State.PLANNED, State.PAUSED):
            return report._replace(reason=self.errand.progress("at" if self._paused else "to"))
        return report

    @property
    def goal(self) -> complex | None:
        return point_of(self._goal) if self._goal else None

    def grid(self) -> Grid | None:
        """Return all known obstacles, or None if there is neither a map nor a laser."""
        if self.obstacles.empty:
            return None
        return self.obstacles.grids(np.array([point_of(self._robot)]))[1]

    def forget(self, outcome: Report = CANCELED) -> None:
        self._end(outcome)

    def begin(self, errand: Errand, robot: Pose) -> None:
        """Drive this errand, in place of any other."""
        self._end(REPLACED)
        self.errand = errand
        self._robot = robot
        self._set_off()

    def extend(self, poses: Sequence[Pose], robot: Pose) -> None:
        """Add to the end of the route."""
        self.errand.add([Waypoint(*pose) for pose in poses])
        self._robot = robot
        if not self._paused:
            self._set_off()

    def take_back(self) -> None:
        """Drop the route's last waypoint. If the robot was on its way there, it may be left with no goal."""
        was_in_stage = any(visit.place == len(self.errand.route) - 1 for visit in self.errand.stage)
        self.errand.take_back()
        if was_in_stage and not self._set_off():
            self._end(Report(State.FAILED, "its last waypoint was taken back"))
        elif self._goal is None:  # an earlier failure may have been about that waypoint
            self._report = Report()

    def hear(self, follower: Report) -> None:
        """Take the follower's status. A stage ends with its path, and the errand if another path comes."""
        if self._goal is None:
            return
        if follower.state is State.CANCELED:
            self._end(follower)
        elif self._paused:
            if follower.state is State.IDLE:
                self._end(Report(State.CANCELED, "the follower has restarted"))
            elif follower.active and not follower.is_about(self.goal):
                self._end(REPLACED)
        elif follower.is_about(self.goal):
            self._follower = follower
            if self._path and follower.state in (State.ARRIVED, State.FAILED):
                self._on_ending(follower)
        elif follower.active and self._follower.active:
            self._end(REPLACED)

    def fail(self, reason: str, cause: HoldCause = HoldCause.OTHER) -> None:
        failure = Report(State.FAILED, reason, cause)
        self._end(failure)
        self._report = failure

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
            if passed := waypoints - len(self.itinerary.waypoints):
                self.errand.pass_waypoints(passed)
                self._waiting = WaitingTime()  # a route may lead over the same floor again

    def decide(self) -> None:
        """Call it after `locate`."""
        if 0 <= self._now - self._checked < _CHECK_PERIOD:
            return
        seconds = min(max(self._now - self._checked, 0), _RETRY_PERIOD) / SECOND
        self._checked = self._now
        if self._goal is None:
            self.obstacles.fade(self._now - _FADING)
        elif self._paused:
            self._pause()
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
            elif isinstance(error, WaypointError):
                refusal = Report(State.FAILED, str(error), HoldCause.UNREACHABLE)
                self._skip([self._planned_visits[error.index]], refusal)
            else:
                self.fail(str(error))
            return None

    @property
    def _paused(self) -> bool:
        return self._report.state is State.PAUSED

    def _end(self, outcome: Report) -> None:
        self.errand.outcome = self.errand.outcome or outcome
        self.errand.stage.clear()
        self.itinerary.replace([])
        self._forget_troubles()
        self._goal: Pose | None = None
        self._job = None
        self._path: SentPath | None = None
        self._waiting = WaitingTime()
        self._follower = Report()
        """The follower's last word on this goal."""
        self._report = Report()

    def _forget_troubles(self) -> None:
        self.obstacles.forget_felt()
        self._bump: tuple[int, Pose] | None = None
        """When and where the robot last got stuck."""
        self._stuck_again = False

    def _set_off(self) -> bool:
        """Begin to plan the errand's next stage. Return False if it has none."""
        errand = self.errand
        errand.lay_out_stage()
        if not errand.stage:
            return False
        while errand.taught and len(errand.stage) > 1 and self._is_beside(errand.stage[0]):
            errand.leave_out([errand.stage[0]])
        self.itinerary.replace(errand.poses())
        if point_of(errand.end.pose) != self.goal or self._paused:
            self._follower = Report()
        self._goal = errand.end.pose
        self._path = None
        self._waiting = WaitingTime()
        self._since = self._now
        self._job = self._plan()
        self._report = Report(State.PLANNING)
        return True

    def _is_beside(self, visit: Visit) -> bool:
        return distance(self._robot, self.errand.route[visit.place].pose) < _JOINED

    def _on_ending(self, follower: Report) -> None:
        """The follower is done with the stage's path."""
        if follower.state is State.ARRIVED:
            self.errand.pass_waypoints(len(self.errand.stage))
            self.itinerary.replace([])
            self._forget_troubles()
            self._job = None
            self._since = self._now
            self._report = Report(State.PAUSED)
            self._pause()
        elif follower.cause is not HoldCause.OBSTACLE or not self.errand.is_patrol:
            self._end(follower)
        elif self._now - self._since >= self._settings.patience.blocked_timeout / 2 * SECOND:
            self._give_up(follower)
        else:  # it gave up on the waypoint that has just been skipped, and needs the new path
            self._path = None

    def _pause(self) -> None:
        if self._now - self._since < (self.errand.end.pause or 0.0) * SECOND:
            return
        self.errand.finish_stage()
        if self._set_off():
            return
        if self.errand.fell_short:
            self.fail(self.errand.skips[-1])
        else:
            self._end(Report(State.ARRIVED))

    def _give_up(self, failure: Report) -> None:
        """The way has stayed blocked. A patrol goes on without the next waypoint, or the taught stage."""
        if not self.errand.is_patrol:
            self.fail(failure.reason, failure.cause)
            return
        stage = list(self.errand.stage)
        self._forget_troubles()
        self._skip(stage if self.errand.taught else stage[:1], failure)

    def _skip(self, visits: Sequence[Visit], failure: Report) -> None:
        """Go on without these visits. If there is nothing to go on to, the errand fails."""
        self.errand.skip(visits, failure.reason)
        if self.errand.is_hopeless or not self._set_off():
            is_a_goal = len(self.errand.route) == 1 and not self.errand.route[0].name
            sentence = self.errand.skips.pop()
            self.fail(failure.reason if is_a_goal else sentence, failure.cause)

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
            self._give_up(Report(State.FAILED, self._settings.patience.giving_up(reason), HoldCause.OBSTACLE))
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
        waypoints = self.errand.poses()
        self._planned_visits = list(self.errand.stage)
        if self.obstacles.empty:
            return self._adopt(self.itinerary.route(self._robot, waypoints), is_open=True)
        router = Router(self._settings, self.obstacles, self._robot, waypoints, self._leeway())
        present = self._usable_path()
        choice = yield from choose_path(router, present, self._longest_detour())
        self._planned = self._now
        if choice is None:
            return None
        if router.bypassed:
            self.errand.leave_out(self._planned_visits[index] for index in router.bypassed)
            self.itinerary.replace(self.errand.poses())
        return self._adopt(router.continued(choice.poses, self._robot), choice.is_open)

    def _leeway(self) -> Leeway | None:
        if not self.errand.taught:
            return None
        return Leeway(self._taught_horizon() + _PLANNED_BEYOND, wary=self._waiting.seconds > _WARY_AFTER)

    def _taught_horizon(self) -> float:
        return stopping_distance(self._settings.limits) + _TAUGHT_HORIZON

    def _usable_path(self) -> SentPath | None:
        """Return the follower's path, unless the robot has been lost or has left it."""
        if self._path and self._path.offset <= _OFF_THE_PATH and self._report.cause is not HoldCause.LOST:
            return self._path
        return None

    def _longest_detour(self) -> float:
        """Return it in metres. With no map, what blocks the way is most likely a wall, which will stay."""
        blocked_for = self._path.blocked_for(self._now) if self._path else 0.0
        waited = max(blocked_for, self._waiting.seconds)
        if self.errand.taught:  # the way was free when it was taught, and any detour is too long at first
            patience = min(_WAIT_BEFORE_DETOUR, self._settings.patience.blocked_timeout / 2)
            return math.inf if waited >= patience else -math.inf
        if self.obstacles.given is None or waited > _WAIT_BEFORE_DETOUR:
            return math.inf
        return _LONG_DETOUR * self._settings.limits.max_linear_velocity

    def _adopt(self, poses: list[Pose], is_open: bool) -> list[Pose]:
        clearance = self._settings.clearance
        if self.errand.taught:
            self._path = SentPath(poses, clearance.robot_radius, is_open, self._taught_horizon())
        else:
            self._path = SentPath(poses, clearance.least, is_open)
        if not is_open and (grid := self.grid()):
            self._path.check(grid, self._now)
        self._report = self._report_on(self._path)
        return poses
