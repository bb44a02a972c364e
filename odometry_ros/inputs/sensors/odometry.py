"""Recorded odometry: poses, wheel positions or velocities. It also decides which lap is read."""

from typing import TYPE_CHECKING, Any

import numpy as np

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, Twist, chord, wrap, wrap_all
from odometry_ros.core.records import SECOND, OdometrySample, WheelSample
from odometry_ros.formats.ros.messages import odometry_sample, stamp_of, wheel_sample
from odometry_ros.formats.tables.columns import TIME, TURN_RATE, YAW, Column, Quantity, X, Y
from odometry_ros.formats.tables.reader import NoHeaderError
from odometry_ros.inputs.log_folder import log_file
from odometry_ros.inputs.recording import Recording
from odometry_ros.inputs.sources import IMU, JOINTS, ODOMETRY, Source
from odometry_ros.inputs.topics import called
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader, LogReader

_VELOCITIES = (
    TIME,
    Column("v", Quantity.SPEED, ("speed", "velocity", "linear_velocity", "linear", "linear_x", "vx")),
    TURN_RATE,
)


def find_topics(reader: "BagReader") -> list[str]:
    bag = reader.bag
    truth = reader.options.topics.named.get("truth", "").strip("/")
    poses = [
        topic
        for topic in reader.of_type(ODOMETRY)
        if topic.strip("/") != truth and "ground_truth" not in topic and not called([topic], "odometry/map")
    ]
    joints = reader.of_type(JOINTS)
    poses = [] if reader.options.calibrating and joints else poses
    if not poses and not joints:
        present = ", ".join(list(bag.topics)[:20]) or "no messages"
        advice = bag.damage[0] if bag.damage else "record odom or joint_states"
        raise InputError(f"{bag.path}: no topic holds odometry (it has {present}); {advice}")
    return called(poses, "odom") or poses or called(joints, "joint_states") or joints


def read_topic(reader: "BagReader", topic: str) -> list[OdometrySample]:
    if reader.bag.topics[topic] == JOINTS:
        return _read_joints(reader, topic)
    samples = reader.choose_lap(reader.read_needed(topic, lambda message, _: odometry_sample(message)))
    if repeats := len(samples) - len({sample.stamp for sample in samples}):
        reader.recording.warnings.append(
            f"{topic}: {repeats} repeated stamps were dropped; check that the topic has one publisher, "
            "or, if a microcontroller stamps it, set stamp_on_arrival to true"
        )
    return samples


def read_file(log: "LogReader", source: Source) -> list[OdometrySample]:
    joints = log.options.wheels.geometry.wheel_joints
    skip = log.options.calibrating and log_file(log.recording.path, "wheels.csv")
    table = None if skip else log.table(source.name, source.file, (TIME, X, Y, YAW), _VELOCITIES)
    from_wheels = table is None
    if from_wheels:
        layout = [TIME, *(Column(name, Quantity.ROTATION, gaps=True) for name in joints)]
        try:
            table = log.table(source.name, "wheels.csv", layout)
        except NoHeaderError as error:
            raise InputError(f"{error}, or set wheel_joints") from None
    if table is None or not len(table):
        raise InputError(
            f"{log.recording.path}: there are no rows of odometry; fill odometry.csv or wheels.csv"
        )
    log.choose_lap(table)
    if from_wheels:
        angles = log.rows(table, *joints, by_time=False)
        samples = [WheelSample(row[0], dict(zip(joints, row[1:], strict=True))) for row in angles]
        return _from_wheels(samples, log.options.wheels, log.recording)
    if "v" in table.columns:
        return _from_velocities(log.rows(table, "v", "w"))
    poses = {stamp: Pose(x, y, wrap(yaw)) for stamp, x, y, yaw in log.rows(table, "x", "y", "yaw")}
    return [OdometrySample(stamp, pose) for stamp, pose in poses.items()]


def find_gyro_topics(reader: "BagReader") -> list[str]:
    """Only a gyro that cannot mislead is used without being named."""
    found = reader.of_type(IMU)
    odometry = reader.recording.sources["odometry"]
    likeliest = called(found, "imu") or called(found, "imu/data") or found
    if not found:
        return []
    if not reader.options.wheels.use_imu:
        why = "use_imu is false"
    elif reader.bag.topics[odometry] != JOINTS:
        why = f"{odometry} may hold it already; if it does not, give --imu-topic {likeliest[0]}"
    elif len(likeliest) > 1:
        why = "there are several; name one with --imu-topic"
    else:
        return likeliest
    reader.recording.warnings.append(f"the gyro on {', '.join(found)} is not read, because {why}")
    return []


def read_gyro_topic(reader: "BagReader", topic: str) -> list[Any]:
    if not reader.options.wheels.use_imu:
        raise InputError(f"{reader.bag.path}: --imu-topic names {topic}, but use_imu is false; leave out one")
    from odometry_ros.inputs.sensors import gyro  # a robot with no gyro does not load it

    return gyro.read_topic(reader, topic)


def read_gyro_file(log: "LogReader", source: Source) -> list[Any]:
    if not (path := log_file(log.recording.path, source.file)):
        return []
    if not log.options.wheels.use_imu:
        log.recording.warnings.append(f"{path.name} is not used, because use_imu is false")
        return []
    from odometry_ros.inputs.sensors import gyro

    return gyro.read_file(log, source)


def _read_joints(reader: "BagReader", topic: str) -> list[OdometrySample]:
    """An arm or a pan-tilt head may share the topic."""
    joints = set(reader.options.wheels.geometry.wheel_joints)

    def decode(message: Any, _: int) -> WheelSample:
        if joints.isdisjoint(message.name):
            return WheelSample(stamp_of(message), dict.fromkeys(message.name, 0.0))
        return wheel_sample(message)

    stream = reader.read_needed(topic, decode)
    own = [item for item in stream if not joints.isdisjoint(item[1].positions)]
    return _from_wheels(reader.choose_lap(own or stream), reader.options.wheels, reader.recording)


def _from_wheels(
    samples: list[WheelSample], settings: OdometrySettings, recording: Recording
) -> list[OdometrySample]:
    origin = recording.sources["odometry"]
    reckoning = DeadReckoning(settings)
    recording.wheels = samples
    odometry = [pose for pose in map(reckoning.update, samples) if pose is not None]
    for fault, count in reckoning.faults.items():
        recording.warnings.append(f"{origin}: in {count} of {len(samples)} samples {fault.value}")
    if not odometry and not reckoning.faults:
        names = sorted({name for sample in samples for name in sample.positions})
        wanted = list(settings.geometry.wheel_joints)
        raise InputError(
            f"{recording.path}: {origin} names {names} but not all of {wanted}; set wheel_joints"
        )
    return odometry


def _from_velocities(rows: list[tuple[Any, ...]]) -> list[OdometrySample]:
    """Each row's velocity holds until the next. Of rows with one stamp, the last counts."""
    by_stamp = {stamp: Twist(v, 0.0, w) for stamp, v, w in rows}
    seconds = np.diff(list(by_stamp)) / SECOND
    speeds, _, turn_rates = np.array(list(by_stamp.values())[:-1]).reshape(-1, 3).T
    turns = turn_rates * seconds
    yaws = np.cumsum(np.append(0.0, turns))
    steps = chord(yaws[:-1], speeds * seconds, 0.0, turns, np)
    xs, ys = (np.cumsum(np.append(0.0, step)).tolist() for step in steps)
    poses = map(Pose, xs, ys, wrap_all(yaws).tolist())
    return [
        OdometrySample(stamp, pose, velocity=velocity)
        for (stamp, velocity), pose in zip(by_stamp.items(), poses, strict=True)
    ]
