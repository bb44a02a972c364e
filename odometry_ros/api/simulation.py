"""A simulated drive as arrays, and as a recording to replay.

Sightings are never late here, so `sensor_latency` has no effect.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from odometry_ros.api import arguments
from odometry_ros.api.arguments import Array, File, Rows
from odometry_ros.api.values import Fix, Scan, fix_event, scan_event
from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Covariance, Pose, Twist
from odometry_ros.core.records import (
    SECOND,
    GyroSample,
    Landmark,
    OdometrySample,
    Reading,
    Sighting,
    TruePose,
    WheelSample,
)
from odometry_ros.core.settings import load
from odometry_ros.formats.worlds import read_walls
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.recording import Recording
from odometry_ros.mapping.walls import Walls
from odometry_ros.simulation.fixes import FixSensorSettings
from odometry_ros.simulation.gyro import GyroSettings
from odometry_ros.simulation.robot import BodySettings
from odometry_ros.simulation.sensors import LandmarkSensorSettings
from odometry_ros.simulation.walls import WallSettings
from odometry_ros.simulation.world import World, WorldSettings
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings
from odometry_ros.wheels.gyro.fusion import GyroFusion

_STEP = 0.02
_LONGEST = 36_000.0
_SETTINGS = BodySettings, LandmarkSensorSettings, GyroSettings, FixSensorSettings, WallSettings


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
    gyro: Array | None = None
    """The turn rate that the gyro read, if there is one. The odometry has used it already."""
    yaw_variances: Array | None = field(default=None, repr=False)
    """The odometry has these if it has used a gyro. A replay learns from them how good it is."""
    fixes: tuple[tuple[float, Fix], ...] = field(default=(), repr=False)
    """Each with its time."""
    scans: tuple[tuple[float, Scan], ...] = field(default=(), repr=False)
    """Each with the time of its first beam."""


def simulate(
    commands: Rows, landmarks: Rows = (), *, seed: int = 1, params: File | None = None, **settings: object
) -> Simulation:
    """Drive by (seconds, speed, turn rate) commands. `settings` describe the robot and its sensors."""
    given = arguments.parameters(params, settings, *_SETTINGS, OdometrySettings)
    rows = arguments.table(commands, "commands", "(seconds, speed, turn rate)", 3)
    marks = arguments.landmark_map(landmarks)
    if not rows or min(row[0] for row in rows) <= 0 or sum(row[0] for row in rows) > _LONGEST:
        raise InputError(f"give commands that each last more than 0 s, and together at most {_LONGEST:g} s")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number from 0")
    truth = load(WorldSettings, given.of("robot_simulator") | {"sensor_latency": 0.0, "seed": seed})
    world = World(truth, marks, walls=read_walls(truth.walls))
    recorder = _Recorder(world, load(OdometrySettings, given.of("wheel_odometry")))
    recorder.sense(0.0)
    for command, seconds in _steps(rows):
        world.step(command, seconds)
        recorder.sense(seconds)
    return recorder.simulation()


def recorded(run: Simulation, settings: LandmarkEkfParameters) -> Recording:
    """Return the run without its scans."""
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
    mount = Pose(*settings.mount.sensor_pose)
    context = Context(settings.frames, settings.mount, fixes=settings.localizer)
    samples = list(map(OdometrySample, stamps, odometry))
    if run.yaw_variances is not None:
        samples = _with_gyro(samples, run.yaw_variances)
    return Recording(
        Path("simulation"),
        sources={"odometry": "simulation", **({"fix": "simulation"} if run.fixes else {})},
        odometry=samples,
        readings=[
            Reading(at, arguments.sightings(seen), mount)
            for at, seen in zip(stamps, run.sightings, strict=True)
            if len(seen)
        ],
        measurements=[fix_event(arguments.stamp(time), fix, context) for time, fix in run.fixes],
        truth=list(map(TruePose, stamps, truth)),
    )


def add_scans(
    recording: Recording, run: Simulation, settings: LandmarkEkfParameters, walls: Walls | None
) -> None:
    """Without walls, the scans are for making a map."""
    mount = Pose(*settings.mount.sensor_pose)
    recording.sources["scans"] = "simulation"
    recording.measurements += [
        scan_event(arguments.stamp(time), scan, mount, walls) for time, scan in run.scans
    ]
    recording.measurements.sort(key=lambda event: event.stamp)


def _with_gyro(samples: list[OdometrySample], yaw_variances: Array) -> list[OdometrySample]:
    if len(yaw_variances) != len(samples):
        raise InputError("a simulation needs one of yaw_variances for each time, or None")
    return [
        sample._replace(covariance=Covariance(yawyaw=float(variance)), has_gyro=True)
        for sample, variance in zip(samples, yaw_variances, strict=True)
    ]


def _steps(commands: list[list[float]]) -> Iterator[tuple[Twist, float]]:
    for seconds, speed, turn in commands:
        count = max(math.ceil(seconds / _STEP - 1e-9), 1)
        for _ in range(count):
            yield Twist(speed, 0.0, turn), seconds / count


class _Recorder:
    """It reads the sensors after each step, and computes the odometry as wheel_odometry does."""

    def __init__(self, world: World, settings: OdometrySettings) -> None:
        self._world = world
        self._wheels = DeadReckoning(settings)
        self._fusion = GyroFusion(settings) if world.gyro and settings.use_imu else None
        self._stamp = 0
        self._moments: list[tuple[float, Pose, OdometrySample, tuple[Sighting, ...], float]] = []
        self._fixes: list[tuple[float, Fix]] = []
        self._scans: list[tuple[float, Scan]] = []

    def sense(self, seconds: float) -> None:
        """So many seconds have passed since the last call."""
        self._stamp += round(seconds * SECOND)
        world = self._world
        sample = self._wheels.update(WheelSample(self._stamp, world.body.joint_positions()))
        rate = math.nan
        if world.gyro and self._fusion:
            rate = world.gyro.read(world.body.velocity, seconds)
            self._fusion.stream.add(GyroSample(self._stamp, rate, rate))
            sample = sample and self._fusion.update(sample)
        if sample:
            readings = world.sensor.update(self._stamp, world.body.pose)
            seen = tuple(one for reading in readings for one in reading.sightings)
            self._moments.append((self._stamp / SECOND, world.body.pose, sample, seen, rate))
        self._take_fix()
        self._take_scan()

    def simulation(self) -> Simulation:
        times, truth, samples, sightings, rates = zip(*self._moments, strict=True)
        return Simulation(
            times=np.array(times),
            truth=np.array(truth),
            odometry=np.array([sample.pose for sample in samples]),
            sightings=list(sightings),
            landmarks=self._world.landmarks,
            gyro=np.array(rates) if self._fusion else None,
            yaw_variances=np.array([each.covariance.yawyaw for each in samples]) if self._fusion else None,
            fixes=tuple(self._fixes),
            scans=tuple(self._scans),
        )

    def _take_fix(self) -> None:
        world = self._world
        if world.fixes and (fix := world.fixes.update(self._stamp, world.body.pose)):
            self._fixes.append((self._stamp / SECOND, Fix(fix.place.real, fix.place.imag, sigma=fix.sigma)))

    def _take_scan(self) -> None:
        world = self._world
        if world.has_laser and (scan := world.scanner.update(self._stamp, world.body.pose)):
            limits = scan.farthest, scan.nearest
            public = Scan(scan.ranges, scan.first_angle, scan.angle_step, *limits, scan.beam_time)
            self._scans.append((scan.stamp / SECOND, public))
