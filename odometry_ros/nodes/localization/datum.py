"""Make the datum known: to our own nodes on a hidden topic, and to Nav2 by robot_localization's fromLL."""

import importlib
import math
from typing import Any

from odometry_ros.core.geodesy import Datum, datum_text, east_north, is_within_reach
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.datum import ANCHOR, Anchor
from odometry_ros.nodes.support.values import ValuePublisher


class DatumPublisher:
    def __init__(self, node: BaseNode[Any], anchor: Anchor) -> None:
        self._node = node
        self._publisher = ValuePublisher(node, ANCHOR, LATCHED)
        self._announce(anchor)

    def update(self, datum: Datum) -> None:
        """A datum never changes once it is known."""
        if datum and not self._anchor.datum:
            self._announce(self._anchor._replace(datum=datum))

    def _announce(self, anchor: Anchor) -> None:
        self._anchor = anchor
        self._publisher.send(**anchor._asdict())
        if anchor.datum:
            self._serve()

    def _serve(self) -> None:
        """The service has no way to refuse. So it begins only now, and its clients wait for it."""
        try:
            services = importlib.import_module("robot_localization.srv")
        except ImportError:
            return
        self._node.create_service(services.FromLL, "fromLL", self._convert)

    def _convert(self, request: Any, response: Any) -> Any:
        place = request.ll_point.latitude, request.ll_point.longitude
        datum = self._anchor.datum
        point = response.map_point
        if is_within_reach(*place, datum):
            point.x, point.y = east_north(*place, datum)
        else:
            point.x = point.y = math.nan
            problem = f"{datum_text(place)} is over 100 km from the datum {datum_text(datum)}"
            self._node.warn("fromLL", f"fromLL answers NaN, because {problem}; check the waypoint")
        return response
