"""Whole runs and paths as arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from odometry_ros.api import arguments
from odometry_ros.api.arguments import Array, File, Rows
from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.cli.inputs import map_file, read_input
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, Twist
from odometry_ros.core.progress import unseen
from odometry_ros.core.records import (
    SECOND,
    Landmark,
    OdometrySample,
    Reading,
    Sighting,
    TruePose,
    WheelSample,
)
from odometry_ros.core.settings import load
from odometry_ros.formats.ros.tags import TagSettings
from odometry_ros.inputs.recording import Recording, TopicChoice
from odometry_ros.inputs.sources import SOURCES
from odometry_ros.navigation.planning import smoothing as paths
from odometry_ros.offline import smoothing
from odometry_ros.offline.replay import localise
from odometry_ros.offline.summary import assess
from odometry_ros.perception.features import FeatureSettings
from odometry_ros.perception.tag_settings import PrintedTagSettings
from odometry_ros.simulation.robot import Body, BodySettings
from odometry_ros.simulation.sensors import LandmarkSensorSettings, SimulatedLandmarkSensor
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings

_STEP, _LONGEST = 0.02, 36_000.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """A simulated drive, with a row for each of n moments. A pose is x, y and yaw."""

    times: Array
    truth: Array
    odometry: Array
    """It starts at (0, 0, 0)."""
    sightings: list[tuple[Sighting, ...]] = field(repr=False)
    """Empty where the sensor did not look, or saw nothing."""
    landmarks: list[Landmark]


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """The result of a replay, with a row for each of n estimates. A pose is x, y and yaw."""

    times: Array
    poses: Array
    covariances: Array
    """n x 3 x 3"""
    dead_reckoning: Array
    """Odometry alone, from the first pose on."""
    truth: Array
    """NaN where it is not known."""
    summary: dict[str, Any]
    """What summary.json would hold."""


def simulate(
    commands: Rows, landmarks: Rows = (), *, seed: int = 1, params: File | None = None, **settings: object
) -> Simulation:
    """Drive by (seconds, speed, turn rate) commands. `settings` describe the robot and its sensor."""
    given = arguments.parameters(params, settings, BodySettings, LandmarkSensorSettings, OdometrySettings)
    rows, marks = (
        arguments.table(commands, "commands", "(seconds, speed, turn rate)", 3),
        arguments.landmark_map(landmarks),
    )
    if not rows or min(row[0] for row in rows) <= 0 or sum(row[0] for row in rows) > _LONGEST:
        raise InputError(f"give commands that each last more than 0 s, and together at most {_LONGEST:g} s")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number from 0")
    world, random = given.of("robot_simulator") | {"sensor_latency": 0.0}, np.random.default_rng
    body = Body(load(BodySettings, world), random([seed, 0]))
    sensor = SimulatedLandmarkSensor(load(LandmarkSensorSettings, world), marks, random([seed, 1]))
    wheels, stamp, moments = DeadReckoning(load(OdometrySettings, given.of("wheel_odometry"))), 0, []
    for seconds, speed, turn in [(0.0, 0.0, 0.0), *rows]:
        for _ in range(steps := max(math.ceil(seconds / _STEP - 1e-9), 1)):
            if seconds:
                body.drive(Twist(speed, 0.0, turn), seconds / steps)
                stamp += round(seconds / steps * SECOND)
            if sample := wheels.update(WheelSample(stamp, body.joint_positions())):
                seen = tuple(one for reading in sensor.update(stamp, body.pose) for one in reading.sightings)
                moments.append((stamp / SECOND, body.pose, sample.pose, seen))
    times, truth, odometry, sightings = zip(*moments, strict=True)
    return Simulation(
        times=np.array(times),
        truth=np.array(truth),
        odometry=np.array(odometry),
        sightings=list(sightings),
        landmarks=marks,
    )


def replay(
    source: File | Simulation,
    landmarks: Rows | None = None,
    *,
    smooth: bool = False,
    topics: Mapping[str, str] | None = None,
    params: File | None = None,
    **settings: object,
) -> Track:
    """As the command `replay`, for a bag, a log folder or a simulation. The map is its own unless given."""
    detectors = TagSettings, PrintedTagSettings, FeatureSettings
    given = arguments.parameters(params, settings, LandmarkEkfParameters, OdometrySettings, *detectors)
    if topics and not (isinstance(topics, Mapping) and {*topics} <= {each.name for each in SOURCES}):
        raise InputError(
            f"topics is {topics!r}; give a dict with keys from {[each.name for each in SOURCES]}"
        )
    if isinstance(source, Simulation):
        node = load(LandmarkEkfParameters, given.of("landmark_ekf"))
        recording = _recorded(source, Pose(*node.mount.sensor_pose))
        path: File | None = node.map.landmarks_file
        landmarks = source.landmarks if landmarks is None and not path else landmarks
    else:
        landmarks = None if landmarks is None else arguments.landmark_map(landmarks)
        _, node, recording = read_input(
            arguments.file(source),
            given,
            TopicChoice(topics or {}),
            progress=unseen,
            landmarks=landmarks,
        )
        path = map_file(None, node, recording.path)
    known = (
        arguments.load_map(path)
        if path and landmarks is None
        else arguments.landmark_map(() if landmarks is None else landmarks)
    )
    if recording.has_sightings and not (known or node.localizer.mapping):
        recording.warnings.append("there are sightings but no map, so this is dead reckoning; give landmarks")
    run = localise(recording, node.localizer, known)
    track, _, judgement, summary = assess(smoothing.smooth(run) if smooth and run.estimates else run)
    if not track:
        raise InputError(
            f"{recording.path}: the localiser never found a pose. {judgement.problems[0].remedy}"
        )
    return Track(
        times=track.times + track.start / SECOND,
        poses=track.poses,
        covariances=track.covariances,
        dead_reckoning=track.dead_reckoning,
        truth=track.truth,
        summary=summary,
    )


def smooth_path(route: Rows, *, params: File | None = None, **settings: object) -> Array:
    """Round the corners of (x, y) or (x, y, yaw) waypoints, as `path_smoother` does. The result is n x 3."""
    values = arguments.parameters(params, settings, paths.SmootherSettings).of("path_smoother")
    poses = [Pose(*[*row, math.nan][:3]) for row in arguments.table(route, "route", "(x, y[, yaw])", 2, [2])]
    return np.array(paths.smooth(poses, load(paths.SmootherSettings, values))).reshape(-1, 3)


def _recorded(run: Simulation, mount: Pose) -> Recording:
    stamps = [arguments.stamp(time) for time in run.times]
    truth, odometry = (
        [Pose(*row) for row in arguments.table(getattr(run, name), name, "(x, y, yaw)", 3)]
        for name in ("truth", "odometry")
    )
    if not (
        len(stamps) == len(truth) == len(odometry) == len(run.sightings) > 1 and stamps == sorted({*stamps})
    ):
        raise InputError(
            "a simulation needs increasing times, and a row of truth, odometry and sightings for each"
        )
    return Recording(
        Path("simulation"),
        sources={"odometry": "simulation"},
        odometry=list(map(OdometrySample, stamps, odometry)),
        readings=[
            Reading(at, arguments.sightings(seen), mount)
            for at, seen in zip(stamps, run.sightings, strict=True)
            if len(seen)
        ],
        truth=list(map(TruePose, stamps, truth)),
    )
