"""What square runs show, as the figures of summary.json."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from odometry_ros.calibration import umbmark
from odometry_ros.calibration.umbmark import Correction, SquareRun
from odometry_ros.offline.squares import Squares
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.kinematics import Drive

# Radians of heading that a lap loses. Beyond it the first-order formulas are off by a tenth or more.
_ONE_PASS = 0.2
_DISAGREEMENT = 0.25
_SIGNIFICANT = 2.0
_MEASURABLE = 0.002
_WAYS = {"cw": "clockwise", "ccw": "counter-clockwise"}


class Findings(NamedTuple):
    squares: Squares
    geometry: DriveSettings
    """Corrected."""
    expected: list[SquareRun]
    """The runs under that geometry. Empty where only one direction was driven."""
    summary: dict[str, Any]


def evaluate(
    squares: Squares, formulas: str = "x", scale: float = 1.0, bumpy: Sequence[SquareRun] = ()
) -> Findings:
    """`scale` is true distance over the odometry's, on a straight run."""
    runs = squares.runs
    side = squares.side
    middles = umbmark.centres(squares.runs)
    summary: dict[str, Any] = {
        "side": side,
        "runs": {way: sum(run.direction == way for run in runs) for way in umbmark.TURNS},
        "centres": {way: [middle.real, middle.imag] for way, middle in middles.items()},
        "e_max": umbmark.e_max(runs),
        "spread": umbmark.spread(runs),
        "formulas": formulas,
        "distance_scale": scale,
        **dict.fromkeys((*Correction._fields, "type_a", "type_b", "e_max_expected")),
    }
    if len(middles) == 2:
        found = umbmark.solve(runs, side, squares.geometry, formulas, scale)
        geometry = umbmark.corrected(squares.geometry, found.ed, found.eb, scale)
        expected = squares.under(geometry)
        lever = math.sqrt(8) * side * scale
        summary |= found._asdict() | {"type_a": lever * abs(found.alpha), "type_b": lever * abs(found.beta)}
        summary["e_max_expected"] = umbmark.e_max(expected)
        doubts = _doubts(runs, side * scale)
    else:
        geometry = umbmark.corrected(squares.geometry, 1.0, 1.0, scale)
        expected = []
        doubts = [
            f"all runs are {_WAYS[runs[0].direction]}, so Ed and Eb are not corrected: in one direction a "
            "wrong track and unequal wheels move the end point alike, and can even cancel; only the other "
            "direction, which reverses one effect, tells them apart; add such runs"
        ]
    summary |= sizes(geometry)
    if bumpy:
        errors = umbmark.bump_errors(runs, bumpy)
        summary["bumps"] = errors | {"mean": fmean(errors.values())}
        if len(errors) < 2:
            doubts.append("the runs over bumps go one way only, so they test one wheel; add the other way")
    summary["warnings"] = [*squares.warnings, *doubts]
    return Findings(squares, geometry, expected, summary)


def sizes(geometry: DriveSettings) -> dict[str, float]:
    """Return the sizes in metres, with all multipliers applied."""
    radii = [abs(radius) for radius in Drive(geometry).radii]
    half = geometry.wheels // 2
    return {
        "left_diameter": 2 * fmean(radii[:half]),
        "right_diameter": 2 * fmean(radii[half:]),
        "track": geometry.wheel_separation * geometry.wheel_separation_multiplier,
    }


def _doubts(runs: Sequence[SquareRun], side: float) -> list[str]:
    by_x, by_y = (umbmark.angles(runs, side, formulas) for formulas in "xy")
    doubts = []
    # As distances on the floor, the two answers differ by `gap`, of which scatter explains `chance`.
    gap, size = (math.sqrt(8) * side * each for each in (math.dist(by_x, by_y), math.hypot(*by_x)))
    counts = [sum(run.direction == way for run in runs) for way in umbmark.TURNS]
    chance = (umbmark.spread(runs) or 0.0) * math.sqrt(sum(1 / count for count in counts))
    if gap > max(_DISAGREEMENT * size, _SIGNIFICANT * chance, _MEASURABLE):
        doubts.append(
            f"the errors in x and in y disagree by {100 * gap:.1f} cm, which a wrong track and unequal "
            "wheels do not explain; check that x is along each run's first leg and y to its left, and that "
            "the robot starts straight"
        )
    lost = max(4 * (abs(alpha) + abs(beta)) for alpha, beta in (by_x, by_y))
    if lost > _ONE_PASS:
        doubts.append(
            f"the errors are too large for one pass (about {math.degrees(lost):.0f}° a lap); drive the "
            "squares again with params.yaml, and calibrate with it too"
        )
    return doubts
