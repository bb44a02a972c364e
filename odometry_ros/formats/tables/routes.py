"""Routes and paths: x, y and optional yaw, pause and name."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.routes import Waypoint
from odometry_ros.formats.outputs import write_text
from odometry_ros.formats.tables.cells import Table
from odometry_ros.formats.tables.columns import YAW, Column, Quantity, X, Y
from odometry_ros.formats.tables.reader import read_table
from odometry_ros.formats.tables.yaml_records import is_yaml, yaml_table

_MAX_POINTS = 1_000_000

_PAUSE = Column("pause", Quantity.DURATION).optional()
_NAME = Column("name", Quantity.TEXT).optional()
_LAYOUT = (X, Y, YAW._replace(quantity=Quantity.DIRECTION).optional(), _PAUSE, _NAME)


def read_route(path: Path) -> list[Pose]:
    """Return only the poses. Yaw is NaN where the file gives none."""
    return [waypoint.pose for waypoint in read_waypoints(path)]


def read_waypoints(path: Path) -> list[Waypoint]:
    if is_yaml(path):
        table = yaml_table(path, _waypoints, _LAYOUT, "waypoint")
    else:
        table = read_table(path, _LAYOUT, most_rows=_MAX_POINTS)
    if not len(table):
        raise InputError(f"{path}: the route has 0 points; give at least one")
    rows = table.rows("x", "y", "yaw", "pause", "name")
    return [_waypoint(table, index, row) for index, row in enumerate(rows)]


def write_waypoints(path: Path, route: Iterable[Waypoint]) -> None:
    """A name stands neither first nor last in its row, where a '#' would begin a comment."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["x", "y", "yaw", "name", "pause"])
    for x, y, yaw, pause, name in route:
        heading = "" if math.isnan(yaw) else f"{yaw:.4f}"
        writer.writerow([f"{x:.4f}", f"{y:.4f}", heading, name, "" if pause is None else f"{pause:.10g}"])
    write_text(path, text.getvalue())


def write_route(path: Path, poses: Iterable[Pose]) -> None:
    rows = (f"{x:.6f},{y:.6f},{'' if math.isnan(yaw) else format(yaw, '.6f')}\n" for x, y, yaw in poses)
    write_text(path, ["x,y,yaw\n", *rows])


def _waypoint(table: Table, index: int, row: tuple[Any, ...]) -> Waypoint:
    x, y, yaw, pause, name = row
    if pause < 0:
        raise table.error(index, f"pause is {pause:g}; give 0 seconds or more, or leave it empty to pass by")
    name = " ".join(name.split()) if isinstance(name, str) else ""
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
