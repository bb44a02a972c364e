"""Find a path through an errand's present stage, keep watch on it, and find another when it is blocked."""

import math

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND
from odometry_ros.navigation.control.collision_check import stopping_distance
from odometry_ros.navigation.errand import Errand, Visit
from odometry_ros.navigation.mission_settings import MissionSettings
from odometry_ros.navigation.patience import BLOCKED
from odometry_ros.navigation.planning.choice import choose_path
from odometry_ros.navigation.planning.detours import Leeway
from odometry_ros.navigation.planning.direct_path import direct_path
from odometry_ros.navigation.planning.routing import Router
from odometry_ros.navigation.planning.search import Work
from odometry_ros.navigation.planning.sent_path import SentPath
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.navigation.waiting import WaitingTime
from odometry_ros.navigation.world_model import WorldModel

_RETRY_PERIOD = SECOND
# The robot waits so many metres before it would have to stop, so that people can get past it.
_STAND_OFF = 0.25
# A detour is long if it costs more seconds than this.
_LONG_DETOUR = 5.0
# What blocks a mapped way may soon leave. So the robot waits for so many seconds before a long detour.
_WAIT_BEFORE_DETOUR = 8.0
# A taught route gives way only to what lies within so many metres beyond the robot's stopping distance.
_TAUGHT_HORIZON = 1.25
# It is planned so many metres farther than it is checked.
_PLANNED_BEYOND = 0.5
# After the follower has refused it for so many seconds, it keeps the whole safety margin.
_FULL_MARGIN_AFTER = 3.0
_GOAL_OCCUPIED = "something stands on the goal"


class StagePlanner:
    """A search runs in slices. Call `work` for as long as the planner is `busy`."""

    def __init__(self, settings: MissionSettings, world: WorldModel, waiting: WaitingTime) -> None:
        self._settings = settings
        self._world = world
        self._waiting = waiting
        self.path: SentPath | None = None
        """This is the path that the follower was given for the present stage."""
        self.visits: list[Visit] = []
        """These are the visits that the last search was for. A WaypointError has an index into them."""
        self.replans = 0
        self._search: Work[list[Pose] | None] | None = None
        self._searched_at = 0

    @property
    def busy(self) -> bool:
        return self._search is not None

    def start_afresh(self) -> None:
        self._searched_at = 0

    def plan(self, errand: Errand) -> None:
        """Begin the search for a new stage."""
        self.drop_path()
        self._search = self._find_path(errand, may_keep_path=False)

    def replan(self, errand: Errand, at_once: bool = False, may_keep_path: bool = True) -> None:
        """Begin another search, unless one is running. One that has just ended is repeated only `at_once`."""
        is_due = not 0 <= self._world.now - self._searched_at < _RETRY_PERIOD
        if not self.busy and (at_once or is_due):
            self.replans += 1
            self._search = self._find_path(errand, may_keep_path)

    def stop_search(self) -> None:
        self._search = None

    def drop_path(self) -> None:
        self.path = None

    def work(self) -> list[Pose] | None:
        """Do one slice, and return a path if there is a new one. Raise JobError if the map allows none."""
        assert self._search is not None
        try:
            return next(self._search)
        except StopIteration as end:
            self._search = None
            path: list[Pose] | None = end.value
            return path
        except JobError:
            self._search = None
            self._searched_at = self._world.now
            raise

    def report(self) -> Report:
        """Tell whether the robot may drive on along the path, or must wait before what blocks it."""
        assert self.path is not None
        if self.path.free_ahead > stopping_distance(self._settings.limits) + _STAND_OFF:
            return Report(State.PLANNED)
        reason = _GOAL_OCCUPIED if self.path.ends_blocked else BLOCKED
        return Report(State.WAITING, reason, HoldCause.OBSTACLE)

    def _find_path(self, errand: Errand, may_keep_path: bool) -> Work[list[Pose] | None]:
        """Return a new path, or None if the robot does better to keep the one that it has."""
        world = self._world
        waypoints = errand.poses()
        self.visits = list(errand.stage)
        if world.obstacles.empty:
            return self._adopt(direct_path(self._settings, world.robot, waypoints), errand, is_open=True)
        router = Router(self._settings, world.obstacles, world.robot, waypoints, self._leeway(errand))
        present = self.path if may_keep_path and self.path and not self.path.is_left else None
        choice = yield from choose_path(router, present, self._longest_detour(errand))
        self._searched_at = world.now
        if choice is None:
            return None
        if router.bypassed:
            errand.leave_out(self.visits[index] for index in router.bypassed)
        return self._adopt(router.continued(choice.poses, world.robot), errand, choice.is_open)

    def _leeway(self, errand: Errand) -> Leeway | None:
        if not errand.taught:
            return None
        full_margin = self._waiting.seconds > _FULL_MARGIN_AFTER
        return Leeway(self._taught_horizon() + _PLANNED_BEYOND, full_margin)

    def _taught_horizon(self) -> float:
        return stopping_distance(self._settings.limits) + _TAUGHT_HORIZON

    def _longest_detour(self, errand: Errand) -> float:
        """Return it in metres. With no map, what blocks the way is most likely a wall, which will stay."""
        blocked_for = self.path.blocked_for(self._world.now) if self.path else 0.0
        waited = max(blocked_for, self._waiting.seconds)
        if errand.taught:  # the way was free when it was taught, and any detour is too long at first
            patience = min(_WAIT_BEFORE_DETOUR, self._settings.patience.blocked_timeout / 2)
            return math.inf if waited >= patience else -math.inf
        if self._world.obstacles.given is None or waited > _WAIT_BEFORE_DETOUR:
            return math.inf
        return _LONG_DETOUR * self._settings.limits.max_linear_velocity

    def _adopt(self, poses: list[Pose], errand: Errand, is_open: bool) -> list[Pose]:
        clearance = self._settings.clearance
        if errand.taught:
            self.path = SentPath(poses, clearance.robot_radius, is_open, self._taught_horizon())
        else:
            self.path = SentPath(poses, clearance.least, is_open)
        if not is_open and (grid := self._world.grid()):
            self.path.check(grid, self._world.now)
        return poses
