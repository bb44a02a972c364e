"""Pass the follower's status to the mission, and see that the follower drives no goal that has ended."""

from collections.abc import Callable
from typing import Any

from std_srvs.srv import Trigger

from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.mission import RESTARTED, Mission
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.navigation.cancel_guard import CancelGuard
from odometry_ros.nodes.navigation.routes import RouteSender
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.status import subscribe_status


class FollowerLink:
    def __init__(
        self, node: BaseNode[Any], mission: Mission, output: RouteSender, on_report: Callable[[Report], None]
    ) -> None:
        """`on_report` is called after the mission has had its turn."""
        self._node = node
        self._mission = mission
        self._output = output
        self._on_report = on_report
        self.report = Report()
        """This is the follower's newest status, whatever path it is about."""
        self._guard = CancelGuard(output)
        self._status = subscribe_status(node, "waypoint_follower/status", self._receive)
        self._cancel = node.create_client(Trigger, "waypoint_follower/cancel")

    @property
    def is_discovered(self) -> bool:
        return bool(self._node.count_publishers(self._status.topic_name))

    def stop(self) -> None:
        """Make the follower drop the last path that was sent."""
        self._output.forget()
        self._guard.note_cancel(point_of(self._output.latest[-1]) if self._output.latest else None)
        self._cancel.call_async(Trigger.Request())

    def before_cancel(self) -> None:
        """Call it when the mission is about to be canceled. A path that has not arrived yet is withdrawn."""
        if self._mission.goal is not None and not self.report.active:
            self._guard.note_cancel(self._mission.goal)

    def _receive(self, report: Report) -> None:
        self.report = report
        is_about_earlier_path = self._output.waiting and report.state is not State.IDLE
        if not is_about_earlier_path:
            self._tell_mission(report)
        self._on_report(report)

    def _tell_mission(self, report: Report) -> None:
        goal = self._mission.goal
        self._mission.hear(report)
        if self._mission.goal is not None:
            return
        if goal is not None and self._mission.errand.outcome is RESTARTED:
            self._node.get_logger().warning(f"the goal is canceled, because {RESTARTED.reason}")
            self._output.forget()
            self._guard.note_cancel(goal)
        elif goal is not None and report.state is State.CANCELED:
            self._guard.note_cancel(goal)
        self._guard.check(report)
