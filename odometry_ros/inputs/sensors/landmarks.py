"""Readings of landmarks: from clouds, from a detector's own messages, or from observations.csv."""

import math
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from odometry_ros.core.geometry import Pose, quickly
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Reading, Sighting
from odometry_ros.formats.ros.axes import AxesJudge
from odometry_ros.formats.ros.clouds import MAX_SIGHTINGS, decode_cloud
from odometry_ros.formats.ros.detections import Detections
from odometry_ros.formats.ros.messages import frame_of, stamp_of
from odometry_ros.formats.ros.mounts import TRANSFORMS, Mount
from odometry_ros.formats.tables.columns import ID, TIME, Column, Quantity
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.sensors.landmark_sensors import Detector, detector_for
from odometry_ros.inputs.sensors.landmark_topics import check_detector, new_decoder
from odometry_ros.inputs.sensors.scan_matching import AT_BASE, scan_filter, warn_of_guess
from odometry_ros.inputs.sources import CLOUD, Source

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader, LogReader, Stream

_RANGE = Column("range", Quantity.LENGTH, ("distance", "dist", "r"), gaps=True)
_BEARING = Column("bearing", Quantity.DIRECTION, ("angle", "azimuth", "phi", "b"), gaps=True)
_SIGMAS = (
    Column("range_sigma", Quantity.LENGTH).optional(),
    Column("bearing_sigma", Quantity.ROTATION).optional(),
)
_LAYOUTS = (
    (TIME, _RANGE, _BEARING.optional(), ID.optional(), *_SIGMAS),
    (TIME, _BEARING, ID.optional(), *_SIGMAS),
)

# On a small computer, a detector may need this long for an image.
_SLOWEST_DETECTOR = 10 * SECOND


def from_cloud(cloud: Any, context: Context) -> Reading:
    frame = frame_of(cloud)
    sensor = context.landmark_sensor
    mount = context.mount(frame, stamp_of(cloud), sensor)
    stated = bool(sensor.sensor_pose or not frame) and frame != context.frames.base_frame
    judge = context.memory.setdefault((AxesJudge, frame), AxesJudge(frame, stated, context.warn))
    return decode_cloud(cloud, mount, judge)


def read_topic(reader: "BagReader", topic: str) -> list[Reading]:
    context = reader.context
    decoder = new_decoder(reader)
    is_cloud = reader.bag.topics[topic] == CLOUD
    if detect := detector_for(reader, topic):
        return _in_time(reader, topic, _read_sensor(reader, topic, detect))
    if not is_cloud:
        check_detector(reader, topic)

    def decode(message: Any, received: int) -> list[Reading]:
        if is_cloud:
            return [from_cloud(message, context)]
        return [_from_detections(one, context) for one in decoder.decode(message, received)]

    stream = reader.read_needed(topic, decode)
    return _in_time(reader, topic, [(received, one) for received, several in stream for one in several])


def read_file(log: "LogReader", source: Source) -> list[Reading]:
    """Rows with one stamp are one reading."""
    table = log.table(source.name, source.file, *_LAYOUTS)
    if table is None:
        return []
    mount = Pose(*log.context.landmark_sensor.sensor_pose)
    instants = groupby(log.rows(table, *Sighting._fields), key=lambda row: row[0])
    readings = [Reading(stamp, tuple(map(_sighting, group)), mount) for stamp, group in instants]
    for reading in readings:
        if (count := len(reading.sightings)) > MAX_SIGHTINGS:
            raise table.error(
                int((table.columns["t"] == reading.stamp).argmax()),
                f"{count:,} sightings share this time and the limit is {MAX_SIGHTINGS:,}; "
                "give each reading its own time, and landmarks, not a raw scan",
            )
    return readings


def _read_sensor(reader: "BagReader", topic: str, detect: Detector) -> "Stream":
    """Scans or images. Many who record those forget TF, and the diagnosis names a mount that is far off."""
    context = reader.context
    guessed = set()
    placed = context.landmark_sensor.sensor_pose or reader.of_type(TRANSFORMS)

    makes_map = reader.options.draws_map and reader.recording.sources.get("scans") == topic
    is_wanted = scan_filter(reader) if makes_map else None

    def decode(message: Any, _: int) -> Reading | None:
        if is_wanted and not is_wanted(message):
            return None
        found, scan = detect(message)
        if not placed and found.frame not in ("", context.frames.base_frame):
            guessed.add(found.frame)
        own = replace(context, landmark_sensor=AT_BASE) if found.frame in guessed else context
        if scan and not makes_map:
            reader.recording.outlines.add(scan, own.mount(found.frame, found.stamp, own.landmark_sensor))
        return from_cloud(found.cloud(), own)

    stream = [(received, reading) for received, reading in reader.read_needed(topic, decode) if reading]
    if guessed:
        warn_of_guess(reader, min(guessed))
    return stream


def _from_detections(found: Detections, context: Context) -> Reading:
    """Go by way of the cloud that landmark_bridge would send."""
    if found.mount is None:
        return from_cloud(found.cloud(), context)
    place = Pose(*(context.landmark_sensor.sensor_pose or found.mount))
    return decode_cloud(found.cloud(), Mount(place, np.eye(3)))


def _sighting(row: tuple[Any, ...]) -> Sighting:
    _, distance, bearing, number, range_sigma, bearing_sigma = row
    number = int(number) if number >= 0 else UNKNOWN_ID
    range_sigma = 0.0 if math.isnan(range_sigma) else range_sigma
    bearing_sigma = 0.0 if math.isnan(bearing_sigma) else bearing_sigma
    return quickly(Sighting, (distance, bearing, number, range_sigma, bearing_sigma))


def _in_time(reader: "BagReader", topic: str, stream: "Stream") -> list[Reading]:
    reader.check_clock(topic, stream, _SLOWEST_DETECTOR)
    return reader.in_lap(stream)
