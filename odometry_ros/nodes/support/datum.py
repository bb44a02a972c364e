"""The localiser tells our other nodes where the map lies on Earth, so that all use one datum."""

from collections.abc import Callable
from typing import Any, NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum, datum_text
from odometry_ros.core.routes import Waypoint
from odometry_ros.formats.tables.routes import RouteFile
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.values import subscribe_values

MAP_ORIGIN = "landmark_ekf/_map_origin"


class MapOrigin(NamedTuple):
    datum: Datum = ()
    """It is empty if the map has no place on Earth, or none yet."""
    is_first_fix: bool = False
    """Whether the origin is the first fix of this run, so that stored metres mean nothing."""

    @classmethod
    def from_values(cls, datum: list[float], is_first_fix: bool) -> "MapOrigin":
        return cls(tuple(datum), is_first_fix)

    def place(self, route: RouteFile) -> list[Waypoint]:
        """Return the waypoints on the map. Raise InputError if it is not known where they lie."""
        if self.is_first_fix and not route.in_degrees:
            today = f" (now it is {datum_text(self.datum)})" if self.datum else ""
            raise InputError(
                f"{route.path.name} is in metres, and would shift with the first fix of each run{today}; "
                "set datum to the origin that it was made at, or give it in latitude and longitude"
            )
        return route.waypoints(self.datum)


class MapOriginReader:
    def __init__(self, node: BaseNode[Any], on_move: Callable[[], None]) -> None:
        """`on_move` is called if a localiser that was restarted has another origin."""
        self._node = node
        self._on_move = on_move
        self.heard: MapOrigin | None = None
        subscribe_values(node, MAP_ORIGIN, self._receive, LATCHED)

    @property
    def datum(self) -> Datum:
        return self.heard.datum if self.heard else ()

    @property
    def is_coming(self) -> bool:
        """Whether a localiser has been discovered, but not heard yet."""
        return not self.heard and self._node.count_publishers(self._node.resolve_topic_name(MAP_ORIGIN)) > 0

    def _receive(self, **values: Any) -> None:
        earlier = self.datum
        self.heard = MapOrigin.from_values(**values)
        if earlier and earlier != self.datum:
            self._on_move()
