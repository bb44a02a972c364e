"""Routes and paths: x and y or latitude and longitude, and optional yaw, pause and name."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum, datum_text, latitude_longitude
from odometry_ros.core.geometry import Pose
from odometry_ros.core.routes import Waypoint, one_line
from odometry_ros.formats.outputs import write_text
from odometry_ros.formats.tables.cells import Table
from odometry_ros.formats.tables.columns import YAW, Column, Quantity, X, Y
from odometry_ros.formats.tables.coordinates import has_degrees, in_degrees, place
from odometry_ros.formats.tables.gpx import ROUTE, TRACK, WAYPOINTS, gpx_table, is_gpx
from odometry_ros.formats.tables.reader import read_table
from odometry_ros.formats.tables.yaml_records import is_yaml, yaml_table

_MAX_POINTS = 1_000_000

_PAUSE = Column("pause", Quantity.DURATION).optional()
_NAME = Column("name", Quantity.TEXT).optional()
_LAYOUT = (X, Y, YAW._replace(quantity=Quantity.DIRECTION).optional(), _PAUSE, _NAME)
_IN_DEGREES = in_degrees(_LAYOUT)
# A replay's trajectory.csv has this column. It is in metres, however little the robot moved.
_OF_TRAJECTORY = Column("cov_xx", Quantity.TEXT).optional()


class RouteFile:
    """A route that has been read and checked. One in degrees gets its metres once the datum is known."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._table = _table(path)
        if not len(self._table):
            raise InputError(f"{path}: the route has 0 points; give at least one")
        _check_for_total(self._table)
        self.in_degrees = has_degrees(self._table)
        self._first_point = self._place(())
        self.shape = self._rows()
        """The waypoints. Those in degrees lie round the first one, and not yet on the map."""

    def waypoints(self, datum: Datum = ()) -> list[Waypoint]:
        if self.in_degrees and not datum:
            raise InputError(
                f"{self.path}: the route is in degrees, but the map has no place on Earth; set datum to "
                f"the latitude and longitude of its origin, such as {datum_text(self._first_point)}"
            )
        self._place(datum)
        return self._rows() if self.in_degrees else self.shape

    def _place(self, datum: Datum) -> Datum:
        return () if _OF_TRAJECTORY.name in self._table.columns else place(self._table, datum)

    def _rows(self) -> list[Waypoint]:
        rows = self._table.rows("x", "y", "yaw", "pause", "name")
        return [_waypoint(self._table, index, row) for index, row in enumerate(rows)]


def read_route(path: Path, datum: Datum = ()) -> list[Pose]:
    """Return only the poses. Yaw is NaN where the file gives none."""
    return [waypoint.pose for waypoint in read_waypoints(path, datum)]


def read_waypoints(path: Path, datum: Datum = ()) -> list[Waypoint]:
    return RouteFile(path).waypoints(datum)


def write_waypoints(path: Path, route: Iterable[Waypoint], datum: Datum = ()) -> None:
    """With a datum the file is in degrees, so that it holds whatever the origin of a later run.

    A name stands neither first nor last in its row, where a '#' would begin a comment.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    axes = ["latitude", "longitude"] if datum else ["x", "y"]
    writer.writerow([*axes, "yaw", "name", "pause"])
    for x, y, yaw, pause, name in route:
        heading = "" if math.isnan(yaw) else f"{yaw:.4f}"
        cells = (
            [f"{each:.9f}" for each in latitude_longitude(x, y, datum)] if datum else [f"{x:.4f}", f"{y:.4f}"]
        )
        writer.writerow([*cells, heading, name, "" if pause is None else f"{pause:.10g}"])
    write_text(path, text.getvalue())


def write_route(path: Path, poses: Iterable[Pose]) -> None:
    rows = (f"{x:.6f},{y:.6f},{'' if math.isnan(yaw) else format(yaw, '.6f')}\n" for x, y, yaw in poses)
    write_text(path, ["x,y,yaw\n", *rows])


def _table(path: Path) -> Table:
    if is_gpx(path):
        return gpx_table(path, _IN_DEGREES, [ROUTE, TRACK, WAYPOINTS])
    if is_yaml(path):
        return yaml_table(path, _waypoints, _LAYOUT, "waypoint", _IN_DEGREES)
    return read_table(path, (*_LAYOUT, _OF_TRAJECTORY), _IN_DEGREES, most_rows=_MAX_POINTS)


def _check_for_total(table: Table) -> None:
    """A spreadsheet's row of sums would send the robot far away."""
    if "name" not in table.columns or len(table) < 3:
        return
    name = table.columns["name"][-1]
    if name.casefold().rstrip(":") in ("total", "totals", "sum", "grand total"):
        raise table.error(len(table) - 1, f"'{name}' looks like a row of sums; delete it, or rename it")


def _waypoint(table: Table, index: int, row: tuple[Any, ...]) -> Waypoint:
    x, y, yaw, pause, name = row
    if pause < 0:
        raise table.error(index, f"pause is {pause:g}; give 0 seconds or more, or leave it empty to pass by")
    name = one_line(name) if isinstance(name, str) else ""
    return Waypoint(x, y, yaw, None if math.isnan(pause) else pause, name)


def _waypoints(path: Path, data: Any) -> list[Any]:
    """A list, or a mapping by name as RViz's Nav2 panel saves it. The order is that of the file."""
    if isinstance(data, dict):
        data = next((data[key] for key in ("waypoints", "poses") if key in data), data)
    if isinstance(data, dict) and all(isinstance(value, dict) for value in data.values()):
        return list(data.values())
    if not isinstance(data, list):
        raise InputError(
            f"{path}: no waypoints were found; give a list of {{x, y}}, or a file that RViz saved"
        )
    return data
