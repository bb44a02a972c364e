"""Take a goal, clicked points or a route file, and publish a path that goes round known obstacles."""

import math
from typing import Any

from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from odometry_ros.catalogue.path_planner import PathPlannerParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.formats.ros.messages import frame_of, odometry_sample
from odometry_ros.navigation.errand import Errand
from odometry_ros.navigation.legs import check_route
from odometry_ros.navigation.mission import Mission
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.actions.navigate import NavigationServer
from odometry_ros.nodes.actions.trip import Planner
from odometry_ros.nodes.navigation.autostart import NOT_REPEATED, Autostart
from odometry_ros.nodes.navigation.follower_link import FollowerLink
from odometry_ros.nodes.navigation.planning import Planning
from odometry_ros.nodes.navigation.request_queue import RequestQueue
from odometry_ros.nodes.navigation.routes import RouteSender, waypoint
from odometry_ros.nodes.navigation.scripts import ScriptServer
from odometry_ros.nodes.support.base import ERROR, LATCHED, NEWEST, OK, RELIABLE, WARN, BaseNode, Health
from odometry_ros.nodes.support.datum import MapOriginReader
from odometry_ros.nodes.support.saving import save_route
from odometry_ros.nodes.support.transforms import TransformReader

_ORIGIN_MOVED = "the localiser has restarted with another origin; set datum, so that it keeps one"


class PathPlanner(BaseNode[PathPlannerParameters]):
    """It only connects topics and services to the mission, and to the parts in `nodes/navigation`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("path_planner", PathPlannerParameters, **options)
        self._origins = MapOriginReader(self, self._on_origin_moved)
        self._output = RouteSender(self, "path")
        self._frames = TransformReader(self)
        self._mission = Mission(self.settings)
        self._planning = Planning(self, self._mission, self._frames, self._output)
        self._requests = RequestQueue(self, self._mission, self._planning, self._frames, self._may_begin)
        self._follower = FollowerLink(self, self._mission, self._output, self._on_follower)
        self._autostart = Autostart(self, self._mission, self._requests, self._follower, self._origins)
        self._localization = ""
        self._misplaced: Errand | None = None
        """This errand's metres are from an origin that the map no longer has."""
        self.start_afresh()
        self.subscribe_sensor(Odometry, "odometry/map", self._on_pose, NEWEST)
        self.subscribe(PoseStamped, "goal_pose", self._on_goal, RELIABLE)
        self.subscribe(PointStamped, "clicked_point", self._on_point, RELIABLE)
        self.subscribe(String, "localization_status", self._on_localization, LATCHED)
        self.serve("~/cancel", self._on_cancel)
        self.serve("~/take_back", self._on_take_back)
        self.serve("~/save_route", self._on_save)
        self._scripts = ScriptServer(self, self._mission, self._on_script, self._planning.fail)
        served = Planner(
            go=self._go_to,
            cancel=self._cancel_goal,
            status=lambda: self._mission.report,
            robot=lambda: self._requests.robot,
            frames=self._frames,
            output=self._output,
        )
        self._server = NavigationServer(self, served)

    def start_afresh(self) -> None:
        self._output.forget()
        self._frames.clear()
        self._mission.start_afresh()
        self._planning.grid.start_afresh()
        self._planning.proceed()
        self._requests.start_afresh()
        self._autostart.start_afresh()

    def on_fault(self, reason: str) -> None:
        self._planning.fail(reason)

    def on_shutdown(self) -> None:
        self._autostart.close()

    def health(self) -> Health:
        self._autostart.renew_record()
        self._scripts.watch(self._follower.report)
        report = self._mission.report
        values: dict[str, object] = {
            "waypoints": self._mission.errand.waypoints_ahead + self._requests.waypoints,
            "status": str(report),
            "replans": self._mission.replans,
        }
        if report.state is State.FAILED:
            return Health(ERROR, str(report), values)
        warning = self._warning()
        return Health(WARN, warning, values) if warning else Health(OK, "ready", values)

    def _warning(self) -> str:
        if self._requests.robot is None:
            return self.explain_silence("odometry/map", "no pose has arrived on odometry/map")
        if self._autostart.awaits_fix:
            return "route_file is in degrees, and waits for the first fix"
        if self._output.waiting:
            return "holding a route until a smoother or follower subscribes to path"
        return NOT_REPEATED if self._autostart.is_held_back else ""

    def _on_pose(self, message: Odometry) -> None:
        sample = odometry_sample(message)
        frame = frame_of(message)
        self._requests.locate(frame, sample.pose)
        self._planning.frame = frame
        self._mission.locate(sample, self._localization)
        self._planning.grid.add_pose(frame, sample)
        if not self._output.waiting:
            self._mission.decide()
        self._autostart.on_pose(message)
        self._requests.hand_over()
        self._scripts.watch(self._follower.report)
        self._autostart.note_outcome()
        self._planning.proceed()

    def _on_localization(self, message: String) -> None:
        self._localization = message.data

    def _on_origin_moved(self) -> None:
        errand = self._mission.errand
        self._misplaced = errand
        if errand.route and not errand.outcome:
            self._requests.fail(_ORIGIN_MOVED)

    def _on_follower(self, report: Report) -> None:
        self._autostart.on_follower(report)
        self._planning.proceed()

    def _may_begin(self, robot: Pose) -> bool:
        return self._autostart.may_begin(robot)

    def _on_goal(self, message: PoseStamped) -> None:
        self._go_to(frame_of(message), waypoint(message.pose))
        self._server.give_way()

    def _go_to(self, frame: str, pose: Pose) -> None:
        check_route([pose])
        self._autostart.on_request()
        self._requests.add_goal(frame, pose)

    def _on_point(self, message: PointStamped) -> None:
        pose = Pose(message.point.x, message.point.y, math.nan)
        check_route([pose])
        self._autostart.on_request()
        self._requests.add_click(frame_of(message), pose)
        self._server.give_way()

    def _on_script(self, errand: Errand) -> None:
        self._autostart.on_request()
        self._requests.add_errand(errand)
        self._server.give_way()

    def _on_take_back(self) -> str:
        errand = self._mission.errand
        if errand.taught or not errand.route:
            raise InputError("there is no waypoint to take back")
        had_goal = self._mission.goal is not None
        self._mission.take_back()
        if had_goal and self._mission.goal is None:
            self._follower.stop()
        self._planning.proceed()
        return f"took back waypoint {len(errand.route) + 1}"

    def _on_save(self) -> str:
        route = self._mission.errand.route_to_save()
        if self._mission.errand is self._misplaced:
            raise InputError("the map's origin has moved since this route was made; click it anew")
        return save_route(self.settings.saving.save_folder, route, self._origins.datum)

    def _on_cancel(self) -> str:
        """The follower has a service of its own. This drops what has not reached it yet."""
        self._autostart.on_cancel()
        self._requests.end_clicking()
        self._follower.before_cancel()
        self._cancel_goal()
        self._mission.cancel()  # this also takes an earlier failure out of the status
        self._planning.proceed()
        return "canceled"

    def _cancel_goal(self) -> None:
        """End the goal, so that no path is sent for it from now on. A failure stays in the status."""
        self._output.forget()
        if self._mission.goal is not None:
            self._mission.cancel()
        self._requests.drop()
