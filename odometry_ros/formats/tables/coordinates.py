"""Tables that give their places by latitude and longitude, in place of x and y."""

import numpy as np

from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum, datum_text, east_north, is_within_reach
from odometry_ros.formats.tables.cells import Table
from odometry_ros.formats.tables.columns import LATITUDE, LONGITUDE, Column, X, Y
from odometry_ros.formats.tables.reader import Layout

DEGREES_AS_METRES = (
    "x and y look like degrees, since as metres all points lie within a few centimetres; "
    "call the columns latitude and longitude, or 'x (m)' and 'y (m)' if they are metres"
)

# In degrees, this is about a kilometre. In metres, it is too small for any route or map.
_SMALL_EXTENT = 0.01
_MILLIMETRE = 0.00099  # with room for rounding
# So many degrees round a datum are hardly a coincidence.
_NEAR_DATUM = 0.05


def in_degrees(layout: Layout) -> list[Column]:
    """Return the layout with latitude and longitude in place of x and y.

    Beside them, a heading is mostly a compass's, which turns the other way from north. So it is not read.
    """
    places = {X.name: LATITUDE, Y.name: LONGITUDE}
    columns = []
    for column in layout:
        synonyms = tuple(name for name in column.synonyms if not name.startswith("heading"))
        columns.append(places.get(column.name, column._replace(synonyms=synonyms)))
    return columns


def has_degrees(table: Table) -> bool:
    return LATITUDE.name in table.columns


def place(table: Table, datum: Datum = ()) -> Datum:
    """Give a table in degrees its x and y, and return the datum of those. By default it is the first row.

    A table in metres stays as it is, and has no datum.
    """
    if not has_degrees(table):
        if looks_like_degrees(table, datum):
            raise InputError(f"{table.path}: {DEGREES_AS_METRES}")
        return ()
    places = list(table.rows(LATITUDE.name, LONGITUDE.name))
    origin = datum or places[0]
    for row, (latitude, longitude) in enumerate(places):
        if (latitude, longitude) == (0, 0) and not any(datum):
            raise table.error(row, "0, 0 is what a receiver with no fix writes; delete the row")
        if not is_within_reach(latitude, longitude, origin):
            raise table.error(row, _why_too_far(latitude, longitude, origin, is_given=bool(datum)))
    metres = np.array([east_north(latitude, longitude, origin) for latitude, longitude in places])
    table.columns[X.name], table.columns[Y.name] = metres.T
    return origin


def looks_like_degrees(table: Table, datum: Datum = ()) -> bool:
    """Tell whether the columns x and y hold degrees, in either order."""
    if table.units.get(X.name) or not len(table):
        return False
    points = np.column_stack([table.columns[X.name], table.columns[Y.name]])
    extent = np.ptp(points, axis=0).max()
    smaller, larger = sorted(np.abs(points[0]))
    if not (extent > 0 and smaller <= 90 and 1 < larger <= 180):
        return False
    # Whoever means a move of a few millimetres does not write finer digits on both axes.
    has_fine_digits = np.abs(points - points.round(3)).max(axis=0) > 1e-9
    if extent > _MILLIMETRE and not has_fine_digits.all():
        return False
    if datum and any(np.abs(points - order).max() < _NEAR_DATUM for order in (datum, datum[::-1])):
        return True
    return bool(extent < _SMALL_EXTENT)


def _why_too_far(latitude: float, longitude: float, origin: Datum, is_given: bool) -> str:
    reference = f"the datum {datum_text(origin)}" if is_given else f"the first point, {datum_text(origin)}"
    if is_within_reach(longitude, latitude, origin):
        remedy = "latitude and longitude seem to be exchanged"
    else:
        remedy = "mend the row, or set a datum near it" if is_given else "mend one of them"
    return f"{datum_text((latitude, longitude))} is over 100 km from {reference}; {remedy}"
