"""Turn latitude and longitude into metres east and north, on the plane that touches WGS 84 at a datum."""

import math
from collections.abc import Sequence

Datum = tuple[float, ...]
"""The latitude and longitude of the map's origin, in degrees. It is empty if there is none."""

# In metres. A flat map cannot reach further from its datum.
_REACH = 100e3
_RADIUS = 6378137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY2 = _FLATTENING * (2 - _FLATTENING)


def east_north(latitude: float, longitude: float, datum: Sequence[float]) -> tuple[float, float]:
    """Angles are in degrees. Heights are left out, since a receiver knows them poorly."""
    origin = math.radians(datum[0])
    turn = math.radians(longitude - datum[1])
    out, up = _in_meridian(math.radians(latitude))
    datum_out, datum_up = _in_meridian(origin)
    north = (up - datum_up) * math.cos(origin) - (out * math.cos(turn) - datum_out) * math.sin(origin)
    return out * math.sin(turn), north


def is_within_reach(latitude: float, longitude: float, datum: Sequence[float]) -> bool:
    """Tell whether a place is near enough to lie on the datum's plane."""
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return False
    # The far side of the Earth is projected onto the same plane.
    is_this_side = abs(latitude - datum[0]) <= 2 and abs(math.remainder(longitude - datum[1], 360)) <= 60
    return is_this_side and math.hypot(*east_north(latitude, longitude, datum)) <= _REACH


def datum_text(datum: Sequence[float]) -> str:
    """Return it as a parameter file has it."""
    return str([round(float(degrees), 9) for degrees in datum])


def _in_meridian(latitude: float) -> tuple[float, float]:
    """The distances from the Earth's axis and from the equator's plane."""
    sin = math.sin(latitude)
    normal = _RADIUS / math.sqrt(1 - _ECCENTRICITY2 * sin * sin)
    return normal * math.cos(latitude), normal * (1 - _ECCENTRICITY2) * sin


def latitude_longitude(east: float, north: float, datum: Sequence[float]) -> tuple[float, float]:
    """The inverse of `east_north`, by iteration."""
    latitude, longitude = datum
    for _ in range(6):
        x, y = east_north(latitude, longitude, datum)
        latitude += math.degrees((north - y) / _RADIUS)
        longitude += math.degrees((east - x) / _RADIUS / math.cos(math.radians(latitude)))
    return latitude, math.remainder(longitude, 360)
