"""The simulator's world, from the files that its settings name."""

import math

from odometry_ros.core.errors import InputError
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.records import Wall
from odometry_ros.core.settings import path_of
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.tables.columns import ID, Column, Quantity, X, Y
from odometry_ros.formats.tables.reader import read_table
from odometry_ros.formats.tables.routes import read_route
from odometry_ros.simulation.floor import FloorSettings
from odometry_ros.simulation.people import PeopleSettings, Person
from odometry_ros.simulation.walls import KINDS, WallSettings
from odometry_ros.simulation.world import World, WorldSettings

_MOST_WALLS = 10_000
_MOST_ROUTE_POINTS = 1000
_KIND = Column("kind", Quantity.TEXT).optional()


def read_line(settings: FloorSettings) -> Polyline | None:
    return Polyline(read_route(path_of(settings.line_file))) if settings.line_file else None


def read_walls(settings: WallSettings) -> list[Wall]:
    if not settings.walls_file:
        return []
    layout = [Column(name, Quantity.LENGTH) for name in Wall._fields]
    table = read_table(path_of(settings.walls_file), [*layout, _KIND], most_rows=_MOST_WALLS)
    if not len(table):
        raise InputError(f"{table.path}: there are no walls; add a row for each, or unset walls_file")
    names = table.columns.get("kind", [""] * len(table))
    walls = []
    for row, (ends, name) in enumerate(zip(table.rows(*Wall._fields), names, strict=True)):
        kind = KINDS.get(name.casefold() or "wall")
        if kind is None:
            raise table.error(row, f"kind is '{name[:40]}'; give one of {', '.join(KINDS)}")
        walls.append(kind(*ends))
    return walls


def read_people(settings: PeopleSettings) -> list[Person]:
    """The rows that share an id are one person's route. So are all those that have none."""
    if not settings.people_file:
        return []
    table = read_table(path_of(settings.people_file), [X, Y, ID.optional()], most_rows=_MOST_ROUTE_POINTS)
    if not len(table):
        raise InputError(f"{table.path}: there is nobody; add a row for each point, or unset people_file")
    routes: dict[float | None, list[tuple[float, float]]] = {}
    for number, x, y in table.rows("id", "x", "y"):
        routes.setdefault(None if math.isnan(number) else number, []).append((x, y))
    return [Person(route, settings.walking_speed) for route in routes.values()]


def read_world(settings: WorldSettings, lights: int) -> World:
    file = settings.map.landmarks_file
    landmarks = read_landmarks(path_of(file), settings.fixes.true_datum) if file else []
    line = read_line(settings.floor)
    return World(settings, landmarks, line, lights, read_walls(settings.walls), read_people(settings.people))
