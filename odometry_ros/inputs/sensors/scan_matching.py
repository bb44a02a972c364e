"""Laser scans for matching, each with the map that is in force."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.sensors.scans.for_mapping import ScanChooser
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.formats.ros.messages import frame_of, stamp_of
from odometry_ros.formats.ros.mounts import TRANSFORMS, MountSettings
from odometry_ros.formats.ros.scans import scan_of
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.outlines import Outlines
from odometry_ros.mapping.grid import OCCUPIED, Grid

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader

AT_BASE = MountSettings(sensor_pose=(0.0, 0.0, 0.0))
_MOST_LASERS = 4
_UPRIGHT = 0.7  # the cosine of the largest tilt


def checked(grid: Grid, name: object = "the map") -> Grid:
    if not (grid.cells.max() >= OCCUPIED and (grid.cells.view("uint8") < OCCUPIED).any()):
        raise InputError(f"{name} needs both occupied and free cells; check its image and its thresholds")
    return grid


def from_message(message: Any, context: Context, outlines: Outlines | None = None) -> LaserScan:
    scan = scan_of(message)
    frame = frame_of(message) or context.frames.base_frame
    in_base = frame == context.frames.base_frame
    frames = context.memory.setdefault("lasers", set())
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
    if not (reader.context.walls or reader.options.draws_map):
        raise InputError(
            f"{reader.bag.path}: {topic} has no map to be matched to; give --map FILE to replay or tune"
        )
    outlines = reader.recording.outlines
    is_wanted = scan_filter(reader)
    context = reader.context
    is_placed = context.landmark_sensor.sensor_pose or reader.of_type(TRANSFORMS)
    if reader.options.draws_map and not is_placed:
        # Many who record a drive forget TF. The map hardly depends on the mount, and one far off is named.
        context = replace(context, landmark_sensor=AT_BASE)

    def decode(message: Any, _: int) -> LaserScan | None:
        return from_message(message, context, outlines) if is_wanted(message) else None

    stream = [(received, scan) for received, scan in reader.read_needed(topic, decode) if scan]
    if not stream:
        raise InputError(f"{reader.bag.path}: {reader.bag.warnings()[-1]}")
    if context is not reader.context and (frames := context.memory["lasers"] - {context.frames.base_frame}):
        warn_of_guess(reader, min(frames))
    reader.check_clock(topic, stream)
    return reader.in_lap(stream)


def warn_of_guess(reader: "BagReader", frame: str) -> None:
    text = (
        f"the bag has no TF, so '{frame}' is taken to sit on the base's origin and look ahead; "
        "set sensor_pose, or record /tf_static too"
    )
    if text not in reader.recording.warnings:
        reader.context.warn(text)


def scan_filter(reader: "BagReader") -> Callable[[Any], bool]:
    """Return what tells for each message in turn whether it is needed. A new map needs only some."""
    if not reader.options.draws_map:
        return lambda message: True
    samples = reader.recording.odometry
    chooser = ScanChooser(period=SECOND)

    def is_wanted(message: Any) -> bool:
        stamp = stamp_of(message)
        index = min(bisect_left(samples, stamp, key=attrgetter("stamp")), len(samples) - 1)
        return chooser.chooses(frame_of(message), stamp, samples[index].pose)

    return is_wanted
