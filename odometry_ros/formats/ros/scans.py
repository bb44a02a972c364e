"""A scan from a sensor_msgs/LaserScan."""

import math
from typing import Any

import numpy as np

from odometry_ros.core.errors import InputError
from odometry_ros.core.scans import Scan, standardised
from odometry_ros.formats.ros.messages import stamp_of

_MAX_BEAMS = 20_000
_FINEST = 1e-5  # rad between two beams
_SLOWEST = 0.5  # seconds for one scan


def scan_of(message: Any) -> Scan:
    first = message.angle_min
    step = message.angle_increment
    farthest = message.range_max
    if not (math.isfinite(first + step) and abs(step) > _FINEST and -math.inf < message.range_min < farthest):
        raise InputError("the scan's angles or range limits are not set; mend its publisher")
    if len(message.ranges) > _MAX_BEAMS:
        raise InputError(f"the scan has {len(message.ranges)} beams; send at most {_MAX_BEAMS}")
    if max(abs(first), abs(step) * len(message.ranges)) > 2 * math.tau:
        raise InputError(f"the scan's angles begin at {first:g} and step by {step:g}; send them in radians")
    with np.errstate(invalid="ignore"):  # a signalling NaN
        ranges = np.array(message.ranges, dtype=float)
    beam_time = abs(message.time_increment) if abs(message.time_increment) * len(ranges) < _SLOWEST else 0.0
    scan = Scan(stamp_of(message), first, step, ranges, message.range_min, min(farthest, 1000.0), beam_time)
    return standardised(scan)
