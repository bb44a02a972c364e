"""Where the map's origin lies on Earth. Nothing that is stored may shift with the first fix of a run."""

import math
from pathlib import Path

from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum, datum_text, east_north, is_within_reach
from odometry_ros.formats.maps import read_landmarks_and_datum
from odometry_ros.inputs.context import DATUM, Context

# In metres. Two datums that are nearer than this differ only in their rounding.
_SAME_PLACE = 0.1


def settled_datum(given: Datum, landmarks_file: Path | None, grid_file: Path | None) -> Datum:
    """Return the parameter, or else the grid map's datum, or else the first landmark of a map in degrees.

    It is empty if none of them says. The files need not exist yet.
    """
    has_grid = bool(grid_file and grid_file.is_file())
    datum = _with_grid(given, grid_file) if grid_file and has_grid else given
    if datum or not (landmarks_file and landmarks_file.is_file()):
        return datum
    _, datum = read_landmarks_and_datum(landmarks_file)
    if datum and has_grid:
        raise InputError(
            f"{landmarks_file} is in degrees, but {grid_file} does not say where it lies on Earth; "
            "set datum to the latitude and longitude of its origin"
        )
    return datum


def place_of_fix(latitude: float, longitude: float, context: Context) -> tuple[float, float]:
    """Return x and y on the map. With no datum and no stored map, the first fix becomes the origin."""
    if DATUM not in context.memory:
        context.memory[DATUM] = context.fixes.datum or _first_fix_as_datum(latitude, longitude, context)
    datum = context.memory[DATUM]
    if not is_within_reach(latitude, longitude, datum):
        place = f"[{latitude:.7f}, {longitude:.7f}]"
        raise InputError(f"the fix is far from the datum; if it is right, set datum to about {place}")
    return east_north(latitude, longitude, datum)


def _with_grid(given: Datum, grid_file: Path) -> Datum:
    from odometry_ros.formats.occupancy import read_datum  # a run with no grid map does not load it

    own = read_datum(grid_file)
    if own and given and math.hypot(*east_north(given[0], given[1], own)) > _SAME_PLACE:
        raise InputError(
            f"{grid_file} was made at the datum {datum_text(own)}, but the parameter is "
            f"{datum_text(given)}; leave the parameter out"
        )
    return given or own


def _first_fix_as_datum(latitude: float, longitude: float, context: Context) -> Datum:
    if context.has_stored_map:
        raise InputError(
            "the map is in metres, and would shift with the first fix of each run; "
            "set datum to the latitude and longitude of its origin"
        )
    datum = round(latitude, 9), round(longitude, 9)
    context.warn(f"the map's origin is the first fix; to keep it, set datum to {datum_text(datum)}")
    return datum
