"""A gyro's readings, from messages or a table, and their fusion into a recording's odometry."""

import math
from typing import TYPE_CHECKING, Any

from odometry_ros.core.problems import Problem
from odometry_ros.core.records import GyroSample
from odometry_ros.core.streams import Untimely
from odometry_ros.formats.ros.messages import frame_of, stamp_of
from odometry_ros.formats.tables.columns import TIME
from odometry_ros.inputs.context import Context, NoTransformError
from odometry_ros.wheels.gyro import faults
from odometry_ros.wheels.gyro.history import fuse

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader, LogReader
    from odometry_ros.inputs.recording import Recording
    from odometry_ros.inputs.sources import Source
    from odometry_ros.wheels.dead_reckoning import OdometrySettings


def from_imu(message: Any, context: Context) -> GyroSample:
    """The gyro is fixed to the base, so TF is asked once. The rate is NaN if the message has none."""
    stamp = stamp_of(message)
    key = "up", message.header.frame_id
    if key not in context.memory:
        up = context.mount(frame_of(message), stamp).levelling[2].round(9)
        context.memory[key] = up.tolist(), int(abs(up).argmax())
    up, nearest = context.memory[key]
    turn = message.angular_velocity
    rates = turn.x, turn.y, turn.z
    if message.angular_velocity_covariance[0] == -1:  # ROS's mark for "not measured"
        return GyroSample(stamp, math.nan, math.nan)
    # A gyro with one axis may send NaN for the others.
    rate = sum([share * rate for share, rate in zip(up, rates, strict=True) if share])
    return GyroSample(stamp, rate, rates[nearest])


def read_topic(reader: "BagReader", topic: str) -> list[GyroSample]:
    unplaced: set[str] = set()

    def decode(message: Any, _: int) -> GyroSample | None:
        try:
            return from_imu(message, reader.context)
        except NoTransformError:
            unplaced.add(frame_of(message))
            return None

    stream = [item for item in reader.read(topic, decode) if item[1]]
    if stream:
        reader.check_clock(topic, stream)
    samples = reader.in_lap(stream)
    if unplaced:
        base = reader.options.frames.base_frame
        reader.recording.warnings.append(f"{topic}: no transform leads from '{base}' to '{min(unplaced)}'")
    return _fuse(reader.recording, samples, reader.options.wheels, faults.MOUNT if unplaced else None)


def read_file(log: "LogReader", source: "Source") -> list[GyroSample]:
    table = log.table(source.name, source.file, (TIME, *source.columns))
    samples = [] if table is None else [GyroSample(stamp, w, w) for stamp, w in log.rows(table, "w")]
    return _fuse(log.recording, samples, log.options.wheels)


def _fuse(
    recording: "Recording",
    samples: list[GyroSample],
    settings: "OdometrySettings",
    unusable: Problem | None = None,
) -> list[GyroSample]:
    """The readings go into the odometry, so none are left for the localizer."""
    if bad := sum(not math.isfinite(sample.rate) for sample in samples):
        recording.warnings.append(
            f"{recording.sources['imu']}: {bad} readings have no turn rate, and were left out"
        )
    if recording.odometry:
        readings = _as_they_arrived(recording, samples)
        recording.odometry, recording.gyro = fuse(recording.odometry, readings, settings, unusable)
    return []


def _as_they_arrived(recording: "Recording", samples: list[GyroSample]) -> list[GyroSample | Untimely]:
    """Sort the readings. Those from another clock are marked, and take their place by their arrival."""
    readings: list[GyroSample | Untimely] = []
    for sample in samples:
        arrival = recording.arrivals.get((sample.sensor_id.name, sample.stamp))
        readings.append(sample if arrival is None else Untimely(arrival, sample))
    return sorted(readings, key=lambda reading: reading.stamp)
