"""Put `route_file` on the map, once the localiser has said where that lies on Earth."""

from odometry_ros.core.geodesy import Datum
from odometry_ros.core.routes import Waypoint
from odometry_ros.core.settings import path_of
from odometry_ros.formats.tables.routes import RouteFile
from odometry_ros.navigation.legs import check_route
from odometry_ros.nodes.support.datum import MapOrigin, MapOriginReader


class FileRoute:
    def __init__(self, file: str, own_datum: Datum, origins: MapOriginReader) -> None:
        """The planner's own datum serves where the localiser has none, or is not ours."""
        self._file = RouteFile(path_of(file))
        self._own_datum = own_datum
        self._origins = origins
        self.shape = self._file.shape
        """These are the waypoints, which may not be on the map yet."""
        check_route([waypoint.pose for waypoint in self.shape])
        if own_datum:
            self._file.waypoints(own_datum)  # a bad row is named at the start

    @property
    def awaits_fix(self) -> bool:
        heard = self._origins.heard
        return bool(self._file.in_degrees and heard and heard.is_first_fix and not heard.datum)

    @property
    def would_shift(self) -> bool:
        heard = self._origins.heard
        return bool(heard and heard.is_first_fix and not self._file.in_degrees)

    def placed(self, may_wait: bool) -> list[Waypoint] | None:
        """Return None while that must wait, and raise InputError if it cannot be done.

        With `may_wait`, a localiser that has not been heard may still be discovered.
        """
        origins = self._origins
        lacks_datum = self._file.in_degrees and not (origins.heard or self._own_datum)
        if self.awaits_fix or (may_wait and (lacks_datum or origins.is_coming)):
            return None
        heard = origins.heard or MapOrigin()
        return heard._replace(datum=heard.datum or self._own_datum).place(self._file)
