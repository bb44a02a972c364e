"""Calibrate OptiOdom's four robots on some runs, and score dead reckoning on others.

    ./run python benchmarks/calibration.py FOLDER

FOLDER holds a folder for each robot (differential, omni3, omni4, tricycle), and in those the makers'
experiment folders, from github.com/sousarbarb/odometry-calibration.
"""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from odometry_ros.calibration.fit import fit_geometry
from odometry_ros.calibration.legs import Leg, prepare
from odometry_ros.calibration.noise import fit_noise
from odometry_ros.calibration.unknowns import adjusted, unknowns
from odometry_ros.core.records import SECOND, WheelSample
from odometry_ros.core.settings import load
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.kinematics import Drive


class Robot(NamedTuple):
    columns: str
    ticks_per_turn: float
    values: dict[str, object]
    calibration: str
    validation: str


ROBOTS = {
    "differential": Robot(
        "right left",
        2796.8,
        {"wheel_joints": ["left", "right"], "wheel_radius": 0.042, "wheel_separation": 0.2},
        "231220200040",
        "020120212354 231220200045 231220200146",
    ),
    "omni3": Robot(
        "a b c",
        12288,
        {"drive": "omni", "wheel_radius": 0.051, "wheel_separation": 0.39, "wheel_signs": [-1, -1, -1]}
        | {"wheel_angles": [-math.pi / 3, math.pi / 3, math.pi]},
        "221220201953",
        "211220201842 221220202228",
    ),
    "omni4": Robot(
        "fl fr rl rr",
        1,
        {"drive": "mecanum", "wheel_radius": 0.03, "wheel_separation": 0.2, "wheelbase": 0.2}
        | {"wheel_signs": [1, -1, 1, -1]},
        "231220200510",
        "231220200502",
    ),
    "tricycle": Robot(
        "wheel steering",
        1600,
        {"drive": "tricycle", "wheel_radius": 0.0325, "wheelbase": 0.15},
        "140120211440",
        "140120211525 140120211508",
    ),
}
Run = tuple[list[WheelSample], np.ndarray]


def read_runs(folder: Path, experiments: str, robot: Robot, wheels: int) -> list[Run]:
    runs = []
    for path in (path for name in experiments.split() for path in sorted(folder.glob(f"*/{name}_run-*.csv"))):
        rows = np.loadtxt(path, delimiter=",")
        joints = rows[:, 4:]
        joints[0, :wheels] = 0
        joints[:, :wheels] = np.cumsum(joints[:, :wheels], axis=0) * math.tau / robot.ticks_per_turn
        positions = (dict(zip(robot.columns.split(), row, strict=True)) for row in joints.tolist())
        runs.append(
            (
                list(map(WheelSample, (rows[:, 0] * SECOND).round().astype(int).tolist(), positions)),
                rows[:, 1:4],
            )
        )
    return runs


def plain_least_squares(legs: list[Leg], geometry: DriveSettings) -> DriveSettings:
    """Of the position errors along each run, by the textbook's unknowns."""
    free = [unknown for unknown in unknowns(geometry) if unknown.parameters != ("sideways_multiplier",)]

    def errors(changes: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [leg.errors(Drive(adjusted(geometry, free, changes)))[:, :2].ravel() for leg in legs]
        )

    return adjusted(geometry, free, least_squares(errors, np.zeros(len(free))).x)


def score(runs: list[Run], settings: OdometrySettings) -> tuple[float, float, float]:
    """Mean end error and largest error in mm, and the share of the truth inside the 95% ellipse."""
    ends = []
    largest = 0.0
    inside = []
    for samples, truth in runs:
        track = list(map(DeadReckoning(settings).update, samples))
        errors = np.array([sample.pose[:2] for sample in track]) - truth[:, :2]
        ellipses = np.array([sample.covariance.rows() for sample in track])[:, :2, :2]
        inside += list(
            np.sum(errors * np.linalg.solve(ellipses, errors[:, :, None])[:, :, 0], axis=1) <= 5.991
        )
        ends.append(np.hypot(*errors[-1]))
        largest = max(largest, np.hypot(*errors.T).max())
    return 1000 * np.mean(ends), 1000 * largest, np.mean(inside)


def compare(folder: Path, name: str) -> tuple[float, float, float, float]:
    """Nominal, plain least squares and ours, in mm; and our share inside. For omni3, the largest error."""
    robot = ROBOTS[name]
    nominal = load(OdometrySettings, {"wheel_joints": robot.columns.split()} | robot.values)
    given, unseen = (
        read_runs(folder / name, runs, robot, nominal.geometry.wheels)
        for runs in (robot.calibration, robot.validation)
    )
    legs = [prepare(samples, truth, nominal) for samples, truth in given]
    fit = fit_geometry(legs, nominal.geometry)
    wheel_noise, slip_noise = fit_noise(fit.legs, Drive(fit.geometry), len(fit.sigmas))
    ours = replace(nominal, geometry=fit.geometry, wheel_noise=wheel_noise, slip_noise=slip_noise)
    plain = replace(nominal, geometry=plain_least_squares(legs, nominal.geometry))
    scores = [score(unseen, settings) for settings in (nominal, plain, ours)]
    return *(each[name == "omni3"] for each in scores), scores[2][2]


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "omni3").is_dir():
        sys.exit(__doc__)
    print(
        "| Robot | Nominal | Plain least squares | `calibrate fit` | Inside the 95% ellipse |"
        "\n|---|---|---|---|---|"
    )
    for each in ROBOTS:
        print(
            "| {} | {:.1f} | {:.1f} | {:.1f} | {:.0%} |".format(each, *compare(Path(sys.argv[1]), each)),
            flush=True,
        )
