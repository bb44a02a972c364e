"""Run the mission's searches in slices between other callbacks, and send what comes of them."""

from typing import Any

from odometry_ros.navigation.mission import Mission
from odometry_ros.navigation.status import State
from odometry_ros.nodes.navigation.planner_obstacles import PlannerObstacles
from odometry_ros.nodes.navigation.route_display import RouteDisplay
from odometry_ros.nodes.navigation.routes import RouteSender
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.status import StatusPublisher
from odometry_ros.nodes.support.transforms import TransformReader


class Planning:
    """Call `proceed` after anything that may have given the mission work or changed its status.

    A thread would fight the control timer for the GIL. Slices also leave a simulation that waits for
    all callbacks independent of the machine's speed.
    """

    def __init__(
        self, node: BaseNode[Any], mission: Mission, frames: TransformReader, output: RouteSender
    ) -> None:
        self._node = node
        self._mission = mission
        self._output = output
        self.grid = PlannerObstacles(node, frames, mission.world)
        self.frame = ""
        self._status = StatusPublisher(node)
        self._display = RouteDisplay(node)
        self._more = node.create_guard_condition(node.guarded("planning", self._work))

    def proceed(self) -> None:
        self._report()
        if self._mission.busy and self._mission.world.obstacles.empty:
            self._work()  # there is nothing to search
        elif self._mission.busy:
            self._more.trigger()

    def fail(self, reason: str) -> None:
        self._mission.fail(reason)
        self._report()

    def _work(self) -> None:
        if not self._mission.busy:
            return
        path = self._mission.work()
        if path:
            self.grid.publish(at_once=True)
            self._output.send(self.frame, path, taught=self._mission.errand.taught)
        self.proceed()

    def _report(self) -> None:
        """A failure withdraws the path, which stops the follower."""
        self._display.show(self._mission.errand, self.frame)
        report = self._mission.report
        if self._status.say(report) and report.state is State.FAILED:
            self._node.get_logger().error(str(report))
            self._output.send(self.frame, [], report.reason)
