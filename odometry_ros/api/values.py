"""A fix and a scan as a caller gives them, and their way into the localizer."""

import contextlib
import math
import reprlib
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.api import arguments
from odometry_ros.api.arguments import Array
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.formats.ros.scans import scan_of
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.sensors.fixes import from_row
from odometry_ros.mapping.walls import Walls


class Fix(NamedTuple):
    """A position on the map. A yaw of NaN was not measured, and a sigma of 0 is not known."""

    x: float
    y: float
    yaw: float = math.nan
    sigma: float = 0.0
    yaw_sigma: float = 0.0


class Scan(NamedTuple):
    """A laser scan. The fields are those of sensor_msgs/LaserScan."""

    ranges: Sequence[float] | Array
    angle_min: float
    angle_increment: float
    range_max: float
    range_min: float = 0.0
    time_increment: float = 0.0


def fix_event(stamp: int, fix: Any, context: Context) -> Any:
    checked = Fix(*arguments.numbers(fix, "fix", "(x, y[, yaw, sigma, yaw_sigma])", 2, [2]))
    if min(checked.sigma, checked.yaw_sigma) < 0:
        raise InputError("the fix has a negative sigma; give 0 if it is not known")
    return from_row((stamp, *checked), context)


def scan_event(stamp: int, scan: Any, mount: Pose, walls: Walls | None) -> LaserScan:
    """It gets the checks of a message."""
    seconds, nanoseconds = divmod(stamp, SECOND)
    header = SimpleNamespace(stamp=SimpleNamespace(sec=seconds, nanosec=nanoseconds))
    message = SimpleNamespace(header=header, **_checked_scan(scan)._asdict())
    return LaserScan.of(scan_of(message), "laser" if any(mount) else "", mount, walls)


def _checked_scan(scan: Any) -> Scan:
    with contextlib.suppress(TypeError, ValueError):
        ranges, *numbers = scan
        ranges = np.asarray(ranges, dtype=float)
        if ranges.ndim == 1 and len(ranges):
            return Scan(ranges, *map(float, numbers))
    form = "(ranges, angle_min, angle_increment, range_max[, range_min, time_increment])"
    raise InputError(f"scan is {reprlib.repr(scan)}; give {form}")
