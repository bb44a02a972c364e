"""What a detector's message holds, found by the names of its fields, so that no detector is a dependency.

Weights and error scores, as Cartographer and the fiducials send them, are no sigmas and are not read.
"""

import math
import re
from collections.abc import Iterator, Sequence
from numbers import Real
from types import SimpleNamespace
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.formats.ros.clouds import MAX_SIGHTINGS

Point = tuple[float, float, float]

IDS = ("id", "marker_id", "fiducial_id", "tag_id", "landmark_id", "class_id")
NAMES = ("child_frame_id", "board_name")
"""An entry with one of these may be anything, so it counts only if its name is a landmark's."""
RANGES = ("range", "distance")
BEARINGS = ("bearing", "azimuth", "yaw", "angle")
PITCHES = ("pitch", "elevation")
RANGE_SIGMAS = ("range_sigma", "range_std", "sensor_std_range")
BEARING_SIGMAS = ("bearing_sigma", "bearing_std", "sensor_std_yaw")
SENSOR_POSES = ("sensor_pose_on_robot",)
PIXELS = ("corners", "centre", "center", "homography", "bbox", "x0")

_PLACES = ("pose", "transform", "tracking_from_landmark_transform", "position", "translation", "point")
_NOT_SIGHTINGS = re.compile("corner|pixel|reject")


def first(holders: Sequence[Any], names: Sequence[str]) -> Any:
    """The first of these fields in any of the holders, or None."""
    return next((getattr(one, name) for one in holders for name in names if hasattr(one, name)), None)


def number(holders: Sequence[Any], names: Sequence[str], default: float = math.nan) -> float:
    value = first(holders, names)
    return float(value) if isinstance(value, Real) else default


def field_names(message: Any) -> list[str]:
    """Return the field names of a message from rclpy or from rosbags."""
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    names = getattr(message, "__dataclass_fields__", ())
    return [name for name in names if name.islower() and name[0] != "_"]


def entries(message: Any) -> list[list[Any]] | None:
    """Return, for each listed thing, the objects that hold its fields.

    None: the message has no list of things.
    """
    lists = []
    columns = {}
    for name in field_names(message):
        value = getattr(message, name)
        value = getattr(value, "poses", value)
        if isinstance(value, str) or not hasattr(value, "__len__") or _NOT_SIGHTINGS.search(name):
            continue
        if name.removesuffix("s") in (*IDS, *RANGES, *BEARINGS, *PITCHES, *RANGE_SIGMAS, *BEARING_SIGMAS):
            columns[name.removesuffix("s")] = value
        elif isinstance(value, list) and all(map(field_names, value[:1])):
            lists.append(value)
    if not lists and len(columns) < 2:  # a laser scan has ranges alone
        return None
    if (count := max(map(len, [*lists, *columns.values()]))) > MAX_SIGHTINGS:
        raise InputError(f"it lists {count} things and the limit is {MAX_SIGHTINGS}; send landmarks alone")
    columns = {name: values for name, values in columns.items() if len(values)}
    if not columns:
        return [[item, *_likeliest(item)] for items in lists for item in items]
    parallel = [*columns.values(), *filter(None, lists)]
    if len(set(map(len, parallel))) > 1:
        lengths = " and ".join(str(len(values)) for values in parallel)
        raise InputError(f"its lists are {lengths} long; give each landmark one place in each")
    return [
        [SimpleNamespace(**dict(zip(columns, row, strict=False))), *row[len(columns) :]]
        for row in zip(*parallel, strict=True)
    ]


def place(holders: Sequence[Any]) -> tuple[Point, Sequence[float]] | None:
    """The position, however deeply it is wrapped, and a covariance beside it. Orientation is not read."""
    boxes = [getattr(holder.bbox, "center", None) for holder in holders if hasattr(holder, "bbox")]
    for holder in [*holders, *boxes]:
        covariance: Sequence[float] = ()
        while holder is not None:
            covariance = getattr(holder, "covariance", covariance)
            x, y, z = (number([holder], [axis]) for axis in "xyz")
            # With x and y alone they may be pixels. All zeros is a field that nobody filled.
            if math.isfinite(x + y + z) and (x or y or z):
                return (x, y, z), covariance
            holder = first([holder], _PLACES)
    return None


def has_place(holders: Sequence[Any]) -> bool:
    """Whether there is a field for a position, filled or not."""
    return first(holders, (*_PLACES, "z")) is not None


def _likeliest(item: Any) -> Iterator[Any]:
    """The best of vision_msgs' hypotheses."""
    results = getattr(item, "results", None)
    if isinstance(results, list) and results:
        pairs = [(result, getattr(result, "hypothesis", result)) for result in results]
        yield from max(pairs, key=lambda pair: number(pair, ["score"], 0.0))
