"""UMBmark (Borenstein and Feng, 1996): a differential drive's two main errors, from squares both ways round.

A return error is the true pose less the odometry's, in the frame in which that run started. The first leg
runs along +x in both directions. All ratios are against the geometry that was in force during the runs.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import ORIGIN, Pose, Twist, advance, between, wrap
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.kinematics import Drive

TURNS = {"cw": -1, "ccw": 1}
"""The directions, and the sign of their corners."""
_ABSURD = math.pi / 4


class SquareRun(NamedTuple):
    direction: str
    x: float
    y: float
    yaw: float = math.nan


class Correction(NamedTuple):
    alpha: float
    """Type A: radians by which each corner falls short."""
    beta: float
    """Type B: radians by which each leg bends left."""
    ed: float
    """The right wheel's diameter over the left one's."""
    eb: float
    """The true track over the one in force."""


def require_differential(geometry: DriveSettings) -> None:
    if geometry.drive != "differential":
        raise InputError(f"UMBmark is for a differential drive, not '{geometry.drive}'; use calibrate fit")


def return_error(direction: str, true: Pose, odometry: Pose) -> SquareRun:
    """Each end pose is relative to its own start."""
    return SquareRun(direction, true.x - odometry.x, true.y - odometry.y, wrap(true.yaw - odometry.yaw))


def measured_error(direction: str, true: Sequence[Pose], odometry: Sequence[Pose]) -> SquareRun:
    """Each is a start and an end, in any frame."""
    return return_error(direction, between(*true), between(*odometry))


def centres(runs: Sequence[SquareRun]) -> dict[str, complex]:
    """Return the errors' centre of gravity, as x + iy, for each direction that was driven."""
    groups = {way: [complex(run.x, run.y) for run in runs if run.direction == way] for way in TURNS}
    return {way: sum(group) / len(group) for way, group in groups.items() if group}


def e_max(runs: Sequence[SquareRun]) -> float:
    return max(map(abs, centres(runs).values()))


def spread(runs: Sequence[SquareRun]) -> float | None:
    """A run's RMS distance from its direction's centre. None where no direction was repeated."""
    middles = centres(runs)
    squares = sum(abs(complex(run.x, run.y) - middles[run.direction]) ** 2 for run in runs)
    return math.sqrt(squares / (len(runs) - len(middles))) if len(runs) > len(middles) else None


def angles(runs: Sequence[SquareRun], side: float, formulas: str) -> tuple[float, float]:
    """Alpha and beta, from the errors in `x`, in `y`, or the `mean` of both."""
    cw, ccw = (centres(runs)[way] / (-4 * side) for way in TURNS)
    share = {"x": 1.0, "y": 0.0, "mean": 0.5}[formulas]
    return (
        share * (cw.real + ccw.real) + (1 - share) * (cw.imag - ccw.imag),
        share * (cw.real - ccw.real) + (1 - share) * (cw.imag + ccw.imag),
    )


def solve(
    runs: Sequence[SquareRun], side: float, geometry: DriveSettings, formulas: str = "x", scale: float = 1.0
) -> Correction:
    """It needs both directions. `scale` is true distance over the odometry's, on a straight run.

    Corners show only the track over the diameter, so wheels that are larger mean a track that is wider.
    """
    side *= scale
    alpha, beta = angles(runs, side, formulas)
    if max(abs(alpha), abs(beta)) < _ABSURD:
        eb = scale * (math.pi / 2) / (math.pi / 2 - alpha)
        bend = eb * geometry.wheel_separation * geometry.wheel_separation_multiplier * math.sin(beta / 2)
        if abs(bend) < side / 2:
            return Correction(alpha, beta, (side + bend) / (side - bend), eb)
    raise InputError(
        f"return errors of {e_max(runs):.3g} m cannot come from squares of {side:g} m; "
        "check the units of the errors, of --side and of wheel_separation"
    )


def corrected(geometry: DriveSettings, ed: float, eb: float, scale: float = 1.0) -> DriveSettings:
    """The factors multiply those in force, so a second pass refines the first."""
    left = scale * 2 / (ed + 1)
    return replace(
        geometry,
        left_wheel_radius_multiplier=geometry.left_wheel_radius_multiplier * left,
        right_wheel_radius_multiplier=geometry.right_wheel_radius_multiplier * left * ed,
        wheel_separation_multiplier=geometry.wheel_separation_multiplier * eb,
    )


def remaining(run: SquareRun, side: float, given: DriveSettings, found: DriveSettings) -> SquareRun:
    """The error had the odometry used `found`, for wheels that drew a perfect square by `given`."""
    commanded = Drive(given)
    reckoned = Drive(found)
    end = ORIGIN
    for motion in (Twist(forward=side), Twist(turn=TURNS[run.direction] * math.pi / 2)) * 4:
        end = advance(end, reckoned.body_motion(commanded.wheel_motion(motion)))
    return return_error(run.direction, Pose(run.x, run.y, run.yaw), end)


def bump_errors(smooth: Sequence[SquareRun], bumpy: Sequence[SquareRun]) -> dict[str, float]:
    """Extended UMBmark: by direction, the mean absolute heading error that the bumps add, in radians."""
    errors = {}
    for way in centres(bumpy):
        usual, shaken = (
            [run.yaw for run in runs if run.direction == way and math.isfinite(run.yaw)]
            for runs in (smooth, bumpy)
        )
        if not (usual and shaken):
            raise InputError(
                f"the extended test compares headings, but no {way} run {'with' if usual else 'without'} "
                "bumps has one; add such runs, with a yaw column"
            )
        mean = fmean(map(wrap, usual))
        errors[way] = fmean(abs(wrap(yaw - mean)) for yaw in shaken)
    return errors
