"""What a table's columns mean, and the names and units under which people write them."""

import math
import re
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import NamedTuple

_DEGREE = math.pi / 180
_LENGTHS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **{"cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "inch": 0.0254, "inches": 0.0254},
    **{"ft": 0.3048, "feet": 0.3048},
}
_ANGLES = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°", "º"), _DEGREE),
    **{"mrad": 0.001, "rev": math.tau, "turns": math.tau},
}
_TIMES = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **{"ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0},
}


def _rates(units: Mapping[str, float]) -> dict[str, float]:
    endings = ("/s", "/sec", "_s", "_per_s", "ps")
    return {name + ending: scale for name, scale in units.items() for ending in endings}


class Quantity(Enum):
    TIME = "s"
    DURATION = "s, of a span of time"
    LENGTH = "m"
    SPEED = "m/s"
    TURN_RATE = "rad/s"
    DIRECTION = "rad, within one turn"
    HEADING = "rad, which may count on past a turn"
    ROTATION = "rad, cumulative"
    COORDINATE = "degrees, of latitude or longitude"
    ID = "a whole number"
    TEXT = "text"


UNITS: dict[Quantity, Mapping[str, float]] = {
    Quantity.TIME: _TIMES,
    Quantity.DURATION: _TIMES,
    Quantity.LENGTH: _LENGTHS,
    Quantity.SPEED: _rates(_LENGTHS) | {"km/h": 1 / 3.6},
    Quantity.TURN_RATE: _rates(_ANGLES) | {"rpm": math.tau / 60, "dps": _DEGREE},
    Quantity.DIRECTION: _ANGLES,
    Quantity.HEADING: _ANGLES,
    Quantity.ROTATION: _ANGLES,
    Quantity.COORDINATE: {name: scale / _DEGREE for name, scale in _ANGLES.items()} | {"wgs84": 1.0},
}


class Column(NamedTuple):
    name: str
    quantity: Quantity
    synonyms: tuple[str, ...] = ()
    required: bool = True
    """Whether the header must have it."""
    gaps: bool = False
    """Whether a cell may be empty or NaN."""

    def optional(self) -> "Column":
        return self._replace(required=False, gaps=True)


TIME = Column("t", Quantity.TIME, ("time", "timestamp", "time_stamp", "stamp"))
X = Column("x", Quantity.LENGTH, ("pos_x", "position_x", "x_pos", "x_position", "pose_x"))
Y = Column("y", Quantity.LENGTH, ("pos_y", "position_y", "y_pos", "y_position", "pose_y"))
LATITUDE = Column("latitude", Quantity.COORDINATE, ("lat", "gps_lat", "gps_latitude"))
LONGITUDE = Column("longitude", Quantity.COORDINATE, ("lon", "lng", "long", "gps_lon", "gps_longitude"))
TURN_RATE = Column(
    "w", Quantity.TURN_RATE, ("omega", "ω", "yaw_rate", "angular_velocity", "angular", "angular_z", "wz")
)
YAW = Column("yaw", Quantity.HEADING, ("theta", "θ", "heading", "orientation", "psi", "th", "angle"))
SIGMA = Column("sigma", Quantity.LENGTH, ("std", "stddev", "std_dev", "σ")).optional()
YAW_SIGMA = Column("yaw_sigma", Quantity.DIRECTION, ("sigma_yaw", "yaw_std", "heading_sigma")).optional()
ID = Column("id", Quantity.ID, ("landmark_id", "tag_id", "marker_id", "landmark", "tag", "marker"))


class Heading(NamedTuple):
    """A column as one file has it."""

    column: Column
    place: int
    label: str
    unit: str


def find_headings(labels: Sequence[str], column: Column) -> list[Heading]:
    """The labels that name this column. Its own name shuts out its synonyms."""
    parts = [_split(label) for label in labels]
    for names in ([_split(column.name)[0]], column.synonyms):
        found = [
            Heading(column, place, labels[place].strip(), unit)
            for place, (words, bracketed) in enumerate(parts)
            for name in names
            if (unit := _unit(words, bracketed, name, column.quantity)) is not None
        ]
        if found:
            return found
    return []


def plain_unit(text: str) -> str:
    return re.sub(r"^in |[\s()\[\]]", "", text.strip().casefold())


def _split(label: str) -> tuple[str, str]:
    """'Pos X (mm)' gives pos_x and mm."""
    label = label.strip().strip("\"'").casefold()
    match = re.fullmatch(r"(.*?)[(\[](.*)[)\]][\s:*]*", label)
    words, unit = match.groups() if match else (label, "")
    return re.sub(r"[\s_.,:*-]+", "_", words).strip("_"), plain_unit(unit)


def _unit(words: str, bracketed: str, name: str, quantity: Quantity) -> str | None:
    """None where the label is not this name, alone or followed by a unit."""
    if words.replace("_", "") == name.replace("_", ""):
        return bracketed
    suffix = re.fullmatch(re.escape(name) + r"(?:_in_|_?/_?|_|(?=°))(.+)", words)
    return suffix[1] if suffix and not bracketed and suffix[1] in UNITS.get(quantity, ()) else None
