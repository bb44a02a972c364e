"""Tell the page what the route is and where the robot is in it, and log what the robot skips."""

from typing import Any

from odometry_ros.navigation.errand import Errand
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.values import PROGRESS, ROUTE, ValuePublisher


class RouteDisplay:
    def __init__(self, node: BaseNode[Any]) -> None:
        self._node = node
        self._routes = ValuePublisher(node, ROUTE, LATCHED)
        self._progresses = ValuePublisher(node, PROGRESS, LATCHED)
        self._errand: Errand | None = None
        self._length = 0
        self._logged = 0
        self._progress: dict[str, object] = {}

    def show(self, errand: Errand, frame: str) -> None:
        """Send whatever has changed."""
        if errand is not self._errand:
            self._logged = 0
        if errand is not self._errand or len(errand.route) != self._length:
            self._errand = errand
            self._length = len(errand.route)
            self._routes.send(frame=frame, taught=errand.taught, waypoints=errand.route)
        if errand.skip_count > self._logged and errand.skips:
            for sentence in list(errand.skips)[self._logged - errand.skip_count :]:
                self._node.get_logger().warning(sentence)
        self._logged = errand.skip_count
        ahead = errand.stage[0].place if errand.stage else None
        progress: dict[str, object] = {"next": ahead, "missed": sorted(errand.missed)}
        if progress != self._progress:
            self._progress = progress
            self._progresses.send(**progress)
