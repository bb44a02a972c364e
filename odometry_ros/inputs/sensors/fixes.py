"""Fixes from messages and from fixes.csv or fixes.gpx."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import FARTHEST, ORIGIN, Pose, distance, wrap
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.formats.ros.messages import frame_of, planar_pose, stamp_of
from odometry_ros.formats.tables.cells import Table
from odometry_ros.formats.tables.columns import LATITUDE, LONGITUDE, TIME
from odometry_ros.formats.tables.coordinates import (
    DEGREES_AS_METRES,
    has_degrees,
    in_degrees,
    looks_like_degrees,
)
from odometry_ros.inputs.context import Context, NoTransformError
from odometry_ros.inputs.datum import place_of_fix
from odometry_ros.inputs.sources import SATELLITES, Source
from odometry_ros.inputs.topics import called

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader, LogReader

# In radians. A sensor that states so much doubt has no heading.
_NO_HEADING = 1.0
# Values of NavSatStatus. A driver that does not set the status leaves it unknown, fix or no fix.
_UNKNOWN = -2
_NO_FIX = -1
# In metres, by NavSatStatus: what a receiver that states no covariance may be off by.
_BY_STATUS = {_UNKNOWN: 2.5, 0: 2.5, 1: 1.0}
# The type of a covariance that the driver has made up from HDOP. It may be ten times too hopeful.
_APPROXIMATED = 1
# In metres. True fixes cannot all lie within centimetres while the robot drives so far.
_A_DRIVE = 0.5
_WORLD_FRAMES = "earth", "world", "utm"
# In `Context.memory`: the stamp since which TF has lacked the antenna, or None once that has been said.
_SOUGHT = "antenna"


def read_file(log: "LogReader", source: Source) -> list[Fix]:
    metres = (TIME, *source.columns)
    # A logger leaves the place empty while its receiver has no fix.
    degrees = [
        each._replace(gaps=True) if each in (LATITUDE, LONGITUDE) else each for each in in_degrees(metres)
    ]
    table = log.table(source.name, source.file, metres, degrees)
    if table is None:
        table = log.table(source.name, "fixes.gpx", degrees)
    if table is None:
        return []
    if has_degrees(table):
        return _from_degrees(log, table)
    if looks_like_degrees(table, log.options.fixes.datum) and _has_driven(log):
        log.context.warn(f"{table.path.name}: {DEGREES_AS_METRES}")
    return [from_row(row, log.context) for row in log.rows(table, *(each.name for each in source.columns))]


def from_row(row: tuple[Any, ...], context: Context) -> Fix:
    stamp, x, y, yaw, sigma, yaw_sigma = row
    variance = sigma * sigma if 0 < sigma < FARTHEST else 0.0
    return Fix(stamp, x, y, *_stated(wrap(yaw), (variance, 0.0, variance), yaw_sigma), _offset(context))


def from_row_in_degrees(row: tuple[Any, ...], context: Context) -> Fix:
    """Such a fix is taken for a receiver's, so one with no sigma is as doubtful as plain GNSS."""
    stamp, latitude, longitude, yaw, sigma, yaw_sigma = row
    x, y = place_of_fix(latitude, longitude, context)
    sigma = sigma if sigma > 0 else _BY_STATUS[_UNKNOWN]
    return replace(from_row((stamp, x, y, yaw, sigma, yaw_sigma), context), sensor="gnss")


def from_message(message: Any, context: Context) -> Fix:
    if hasattr(message, "latitude"):
        return _from_satellites(message, context)
    if (frame := frame_of(message)) not in ("", wanted := context.frames.map_frame):
        raise InputError(f"the fix is in the frame '{frame}'; publish it in '{wanted}', or set map_frame")
    pose = getattr(message.pose, "pose", message.pose)
    matrix = [*map(float, getattr(message.pose, "covariance", [0.0] * 36))]
    turn = pose.orientation
    # A sensor of positions leaves the orientation as the message was made, and states nothing of it.
    unset = (turn.x, turn.y, turn.z) == (0, 0, 0) and (matrix[35] == 0 or turn.w == 0)
    if unset or math.isnan(turn.w + turn.z) or not matrix[35] >= 0:
        x, y, yaw = pose.position.x, pose.position.y, math.nan
        if not abs(x) + abs(y) < FARTHEST:
            raise InputError(f"the position is {x:.3g}, {y:.3g}, which is on no map; mend its publisher")
    else:
        x, y, yaw = planar_pose(pose.position, turn)
    stated = _stated(yaw, (matrix[0], matrix[1], matrix[7]), math.sqrt(abs(matrix[35])))
    return Fix(stamp_of(message), x, y, *stated, _offset(context))


def satellite_topics(reader: "BagReader") -> list[str]:
    free = [topic for topic in reader.of_type(SATELLITES) if topic not in reader.recording.sources.values()]
    return called(free, "fix")


def _from_degrees(log: "LogReader", table: Table) -> list[Fix]:
    fixes = []
    rows = log.rows(table, LATITUDE.name, LONGITUDE.name, "yaw", "sigma", "yaw_sigma")
    for row in rows:
        latitude, longitude = row[1:3]
        if (latitude, longitude) == (0, 0) or math.isnan(latitude + longitude):
            continue
        try:
            fixes.append(from_row_in_degrees(row, log.context))
        except InputError as error:
            raise table.error(_row_of(table, latitude, longitude), str(error)) from None
    if missing := len(rows) - len(fixes):
        log.context.warn(f"{table.path.name}: in {missing} of {len(rows)} rows the receiver has no fix")
    return fixes


def _row_of(table: Table, latitude: float, longitude: float) -> int:
    return list(table.rows(LATITUDE.name, LONGITUDE.name)).index((latitude, longitude))


def _has_driven(log: "LogReader") -> bool:
    odometry = log.recording.odometry
    return any(distance(sample.pose, odometry[0].pose) > _A_DRIVE for sample in odometry)


def _from_satellites(message: Any, context: Context) -> Fix:
    place = (float(message.latitude), float(message.longitude))
    stamp = stamp_of(message)
    is_on_earth = abs(place[0]) <= 90 and abs(place[1]) <= 360
    if message.status.status == _NO_FIX or place == (0, 0) or not is_on_earth:
        raise InputError("the receiver has no fix; give its antenna a clear view of the sky")
    x, y = place_of_fix(*place, context)
    offset = _antenna(frame_of(message), stamp, context)
    return Fix(stamp, x, y, *_stated(math.nan, _satellite_spread(message), 0.0), offset, "gnss")


def _satellite_spread(message: Any) -> tuple[float, float, float]:
    """Return the variance to the east, the covariance, and the variance to the north."""
    usual = _BY_STATUS.get(message.status.status, 0.0) ** 2
    east, shared, north = (float(message.position_covariance[index]) for index in (0, 1, 4))
    if not (message.position_covariance_type and east > 0):
        return usual, 0.0, usual
    if message.position_covariance_type == _APPROXIMATED:
        return max(east, usual), shared, max(north, usual)
    return east, shared, north


def _antenna(frame: str, stamp: int, context: Context) -> Pose:
    """Some drivers name the frame that the position is in, which says nothing of the antenna."""
    base = context.frames.base_frame
    odom = context.frames.odom_frame
    if context.fixes.fix_offset or frame in ("", base, odom, context.frames.map_frame, *_WORLD_FRAMES):
        return _offset(context)
    if mount := context.lookup(frame, stamp):
        return Pose(*mount.pose[:2])
    if (since := context.memory.setdefault(_SOUGHT, stamp)) is not None:
        missing = f"no transform leads from '{base}' to '{frame}'"
        if context.live and abs(stamp - since) < SECOND:  # else TF's arrival would look like a jump
            raise NoTransformError(missing)
        context.memory[_SOUGHT] = None
        context.warn(f"{missing}, so the antenna is taken to be at '{base}'; if it is not, set fix_offset")
    return ORIGIN


def _stated(
    yaw: float, spread: tuple[float, float, float], yaw_sigma: float
) -> tuple[float, tuple[float, float, float], float]:
    spread = spread if sum(map(abs, spread)) < FARTHEST**2 else (0.0, 0.0, 0.0)
    return math.nan if yaw_sigma >= _NO_HEADING else yaw, spread, yaw_sigma if yaw_sigma > 0 else 0.0


def _offset(context: Context) -> Pose:
    return Pose(*context.fixes.fix_offset) if context.fixes.fix_offset else ORIGIN
