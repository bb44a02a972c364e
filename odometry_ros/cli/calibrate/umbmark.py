"""odometry-ros calibrate umbmark"""

import math
from argparse import Namespace

from odometry_ros.calibration.umbmark import require_differential
from odometry_ros.catalogue.wheel_odometry import WheelOdometryParameters
from odometry_ros.cli.options import (
    given_parameters,
    print_headlines,
    progress_bar,
    topic_choice,
    warn,
    with_report,
)
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import load
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.parameters import write_parameters
from odometry_ros.inputs.recording import ReadOptions
from odometry_ros.offline.squares import read_squares
from odometry_ros.offline.summary import write_summary
from odometry_ros.offline.umbmark_summary import evaluate
from odometry_ros.reports.page import write_page
from odometry_ros.reports.umbmark_page import umbmark_headlines, umbmark_page


def run(arguments: Namespace) -> None:
    parameters = given_parameters(arguments, "wheel_odometry")
    side = arguments.side
    out = arguments.out
    values = parameters.of("wheel_odometry")
    given = load(WheelOdometryParameters, values).odometry
    require_differential(given.geometry)
    if not 0 < side < math.inf:
        raise InputError(f"--side is {side:g}; give the square's side in metres")
    scale = _scale(*arguments.straight) if arguments.straight else 1.0
    options = ReadOptions(given, topics=topic_choice(arguments), progress=progress_bar, calibrating=True)
    squares, bumpy = (read_squares(paths, side, options) for paths in (arguments.inputs, arguments.bumps))
    squares.warnings += bumpy.warnings
    if unset := [name for name in ("wheel_radius", "wheel_separation") if name not in values]:
        squares.warnings.append(
            f"the LEGO NXT's {' and '.join(unset)} stood in for yours; give the parameters that the robot "
            "drove with, through --params"
        )
    findings = evaluate(squares, arguments.formulas, scale, bumpy.runs)
    read = [*parameters.files(), *squares.files, *bumpy.files]
    prepare_folder(out, with_report(arguments.report, "params.yaml", "summary.json"), read)

    remark = "The wheel geometry that UMBmark found." if findings.expected else "Ed and Eb are not corrected."
    with saving_results(out) as batch:
        write_parameters(batch.guarded("params.yaml"), findings.geometry.parameters(), remark)
        write_summary(batch.scratch / "summary.json", findings.summary)
        if arguments.report:
            write_page(batch.scratch / "report.html", umbmark_page(findings))
    for warning in findings.summary["warnings"]:
        warn(warning)
    print_headlines(umbmark_headlines(findings.summary))
    print("Wrote", out / "params.yaml")


def _scale(true: float, odometry: float) -> float:
    if not (odometry > 0 and 0.5 < true / odometry < 2):
        raise InputError(
            f"--straight is {true:g} {odometry:g}; give the measured length and then the odometry's, both "
            "in metres, and check wheel_radius if they differ that much"
        )
    return true / odometry
