"""A goal, clicked points or a route file in; legs that go round known obstacles out on path."""

import math
import time
from typing import Any

from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import String
from std_srvs.srv import Trigger

from odometry_ros.catalogue.path_planner import PathPlannerParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, compose
from odometry_ros.core.routes import Waypoint
from odometry_ros.formats.ros.messages import frame_of, odometry_sample
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.errand import Errand
from odometry_ros.navigation.legs import check_route
from odometry_ros.navigation.mission import CANCELED, REPLACED, Mission
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.actions.navigate import NavigationServer
from odometry_ros.nodes.actions.trip import Planner
from odometry_ros.nodes.navigation.file_route import FileRoute
from odometry_ros.nodes.navigation.planning import Planning
from odometry_ros.nodes.navigation.restarts import RouteRecord
from odometry_ros.nodes.navigation.routes import RouteSender, waypoint
from odometry_ros.nodes.navigation.scripts import ScriptServer
from odometry_ros.nodes.support.base import ERROR, LATCHED, NEWEST, OK, RELIABLE, WARN, BaseNode, Health
from odometry_ros.nodes.support.datum import AnchorReader
from odometry_ros.nodes.support.saving import save_route
from odometry_ros.nodes.support.status import subscribe_status
from odometry_ros.nodes.support.transforms import TransformReader

# TF is listened to only once a goal needs it. A goal that waited longer would set off unexpectedly.
_TF_WAIT = 3.0
_DISCOVERY = 3.0
# A path may take so many seconds to reach the follower.
_ON_ITS_WAY = 2.0
_RESTARTED = (
    "route_file is not sent, because it was begun before this restart; "
    "to drive it again, end the planner with Ctrl-C and start it anew"
)


class PathPlanner(BaseNode[PathPlannerParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("path_planner", PathPlannerParameters, **options)
        file = self.settings.route_file
        self._anchors = AnchorReader(self, self._on_origin_moved)
        self._file_route = FileRoute(file, self.settings.origin.datum, self._anchors) if file else None
        self._route = self._file_route.shape if self._file_route else []
        self._misplaced: Errand | None = None
        """An errand whose metres are from an origin that the map no longer has."""
        self._output = RouteSender(self, "path")
        self._frames = TransformReader(self)
        self._mission = Mission(self.settings)
        self._planning = Planning(self, self._mission, self._frames, self._output)
        self._record = RouteRecord(self, [each.pose for each in self._route]) if self._route else None
        self._first_start = bool(self._route)
        self._restarted = self._on_route = False
        self._localization = ""
        self._canceled: tuple[float, complex | None] = -math.inf, None
        """When a goal was last canceled, and where it lay."""
        self._may_be_driving = bool(self._route)
        """Until the follower has spoken, it may be on the file's route, from before a restart."""
        self._first_pose_at = math.inf
        self._follower_report = Report()
        self._pending: Errand | None = None
        """The file's route or a script's, until it can be begun."""
        self._asked: list[tuple[str, Pose]] = []
        """Frame and pose of the goal and the clicks that are not yet in the errand."""
        self._clicking = False
        """Whether the last request was a click. The next then adds to its route, even after an arrival."""
        self.start_afresh()
        self.subscribe_sensor(Odometry, "odometry/map", self._on_pose, NEWEST)
        self.subscribe(PoseStamped, "goal_pose", self._on_goal, RELIABLE)
        self.subscribe(PointStamped, "clicked_point", self._on_point, RELIABLE)
        self._follower = subscribe_status(self, "waypoint_follower/status", self._on_follower)
        self.subscribe(String, "localization_status", self._on_localization, LATCHED)
        self.serve("~/cancel", self._on_cancel)
        self.serve("~/take_back", self._on_take_back)
        self.serve("~/save_route", self._on_save)
        self._stop_follower = self.create_client(Trigger, "waypoint_follower/cancel")
        self._scripts = ScriptServer(self, self._mission, self._on_script, self._planning.fail)
        served = Planner(
            self._ask,
            self._forget,
            lambda: self._mission.report,
            lambda: self._robot,
            self._frames,
            self._output,
        )
        self._server = NavigationServer(self, served)

    def start_afresh(self) -> None:
        self._output.forget()
        self._frames.clear()
        self._mission.start_afresh()
        self._planning.grid.start_afresh()
        self._planning.proceed()
        self._robot: tuple[str, Pose] | None = None
        self._drop_requests()
        self._pending = Errand(self._route, self.settings.route_laps) if self._route else None
        self._of_file = self._pending
        self._is_placed = False
        self._tf_deadline = 0.0

    def on_fault(self, reason: str) -> None:
        self._planning.fail(reason)

    def on_shutdown(self) -> None:
        if self._record:
            self._note_route_end()
            self._record.close(under_way=self._on_route)

    def health(self) -> Health:
        if self._record:
            self._record.renew()
        self._scripts.watch(self._follower_report)
        waiting = len(self._asked) + (len(self._pending.route) if self._pending else 0)
        values: dict[str, object] = {"waypoints": len(self._mission.itinerary.waypoints) + waiting}
        values |= {"status": str(self._mission.report), "replans": self._mission.replans}
        if self._mission.report.state is State.FAILED:
            return Health(ERROR, str(self._mission.report), values)
        if self._robot is None:
            return Health(
                WARN, self.explain_silence("odometry/map", "no pose has arrived on odometry/map"), values
            )
        if self._pending and self._file_route and self._file_route.awaits_fix:
            return Health(WARN, "route_file is in degrees, and waits for the first fix", values)
        if self._output.waiting:
            return Health(WARN, "holding a route until a smoother or follower subscribes to path", values)
        return Health(WARN, _RESTARTED, values) if self._restarted else Health(OK, "ready", values)

    def _on_pose(self, message: Odometry) -> None:
        sample = odometry_sample(message)
        self._robot = frame_of(message), sample.pose
        self._planning.frame, self._first_pose_at = self._robot[0], min(self._first_pose_at, time.monotonic())
        self._mission.locate(sample, self._localization)
        self._planning.grid.add_pose(frame_of(message), sample)
        if not self._output.waiting:
            self._mission.decide()
        if self._may_be_driving:
            self._await_follower(message)
        self._stop_shifted_route()
        self._plan()
        self._scripts.watch(self._follower_report)
        self._note_route_end()
        self._planning.proceed()

    def _stop_shifted_route(self) -> None:
        """A localiser may be discovered only after its first pose, and so after the route has begun."""
        errand = self._mission.errand
        if (
            errand is self._of_file
            and not errand.outcome
            and self._file_route
            and self._file_route.would_shift
        ):
            self._place_file_route()

    def _place_file_route(self) -> None:
        assert self._file_route
        try:
            route = self._file_route.placed(may_wait=time.monotonic() < self._first_pose_at + _DISCOVERY)
        except InputError as error:
            self.get_logger().error(str(error))
            self._give_up(str(error))
            return
        if route:
            self._pending = self._of_file = Errand(route, self.settings.route_laps)
            self._is_placed = True

    def _on_origin_moved(self) -> None:
        self._misplaced = self._mission.errand
        if self._mission.errand.route and not self._mission.errand.outcome:
            self._give_up("the localiser has restarted with another origin; set datum, so that it keeps one")

    def _give_up(self, reason: str) -> None:
        self._drop_requests(Report(State.FAILED, reason))
        self._planning.fail(reason)

    def _note_route_end(self) -> None:
        outcome = self._mission.errand.outcome
        if outcome and outcome.state in (State.ARRIVED, State.FAILED):
            self._on_route = False

    def _on_localization(self, message: String) -> None:
        self._localization = message.data

    def _await_follower(self, message: Odometry) -> None:
        """A robot that moves probably has a follower, even if that has not been discovered yet."""
        twist = message.twist.twist
        expected = twist.linear.x or twist.angular.z or self.count_publishers(self._follower.topic_name)
        self._may_be_driving = bool(expected) and time.monotonic() < self._first_pose_at + _DISCOVERY

    def _on_goal(self, message: PoseStamped) -> None:
        self._ask(frame_of(message), waypoint(message.pose))
        self._server.give_way()

    def _on_point(self, message: PointStamped) -> None:
        self._ask(frame_of(message), Pose(message.point.x, message.point.y, math.nan), replace=False)
        self._server.give_way()

    def _on_script(self, errand: Errand) -> None:
        self._make_way(replace=True)
        self._pending = errand
        self._plan()
        self._server.give_way()

    def _on_take_back(self) -> str:
        errand = self._mission.errand
        if errand.taught or not errand.route:
            raise InputError("there is no waypoint to take back")
        had_goal = self._mission.goal is not None
        self._mission.take_back()
        if had_goal and self._mission.goal is None:
            self._output.forget()
            self._canceled = (
                time.monotonic(),
                point_of(self._output.latest[-1]) if self._output.latest else None,
            )
            self._stop_follower.call_async(Trigger.Request())
        self._planning.proceed()
        return f"took back waypoint {len(errand.route) + 1}"

    def _on_save(self) -> str:
        """A click that was refused is left out."""
        errand = self._mission.errand
        if errand.taught:
            raise InputError("this is a taught route; use the file that it came from")
        refused = errand.missed if not errand.is_patrol else set()
        route = [each for index, each in enumerate(errand.route) if index not in refused]
        if not route:
            raise InputError("there is no route yet; click some waypoints first")
        if errand is self._misplaced:
            raise InputError("the map's origin has moved since this route was made; click it anew")
        return save_route(self.settings.saving.save_folder, route, self._anchors.datum)

    def _on_follower(self, report: Report) -> None:
        self._follower_report = report
        if self._may_be_driving and report.active:
            self._drop_requests()
            self.get_logger().warning("the follower is driving already, so route_file is not sent")
        self._may_be_driving = False
        if self._output.waiting:  # the report is about an earlier route
            return
        if report.state is State.CANCELED and self._mission.goal is not None:
            self._canceled = time.monotonic(), self._mission.goal
        self._mission.hear(report)
        self._withdraw_if_canceled(report)
        self._planning.proceed()

    def _withdraw_if_canceled(self, follower: Report) -> None:
        """A cancel may overtake a path that is on its way through the smoother."""
        when, goal = self._canceled
        revived = follower.active and follower.goal == goal and self._mission.goal is None
        if revived and time.monotonic() < when + _ON_ITS_WAY:
            self._output.send("", [], "the goal was canceled")

    def _on_cancel(self) -> str:
        """The follower has a service of its own. This drops what has not reached it yet."""
        self._may_be_driving = False
        self._clicking = False
        if self._mission.goal is not None and not self._follower_report.active:
            self._canceled = time.monotonic(), self._mission.goal
        self._forget()
        self._mission.forget()
        self._planning.proceed()
        return "canceled"

    def _forget(self) -> None:
        """An action's goal has ended: no route may be sent for it from now on."""
        self._output.forget()
        if self._mission.goal is not None:  # a failure stays in the status
            self._mission.forget()
        self._drop_requests()

    def _drop_requests(self, outcome: Report = CANCELED) -> None:
        if self._pending:
            self._pending.outcome = outcome
        self._pending = None
        self._asked.clear()

    def _ask(self, frame: str, pose: Pose, replace: bool = True) -> None:
        check_route([pose])
        self._make_way(replace)
        self._asked.append((frame, pose))
        self._plan()
        self._clicking = not replace

    def _make_way(self, replace: bool) -> None:
        """A request has come. With `replace`, all earlier ones end."""
        self._may_be_driving = self._first_start = self._restarted = False
        self._tf_deadline = math.inf
        if replace:
            self._clicking = False
            self._mission.forget(REPLACED)
            self._drop_requests(REPLACED)

    def _check_restart(self, robot: Pose) -> bool:
        """Hold back a route_file that was begun before a restart. False while that cannot be told yet."""
        if not (self._record and self._first_start):
            return True
        restarted = self._record.was_driven(robot)
        if not restarted and self._record.needs_graph and time.monotonic() < self._first_pose_at + _DISCOVERY:
            return False
        if restarted and self._pending:
            self._drop_requests()
            self._restarted = True
            self.get_logger().warning(_RESTARTED)
        self._first_start, self._on_route = False, bool(self._pending)
        self._record.begin(robot, sent=not restarted)
        return True

    def _plan(self) -> None:
        if self._robot is None or self._may_be_driving or not self._check_restart(self._robot[1]):
            return
        frame, robot = self._robot
        if self._pending and self._pending is self._of_file and not self._is_placed:
            self._place_file_route()
            if not self._is_placed:
                return
        if not (self._asked or self._pending):
            return
        self._tf_deadline = min(self._tf_deadline, time.monotonic() + _TF_WAIT)
        origins = {source: self._frames.origin(frame, source) for source, _ in self._asked}
        if (unplaced := self._planning.grid.unplaced) is not None:
            if time.monotonic() >= self._tf_deadline:
                self._give_up(f"TF has no transform from the map's '{unplaced}' to '{frame}'")
            return
        if missing := [source for source, origin in origins.items() if origin is None]:
            if time.monotonic() < self._tf_deadline:
                return
            self.warn("frame", f"dropped a goal: TF has no transform from '{missing[0]}' to '{frame}'")
        placed = [compose(origin, pose) for source, pose in self._asked if (origin := origins[source])]
        self._asked.clear()
        if self._pending:
            self._mission.begin(self._pending, robot)
            self._pending = None
        if placed:
            self._add(placed, robot)
        self._planning.proceed()

    def _add(self, poses: list[Pose], robot: Pose) -> None:
        errand = self._mission.errand
        was_canceled = errand.outcome is not None and errand.outcome.state is State.CANCELED
        if errand.outcome is None or (self._clicking and errand.laps == 1 and not was_canceled):
            self._mission.extend(poses, robot)
        else:
            self._mission.begin(Errand([Waypoint(*pose) for pose in poses]), robot)
