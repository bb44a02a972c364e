"""Make the datum known: to our own nodes on a hidden topic, and to Nav2 by robot_localization's fromLL."""

import importlib
import math
from typing import Any

from odometry_ros.core.geodesy import Datum, datum_text, east_north, is_within_reach
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.datum import MAP_ORIGIN, MapOrigin
from odometry_ros.nodes.support.values import ValuePublisher


class DatumPublisher:
    def __init__(self, node: BaseNode[Any], map_origin: MapOrigin) -> None:
        self._node = node
        self._publisher = ValuePublisher(node, MAP_ORIGIN, LATCHED)
        self._announce(map_origin)

    def update(self, datum: Datum) -> None:
        """A datum never changes once it is known."""
        if datum and not self._origin.datum:
            self._announce(self._origin._replace(datum=datum))

    def _announce(self, map_origin: MapOrigin) -> None:
        self._origin = map_origin
        self._publisher.send(**map_origin._asdict())
        if map_origin.datum:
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
        datum = self._origin.datum
        point = response.map_point
        if is_within_reach(*place, datum):
            point.x, point.y = east_north(*place, datum)
        else:
            point.x = point.y = math.nan
            problem = f"{datum_text(place)} is over 100 km from the datum {datum_text(datum)}"
            self._node.warn("fromLL", f"fromLL answers NaN, because {problem}; check the waypoint")
        return response
