"""The `landmarks` message: a sensor_msgs/PointCloud2 with one point per sighting."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.errors import InputError
from odometry_ros.core.records import UNKNOWN_ID, Reading, Sighting
from odometry_ros.formats.ros.axes import AxesJudge
from odometry_ros.formats.ros.messages import frame_of, stamp_of
from odometry_ros.formats.ros.mounts import Mount

MAX_SIGHTINGS = 1000

# By PointField.datatype.
_DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
_DATATYPE_NUMBERS = {code: number for number, code in _DATATYPES.items()}
_NAMES = ("x", "y", "z", "range", "bearing", "id", "range_sigma", "bearing_sigma")
_WRITTEN = np.dtype([(name, "<i4" if name == "id" else "<f4") for name in _NAMES])
SPATIAL = np.dtype([(name, _WRITTEN[name]) for name in _NAMES if name not in ("range", "bearing")])


def decode_cloud(cloud: Any, mount: Mount, judge: AxesJudge | None = None) -> Reading:
    """Range and bearing are taken where the cloud has either; else they come from x, y and z."""
    columns = _columns(cloud)
    count = cloud.width * cloud.height
    marks = {field.name for field in cloud.fields}
    if count == 0:
        return Reading(stamp_of(cloud), (), mount.pose, frame_of(cloud), "scanner" in marks)
    absent = np.full(count, math.nan)
    zeros = np.zeros(count)
    ids = [int(n) if 0 <= n < 2**32 - 1 else UNKNOWN_ID for n in columns.get("id", absent).tolist()]
    if "bearing" in columns or ("range" in columns and "x" not in columns):
        ranges = columns.get("range", absent)
        bearings = columns.get("bearing", absent)
        bearings = -bearings if mount.upside_down else bearings
    elif "x" in columns and "y" in columns:
        points = np.array([columns.get(name, zeros) for name in "xyz"])
        mount = judge.mount(mount, points.T.tolist(), ids, "optical" in marks) if judge else mount
        # A panning mount stirs the last digits and the sign of zero, and a repeat must stay equal.
        levelling = mount.levelling[:2].round(9) + 0.0
        with np.errstate(all="ignore"):
            forward, left = levelling @ points
            ranges = np.hypot(forward, left)
            bearings = np.arctan2(left, forward)
    else:
        names = ", ".join(field.name for field in cloud.fields) or "none"
        raise InputError(f"the cloud's fields are {names}; give x, y and z, or range and bearing")
    sigmas = (columns.get(name, zeros).tolist() for name in ("range_sigma", "bearing_sigma"))
    sightings = map(Sighting, ranges.tolist(), bearings.tolist(), ids, *sigmas)
    return Reading(stamp_of(cloud), tuple(sightings), mount.pose, frame_of(cloud), "scanner" in marks)


def encode_points(sightings: Sequence[Sighting]) -> NDArray[np.void]:
    """A cloud's points. They carry x, y and z as well as range and bearing, so that RViz draws them."""
    rows = [(s.range * math.cos(s.bearing), s.range * math.sin(s.bearing), 0.0, *s) for s in sightings]
    return np.array(rows, dtype=_WRITTEN)


def marked(points: NDArray[np.void], kind: str) -> NDArray[np.void]:
    """Add a field whose name tells the kind of sensor: `optical` or `scanner`."""
    return np.array([(*row, 1) for row in points.tolist()], dtype=[*points.dtype.descr, (kind, "<i4")])


def point_fields(points: NDArray[np.void]) -> list[dict[str, Any]]:
    """The name, offset and datatype of each of their PointFields."""
    return [
        {"name": name, "offset": place[1], "datatype": _DATATYPE_NUMBERS[place[0].str[1:]]}
        for name, place in (points.dtype.fields or {}).items()
    ]


def _columns(cloud: Any) -> dict[str, NDArray[np.float64]]:
    count = cloud.width * cloud.height
    if count > MAX_SIGHTINGS:
        raise InputError(
            f"the cloud has {count} points and the limit is {MAX_SIGHTINGS}; send landmarks, not a raw scan"
        )
    if count == 0:
        return {}
    data = bytes(cloud.data)
    row = cloud.width * cloud.point_step
    row_step = max(cloud.row_step, row)
    if len(data) < (cloud.height - 1) * row_step + row:
        raise InputError(f"{len(data)} bytes cannot hold {count} points; check width, point_step and data")
    columns = {}
    for field in cloud.fields:
        if field.name in _NAMES:
            kind = np.dtype((">" if cloud.is_bigendian else "<") + _DATATYPES.get(field.datatype, "V1"))
            if kind.kind == "V" or field.offset + kind.itemsize > cloud.point_step:
                raise InputError(f"field '{field.name}' does not fit a point; check its datatype and offset")
            shape = (cloud.height, cloud.width)
            strides = (row_step, cloud.point_step)
            with np.errstate(invalid="ignore"):  # a signalling NaN
                column = np.ndarray(shape, kind, data, field.offset, strides)
                columns[field.name] = column.astype(float).ravel()
    return columns
