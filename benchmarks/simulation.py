"""The localiser over many simulated runs: self-calibration, honesty, kidnapping and symmetry.

./run python benchmarks/simulation.py [--runs N] [TRIAL...]

The start pose and the sensor's mount are off by 2 cm and 0.02 rad (one sigma). Sightings scatter by 2 cm
and 0.015 rad, come 0.1 s late, and 2% are wild.
"""

import argparse
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from odometry_ros.core.geometry import STILL, Pose, Twist, between, distance, wrap
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Estimate, Landmark, Status, WheelSample
from odometry_ros.core.settings import load
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.findings import effective_errors
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.simulation.robot import Body, BodySettings
from odometry_ros.simulation.sensors import LandmarkSensorSettings, SimulatedLandmarkSensor
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings

RATE = 20
PLACES = [(-1.5, -2.0), (2.2, 0.4), (1.6, -1.7), (1.0, 2.1), (-1.2, 1.8), (-2.3, 0.0)]
ROOM = [Landmark(number, *place) for number, place in enumerate(PLACES)]
SQUARE = [Landmark(number, *place) for number, place in enumerate([(2, 2), (-2, 2), (-2, -2), (2, -2)])]
START_SIGMA = 0.02


class Run:
    """An NXT with each wheel and the track up to 5% wrong, which roams by its own estimate."""

    def __init__(
        self, seed: int, landmarks: Sequence[Landmark], mount_error: float = 0.02, **values: object
    ) -> None:
        self.random = random = np.random.default_rng(seed)
        left, right, track = 1 + random.uniform(-0.05, 0.05, 3)
        self.scales = (left + right) / 2 - 1, (left + right) / 2 / track - 1
        values |= {
            "true_radius_multipliers": [left, right],
            "true_separation_multiplier": track,
            "true_start_pose": random.normal(0, START_SIGMA, 3).tolist(),
            "true_sensor_pose": random.normal(0, mount_error, 3).tolist(),
            "initial_pose": [0, 0, 0],
            "initial_sigma": [START_SIGMA] * 3,
        }
        self.body = Body(load(BodySettings, values), random)
        self._sensor = SimulatedLandmarkSensor(load(LandmarkSensorSettings, values), landmarks, random)
        self._wheels = DeadReckoning(load(OdometrySettings, values))
        self.timeline = make_timeline(load(LocalizerSettings, values), landmarks)
        self._stamp = 0
        self._goal = Pose(1.0, 0.0)

    def roam(self, seconds: float, ids: bool = True) -> Iterator[Estimate]:
        """The estimates as they are published. Like the follower, it holds still while lost."""
        for _ in range(round(seconds * RATE)):
            for reading in self._sensor.update(self._stamp, self.body.pose):
                seen = tuple(each if ids else each._replace(id=UNKNOWN_ID) for each in reading.sightings)
                self.timeline.add(reading._replace(sightings=seen, mount=Pose()))
            self.timeline.add(self._wheels.update(WheelSample(self._stamp, self.body.joint_positions())))
            self.timeline.take_settled()
            estimate = self.timeline.estimate
            yield estimate
            self.body.drive(STILL if estimate.status is Status.LOST else self._steer(estimate.pose), 1 / RATE)
            self._stamp += SECOND // RATE

    def carry(self) -> None:
        """To a random pose at least a metre away."""
        before = self.body.pose
        while distance(before, self.body.pose) < 1:
            self.body.pose = Pose(*self.random.uniform(-1.5, 1.5, 2), self.random.uniform(-math.pi, math.pi))

    def error(self, estimate: Estimate) -> np.ndarray:
        x, y, yaw = np.subtract(estimate.pose, self.body.pose)
        return np.array([x, y, wrap(yaw)])

    def is_right(self, estimate: Estimate) -> bool:
        x, y, yaw = self.error(estimate)
        return math.hypot(x, y) < 0.2 and abs(yaw) < 0.2

    def _steer(self, pose: Pose) -> Twist:
        if distance(pose, self._goal) < 0.1:
            self._goal = Pose(*self.random.uniform(-1.3, 1.3, 2))
        x, y, _ = between(pose, self._goal)
        bearing = math.atan2(y, x)
        return Twist(0.25 if abs(bearing) < 0.7 else 0.0, 0.0, min(max(2 * bearing, -1.2), 1.2))


def calibration(runs: int, mount_error: float = 0.02) -> str:
    close = 0
    inside = []
    squares = []
    for seed in range(runs):
        run = Run(seed, ROOM, mount_error)
        for step, estimate in enumerate(run.roam(300)):
            if step % 5 == 0:
                error = run.error(estimate)
                inside.append(error @ np.linalg.solve(estimate.covariance.rows(), error) <= 7.815)
                squares.append(error[0] ** 2 + error[1] ** 2)
        learned = effective_errors(run.timeline.localizer)
        scales = learned["distance_scale"][0], learned["turn_scale"][0]
        close += np.abs(np.subtract(scales, run.scales)).max() <= 0.005
    return (
        f"both scales within 0.5% in {close} of {runs} runs; "
        f"truth inside the 95% bound {np.mean(inside):.1%} of the time; "
        f"position RMSE {100 * math.sqrt(np.mean(squares)):.1f} cm"
    )


def kidnapping(runs: int) -> str:
    delays = []
    for seed in range(runs):
        run = Run(seed, ROOM[:2], sensor_range=10)
        list(run.roam(10))
        run.carry()
        good = [each.status is Status.TRACKING and run.is_right(each) for each in run.roam(6)]
        delays.append((len(good) - good[::-1].index(False)) / RATE)
    return (
        f"{sum(each <= 3 for each in delays)} of {runs} recover within 3 s; median {np.median(delays):.1f} s"
    )


def symmetry(runs: int) -> str:
    late = 0
    longest = 0.0
    lost = 0
    for seed in range(runs):
        run = Run(seed, SQUARE, sensor_range=10)
        list(run.roam(10, ids=False))
        run.carry()
        wrong = [each.status is Status.TRACKING and not run.is_right(each) for each in run.roam(6, ids=False)]
        longest = max(longest, max(np.flatnonzero(wrong), default=0) / RATE)
        late += any(wrong[RATE // 2 :])
        lost += run.timeline.estimate.status is Status.LOST
    return (
        f"{lost} of {runs} end lost; {late} track a wrong pose later than 0.5 s after the move; "
        f"the last wrong 'tracking' came {longest:.2f} s after it"
    )


TRIALS: dict[str, Callable[[int], str]] = {
    "calibration": calibration,
    "exact-mount": lambda runs: calibration(runs, mount_error=0.0),
    "kidnapping": kidnapping,
    "symmetry": symmetry,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help=", ".join(TRIALS))
    parser.add_argument("--runs", type=int, default=100)
    arguments = parser.parse_args()
    if unknown := set(arguments.trials) - set(TRIALS):
        parser.error(f"there is no trial {unknown.pop()}")
    for name in arguments.trials or TRIALS:
        print(f"{name}: {TRIALS[name](arguments.runs)}", flush=True)
