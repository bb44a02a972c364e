"""odometry-ros calibrate fit"""

from argparse import Namespace
from dataclasses import replace

from odometry_ros.calibration.fit import fit_geometry
from odometry_ros.calibration.noise import fit_noise
from odometry_ros.catalogue.wheel_odometry import WheelOdometryParameters
from odometry_ros.cli.options import given_parameters, progress_bar, topic_choice, warn, with_report
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.settings import load
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.parameters import write_parameters
from odometry_ros.inputs.recording import ReadOptions
from odometry_ros.offline.fit_summary import fit_summary
from odometry_ros.offline.summary import write_summary
from odometry_ros.offline.true_runs import read_true_run
from odometry_ros.reports.fit_page import fit_page, value_text
from odometry_ros.reports.page import length_text, write_page
from odometry_ros.wheels.kinematics import Drive


def run(arguments: Namespace) -> None:
    parameters = given_parameters(arguments, "wheel_odometry")
    inputs = arguments.inputs
    out = arguments.out
    given = load(WheelOdometryParameters, parameters.of("wheel_odometry")).odometry
    if len(arguments.truth) not in (0, len(inputs)):
        raise InputError(
            f"there are {len(inputs)} inputs and {len(arguments.truth)} --truth; give one for each"
        )
    options = ReadOptions(given, topics=topic_choice(arguments), progress=progress_bar, calibrating=True)
    truths = arguments.truth or [None] * len(inputs)
    runs = [read_true_run(path, options, truth) for path, truth in zip(inputs, truths, strict=True)]
    recordings, legs = zip(*runs, strict=True)
    read = [*parameters.files(), *(file for recording in recordings for file in recording.files)]
    prepare_folder(out, with_report(arguments.report, "params.yaml", "summary.json"), read)

    fit = fit_geometry(legs, given.geometry)
    if not fit.sigmas:
        raise JobError(
            "the recordings reveal nothing of the geometry; check that the robot moves in them, and "
            "drive, wheel_joints and wheel_signs"
        )
    wheel_noise, slip_noise = fit_noise(fit.legs, Drive(fit.geometry), len(fit.sigmas))
    fitted = replace(given, geometry=fit.geometry, wheel_noise=wheel_noise, slip_noise=slip_noise)
    summary = fit_summary(fit, given, fitted)
    summary["warnings"][:0] = [f"{each.path}: {text}" for each in recordings for text in each.warnings]
    values = fit.geometry.parameters() | {"wheel_noise": wheel_noise, "slip_noise": slip_noise}
    with saving_results(out) as batch:
        write_parameters(
            batch.guarded("params.yaml"), values, "The wheel geometry and noise that calibrate fit found."
        )
        write_summary(batch.scratch / "summary.json", summary)
        if arguments.report:
            write_page(batch.scratch / "report.html", fit_page(fit, given.geometry, summary))
    for warning in summary["warnings"]:
        warn(warning)
    for unknown in fit.sigmas:
        print(f"{unknown.label}: {value_text(unknown, fit.geometry, fit.sigmas[unknown])}")
    before, after = (length_text(summary[f"end_error_{when}"]) for when in ("before", "after"))
    print(f"Mean end error on these runs: {before} before, {after} after.")
    print("Wrote", out / "params.yaml")
