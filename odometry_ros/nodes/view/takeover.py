"""Make every other driver leave cmd_vel, and keep it from coming back while a person has the wheel."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.srv import CancelGoal
from std_srvs.srv import Trigger

from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.status import subscribe_status
from odometry_ros.view.activity import LINE_FOLLOWER, PLANNER

DRIVERS = ("waypoint_follower", LINE_FOLLOWER, "umbmark_driver")
_NAV2_ACTIONS = (
    "follow_gps_waypoints",
    "follow_waypoints",
    "dock_robot",
    "undock_robot",
    "follow_object",
    "navigate_through_poses",
    "navigate_to_pose",
    "follow_path",
    "spin",
    "backup",
    "drive_on_heading",
    "assisted_teleop",
)
"""All of Nav2's actions that move the robot. Each stands before those that it calls."""
_COMMANDING = (State.FOLLOWING, State.HOLDING, State.WAITING, State.STARTING, State.DRIVING)
"""A driver in one of these moves the robot, or will without being asked again."""
_PATIENCE = 1.0  # s. A node that does not answer in this time is not commanding either.
_AFTERWARDS = 0.5  # s. A path may have been on its way to the follower.
_DISCOVERY = 2.0  # s. New clients may need this long to find their servers.


class Takeover:
    def __init__(self, node: BaseNode[Any], on_report: Callable[[str, Report], None]) -> None:
        self._node = node
        self._pass_on = on_report
        self.reports: dict[str, Report] = {}
        self._clients = {name: node.create_client(Trigger, f"{name}/cancel") for name in (PLANNER, *DRIVERS)}
        for action in _NAV2_ACTIONS:  # an empty request cancels every goal
            self._clients[action] = node.create_client(CancelGoal, f"{action}/_action/cancel_goal")
        self._statuses = {
            name: subscribe_status(node, f"{name}/status", partial(self._on_report, name))
            for name in (PLANNER, *DRIVERS)
        }
        self._due: set[str] = set()
        self._answers: list[Any] = []
        self._until = self._patience = 0.0
        self._discovered_at = time.monotonic() + _DISCOVERY

    def running(self) -> dict[str, Report]:
        """Return the reports of the drivers that are still there."""
        return {
            name: report
            for name, report in self.reports.items()
            if self._node.count_publishers(self._statuses[name].topic_name)
        }

    def hold(self, afresh: bool = False) -> None:
        """Call it for as long as the others must stay away."""
        if afresh or time.monotonic() > self._until:
            self._due = set()
            self._answers = []
            self._ask(PLANNER, DRIVERS[0], *_NAV2_ACTIONS, *self._commanding())
        self._until = max(time.monotonic() + _AFTERWARDS, self._discovered_at)

    def release(self) -> None:
        self._until = 0.0

    def proceed(self) -> bool:
        """Whether cmd_vel is ours."""
        if time.monotonic() > self._until:
            return False
        for name, client in self._clients.items():
            if name in self._due and client.service_is_ready():
                self._due.remove(name)
                self._answers.append(client.call_async(client.srv_type.Request()))
        answered = all(each.done() for each in self._answers) and not self._due & self._commanding()
        return answered or time.monotonic() > self._patience

    def _commanding(self) -> set[str]:
        return {name for name, report in self.reports.items() if report.state in _COMMANDING}

    def _ask(self, *names: str) -> None:
        self._due = self._due | {*names}
        self._patience = time.monotonic() + _PATIENCE

    def _on_report(self, name: str, report: Report) -> None:
        self.reports[name] = report
        self._pass_on(name, report)
        if report.state in _COMMANDING and time.monotonic() < self._until:
            self._ask(PLANNER, name)
            self.proceed()
