"""Laser scans for matching, each with the map that is in force."""

from typing import TYPE_CHECKING, Any

from odometry_ros.core.errors import InputError
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.formats.ros.scans import scan_of
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.outlines import Outlines
from odometry_ros.mapping.grid import OCCUPIED, Grid

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader

_MOST_LASERS = 4
_UPRIGHT = 0.7  # the cosine of the largest tilt


def checked(grid: Grid, name: object = "the map") -> Grid:
    if not (grid.cells.max() >= OCCUPIED and (grid.cells.view("uint8") < OCCUPIED).any()):
        raise InputError(f"{name} needs both occupied and free cells; check its image and its thresholds")
    return grid


def from_message(message: Any, context: Context, outlines: Outlines | None = None) -> LaserScan:
    scan, frame = scan_of(message), frame_of(message) or context.frames.base_frame
    in_base, frames = frame == context.frames.base_frame, context.memory.setdefault("lasers", set())
    # sensor_pose may be a camera's, so where TF knows the laser, TF is right.
    mount = None if in_base else context.lookup(frame, scan.stamp)
    mount = mount or context.mount(frame, scan.stamp, context.landmark_sensor)
    if abs(mount.levelling[2, 2]) < _UPRIGHT:
        raise InputError(
            f"by TF, the laser '{frame}' is far from level; mount it level, or mend its transform"
        )
    if frame not in frames and len(frames) >= _MOST_LASERS:
        raise InputError(f"the scans come from over {_MOST_LASERS} frames; give each laser one frame_id")
    frames.add(frame)
    if outlines:
        outlines.add(scan, mount)
    if mount.upside_down:
        scan = scan._replace(first_angle=-scan.first_angle, angle_step=-scan.angle_step)
    walls = context.walls() if context.walls else None
    return LaserScan.of(scan, "" if in_base and not any(mount.pose) else frame, mount.pose, walls)


def read_topic(reader: "BagReader", topic: str) -> list[LaserScan]:
    if not reader.context.walls:
        raise InputError(
            f"{reader.bag.path}: {topic} has no map to be matched to; give --map FILE to replay or tune"
        )
    outlines = reader.recording.outlines
    stream = reader.read_needed(topic, lambda message, _: from_message(message, reader.context, outlines))
    reader.check_clock(topic, stream)
    return reader.in_lap(stream)
