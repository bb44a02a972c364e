"""Square runs, from tables of return errors or from recordings with truth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from odometry_ros.calibration.legs import Leg
from odometry_ros.calibration.umbmark import SquareRun, measured_error, remaining
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.formats.tables.return_errors import read_return_errors
from odometry_ros.inputs.recording import ReadOptions
from odometry_ros.offline.true_runs import read_true_run
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.kinematics import Drive

_BAGS = (".mcap", ".db3", ".bag", ".zstd", ".yaml")
_ROUGHLY = 0.15  # of the side


@dataclass
class Squares:
    side: float
    geometry: DriveSettings
    """The robot drove the runs with this geometry."""
    runs: list[SquareRun] = field(default_factory=list)
    legs: list[Leg | None] = field(default_factory=list)
    """Each run may have a recording."""
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def under(self, geometry: DriveSettings) -> list[SquareRun]:
        """The errors of the same runs, had the odometry used another geometry."""
        return [
            _replayed(run.direction, leg, geometry)
            if leg
            else remaining(run, self.side, self.geometry, geometry)
            for run, leg in zip(self.runs, self.legs, strict=True)
        ]


def read_squares(paths: Sequence[Path], side: float, options: ReadOptions) -> Squares:
    squares = Squares(side, options.wheels.geometry)
    for path in paths:
        if path.is_dir() or path.suffix.lower() in _BAGS:
            recording, leg = read_true_run(path, options)
            squares.runs.append(_replayed(_direction(path, leg, squares), leg, squares.geometry))
            squares.legs.append(leg)
            squares.files += recording.files
            squares.warnings += [f"{path}: {text}" for text in recording.warnings]
        else:
            runs = read_return_errors(path, side)
            if not runs:
                raise InputError(f"{path}: there are no runs; add a row for each, as in cw,-0.03,-0.04")
            squares.runs += runs
            squares.legs += [None] * len(runs)
            squares.files.append(path)
    return squares


def _replayed(direction: str, leg: Leg, geometry: DriveSettings) -> SquareRun:
    true, odometry = (
        [Pose(float(places[end].real), float(places[end].imag), float(yaws[end])) for end in (0, -1)]
        for places, yaws in ((leg.places, leg.yaws), leg.reckon(Drive(geometry)))
    )
    return measured_error(direction, true, odometry)


def _direction(path: Path, leg: Leg, squares: Squares) -> str:
    """Refuses a run that is not once round the square, by its odometry."""
    places, yaws = leg.reckon(Drive(squares.geometry))
    turn = yaws[-1] - yaws[0]
    side = squares.side
    track = (places - places[0]) * np.exp(-1j * yaws[0]) / side
    corners = np.array([1, 1 + 1j * np.sign(turn), 1j * np.sign(turn)])
    missed = max(np.abs(track[:, None] - corners).min(axis=0).max(), abs(track[-1]))
    # The last corner need not be turned.
    if missed > _ROUGHLY or not 1.25 * math.pi < abs(turn) < 2.25 * math.pi:
        raise InputError(
            f"{path}: this is not once round a square of {side:g} m (odometry spans "
            f"{np.ptp(track.real) * side:.2f} m and turns {math.degrees(turn):.0f}°); check --side and the "
            "wheel parameters, record each run alone, or use calibrate fit"
        )
    if turn * (leg.yaws[-1] - leg.yaws[0]) <= 0:
        raise InputError(f"{path}: wheels and truth turn opposite ways; check the order of wheel_joints")
    return "ccw" if turn > 0 else "cw"
