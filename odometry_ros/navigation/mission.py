"""The mission is the state machine that owns a goal. Its state is the planner's status.

    idle -> planning -> planned -> idle, once the follower has arrived, was canceled or has restarted
                        planned <-> waiting       the way is blocked, or the robot is lost
                        planned -> backing_off    the robot got stuck; then it plans again
                        planned -> paused         the robot is at a stop; then it plans the next stage
                        waiting -> planning       a patrol skips a waypoint that stays blocked
    any state -> failed                           the map rules the goal out, or blocked_timeout has passed

The follower stands while the mission waits, and reverses while it backs off. Meanwhile the mission looks
for another way. Its `waiting` is advice that keeps the robot well back from a block: the follower alone
decides whether it is safe to move.
"""

from collections.abc import Sequence

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.core.routes import Waypoint
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.errand import Errand, Visit
from odometry_ros.navigation.fading import fade_between_goals, fade_while_waiting
from odometry_ros.navigation.follower_status import FollowerStatus
from odometry_ros.navigation.mission_settings import MissionSettings
from odometry_ros.navigation.patience import BLOCKED, STUCK
from odometry_ros.navigation.planning.search import NoWayError, WaypointError
from odometry_ros.navigation.planning.sent_path import SentPath
from odometry_ros.navigation.recovery import BumpRecovery
from odometry_ros.navigation.stage_planner import StagePlanner
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.navigation.waiting import WaitingTime
from odometry_ros.navigation.world_model import WorldModel

CANCELED = Report(State.CANCELED)
REPLACED = Report(State.CANCELED, "another goal took its place")
RESTARTED = Report(State.CANCELED, "the follower has restarted")
_LOST = Report(State.WAITING, "the robot is lost", HoldCause.LOST)

_DECISION_PERIOD = SECOND // 5
# A gap in the poses counts as at most this much waiting.
_LONGEST_STEP = SECOND


class Mission:
    """Call `locate` and then `decide` with each pose, and `work` for as long as the mission is `busy`."""

    def __init__(self, settings: MissionSettings) -> None:
        self._settings = settings
        self.world = WorldModel(settings, settings.limits)
        self.errand = Errand()
        """This is the route that is being driven or, once it has an outcome, the last one."""
        self.goal: complex | None = None
        """This is where the present stage ends. It is None while there is nothing to drive."""
        self._status = Report()
        self._waiting = WaitingTime()
        self._planner = StagePlanner(settings, self.world, self._waiting)
        self._recovery = BumpRecovery(self.world)
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget the goal and all obstacles."""
        self.world.start_afresh()
        self._planner.start_afresh()
        self._follower = FollowerStatus()
        self._decided_at = 0
        self._began_at = 0
        """This is when the present stage or pause began."""
        self.cancel()

    @property
    def busy(self) -> bool:
        return self._planner.busy

    @property
    def replans(self) -> int:
        return self._planner.replans

    @property
    def report(self) -> Report:
        report = self._status._replace(goal=self.goal)
        if report.state is State.IDLE and self.errand.outcome is RESTARTED:
            return report._replace(reason=RESTARTED.reason)
        if report.state in (State.IDLE, State.PLANNING, State.PLANNED, State.PAUSED):
            return report._replace(reason=self.errand.progress("at" if self._is_paused else "to"))
        return report

    @property
    def _is_paused(self) -> bool:
        return self._status.state is State.PAUSED

    # What the user asks for

    def begin(self, errand: Errand, robot: Pose) -> None:
        """Drive this errand, in place of any other."""
        self._end(REPLACED)
        self.errand = errand
        self.world.assume_pose(robot)
        self._begin_stage()

    def extend(self, poses: Sequence[Pose], robot: Pose) -> None:
        """Add to the end of the route."""
        self.errand.add([Waypoint(*pose) for pose in poses])
        self.world.assume_pose(robot)
        if not self._is_paused:
            self._begin_stage()

    def take_back(self) -> None:
        """Drop the route's last waypoint. If the robot was on its way there, it may be left with no goal."""
        was_in_stage = self.errand.take_back()
        if was_in_stage and not self._begin_stage():
            self._end(Report(State.FAILED, "its last waypoint was taken back"))
        elif self.goal is None:  # an earlier failure may have been about that waypoint
            self._status = Report()

    def cancel(self, outcome: Report = CANCELED) -> None:
        """End the errand, and go idle."""
        self._end(outcome)

    def fail(self, reason: str, cause: HoldCause = HoldCause.OTHER) -> None:
        """End the errand, and keep the reason in the status."""
        failure = Report(State.FAILED, reason, cause)
        self._end(failure)
        self._status = failure

    # What happens meanwhile

    def locate(self, sample: OdometrySample, status: str) -> None:
        """Take a pose, and the localiser's status."""
        self.world.locate(sample, status)
        if not self.world.is_lost and self.errand.advance(sample.pose, self._settings.passing_distance):
            self._waiting.reset()  # a route may lead over the same floor again

    def decide(self) -> None:
        """Take one step of the state machine, if one is due."""
        elapsed = self.world.now - self._decided_at
        if 0 <= elapsed < _DECISION_PERIOD:
            return
        self._decided_at = self.world.now
        if self.goal is None:
            fade_between_goals(self.world)
        elif self._is_paused:
            self._while_paused()
        elif self.world.is_lost and not self.world.obstacles.empty:
            self._status = _LOST
        elif self._status.state is State.BACKING_OFF:
            self._while_backing_off()
        elif self._follower.on_goal.cause is HoldCause.STUCK:
            self._on_stuck()
        elif self._planner.path is None or self._status.cause is HoldCause.LOST:
            self._planner.replan(self.errand, may_keep_path=False)
        else:
            self._while_driving(self._planner.path, min(max(elapsed, 0), _LONGEST_STEP) / SECOND)

    def hear(self, follower: Report) -> None:
        """Take the follower's status. A stage ends with its path, and the errand if another path comes."""
        has_restarted = self._follower.shows_restart(follower)
        self._follower.take(follower, self.goal)
        if self.goal is None:
            return
        if follower.state is State.CANCELED:
            self._end(follower)
        elif has_restarted:
            self._end(RESTARTED)
        elif not follower.is_about(self.goal):
            if follower.active and (self._is_paused or self._follower.on_goal.active):
                self._end(REPLACED)
        elif self._planner.path and not self._is_paused:
            if follower.state is State.ARRIVED:
                self._on_arrival()
            elif follower.state is State.FAILED:
                self._on_follower_failure(follower)

    def work(self) -> list[Pose] | None:
        """Do one slice of a search, and return a path if there is a new one."""
        try:
            path = self._planner.work()
        except JobError as error:
            self._on_no_path(error)
            return None
        if path:
            self._status = self._planner.report()
        return path

    # The states

    def _while_driving(self, path: SentPath, seconds: float) -> None:
        """The robot waits before what blocks its path, and looks for another."""
        path.advance(self.world.robot)
        grid = self.world.grid()
        if grid is None:
            return
        was_blocked = path.blocked
        path.check(grid, self.world.now)
        self._status = self._planner.report()
        follower = self._follower.on_goal
        patience = self._settings.patience
        held = follower.cause is HoldCause.OBSTACLE
        if held or follower.state is not State.HOLDING:  # a blind laser is no blocked way
            self._waiting.count(self.world.robot, held, seconds)
            fade_while_waiting(self.world, self._waiting, patience.blocked_timeout)
        if self._waiting.seconds > patience.blocked_timeout:
            reason = patience.giving_up(follower.reason if held else BLOCKED)
            self._give_up(Report(State.FAILED, reason, HoldCause.OBSTACLE))
        elif path.blocked and not was_blocked:
            self._planner.replan(self.errand, at_once=True)
        elif held or path.blocked or not path.is_open or path.is_left:
            self._planner.replan(self.errand)

    def _while_backing_off(self) -> None:
        if self._recovery.is_backing_off:
            return
        if self._recovery.is_repeat:
            self.fail(STUCK, HoldCause.STUCK)
        else:
            self._status = Report(State.WAITING, BLOCKED, HoldCause.OBSTACLE)
            self._planner.replan(self.errand, at_once=True)

    def _while_paused(self) -> None:
        if self.world.now - self._began_at < (self.errand.stage_end.pause or 0.0) * SECOND:
            return
        self.errand.finish_stage()
        if self._begin_stage():
            return
        if self.errand.fell_short:
            self.fail(self.errand.skips[-1])
        else:
            self._end(Report(State.ARRIVED))

    # The changes of state

    def _begin_stage(self) -> bool:
        """Begin to plan the errand's next stage. Return False if it has none."""
        self.errand.lay_out_stage(self.world.robot)
        if not self.errand.stage:
            return False
        goal = point_of(self.errand.stage_end.pose)
        if goal != self.goal or self._is_paused:
            self._follower.begin_goal()
        self.goal = goal
        self._waiting.reset()
        self._planner.plan(self.errand)
        self._began_at = self.world.now
        self._status = Report(State.PLANNING)
        return True

    def _on_arrival(self) -> None:
        self.errand.arrive()
        self._recovery.reset()
        self._planner.stop_search()
        self._began_at = self.world.now
        self._status = Report(State.PAUSED)
        self._while_paused()

    def _on_stuck(self) -> None:
        """Unless the localiser has followed, the pose is wrong now. The follower then fails by itself."""
        if self.world.is_tracking and self._planner.path:
            self._recovery.begin(self._planner.path.heading)
            self._planner.stop_search()
            self._status = Report(State.BACKING_OFF)

    def _on_follower_failure(self, failure: Report) -> None:
        if failure.cause is not HoldCause.OBSTACLE or not self.errand.is_patrol:
            self._end(failure)
        elif self.world.now - self._began_at >= self._settings.patience.blocked_timeout / 2 * SECOND:
            self._give_up(failure)
        else:  # it gave up on the waypoint that has just been skipped, and needs the new path
            self._planner.drop_path()

    def _on_no_path(self, error: JobError) -> None:
        if isinstance(error, NoWayError) and self.world.pose_may_be_wrong:
            self._status = _LOST  # the robot may be in someone's arms, above a table
        elif isinstance(error, WaypointError):
            refusal = Report(State.FAILED, str(error), HoldCause.UNREACHABLE)
            self._skip([self._planner.visits[error.index]], refusal)
        else:
            self.fail(str(error))

    def _give_up(self, failure: Report) -> None:
        """The way has stayed blocked. A patrol goes on without the next waypoint, or the taught stage."""
        if not self.errand.is_patrol:
            self.fail(failure.reason, failure.cause)
            return
        stage = list(self.errand.stage)
        self._recovery.reset()
        self._skip(stage if self.errand.taught else stage[:1], failure)

    def _skip(self, visits: Sequence[Visit], failure: Report) -> None:
        """Go on without these visits. If there is nothing to go on to, the errand fails."""
        self.errand.skip(visits, failure.reason)
        if self.errand.skipped_a_whole_lap or not self._begin_stage():
            self.fail(self.errand.turn_skip_into_failure(failure.reason), failure.cause)

    def _end(self, outcome: Report) -> None:
        self.errand.finish(outcome)
        self.goal = None
        self._planner.stop_search()
        self._planner.drop_path()
        self._recovery.reset()
        self._waiting.reset()
        self._follower.begin_errand()
        self._status = Report()
