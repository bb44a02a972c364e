"""odometry-ros map"""

from argparse import Namespace
from pathlib import Path
from statistics import median

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.cli.options import given_parameters, progress_bar, topic_choice, warn
from odometry_ros.cli.results import Extras, check_verdict, output_names, print_summary, write_results
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.errors import JobError
from odometry_ros.core.problems import Problem
from odometry_ros.core.settings import path_of
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.inputs.log_folder import log_file
from odometry_ros.inputs.recording import Recording
from odometry_ros.mapping.grid import Grid
from odometry_ros.offline.job_input import read_input
from odometry_ros.offline.map_making import MAPPING, MadeMap, check_sensors, make_map, save_map
from odometry_ros.offline.replay import Run
from odometry_ros.reports.page import Headline, length_text

_OF_GRID = "map.yaml", "map.pgm", "scan_poses.csv"
_NOTHING_MAPPED = Problem(
    "few_landmarks", "Nothing was seen often enough in one place.", "Drive past the landmarks more slowly."
)


def run(arguments: Namespace) -> None:
    source = arguments.input
    out = arguments.out
    parameters = given_parameters(arguments, "wheel_odometry", "landmark_ekf")
    given = read_input(source, parameters, topic_choice(arguments), progress_bar, MAPPING, draws_map=True)
    _, settings, recording = given
    check_sensors(recording)
    inputs = [*recording.files, *parameters.files(), *_unread_maps(recording, settings)]
    names = [*output_names(arguments.report), "landmarks.csv", *(_OF_GRID if recording.draws_map else ())]
    prepare_folder(out, names, inputs)

    made = make_map(recording, settings, progress_bar)
    for warning in recording.warnings:
        warn(warning)
    extras = _extras(f"Map from {source.resolve().name}", made)
    with saving_results(out) as batch:
        save_map(batch, made)
        summary = write_results(batch, made.run, given, arguments.report, extras)
    if made.is_empty:
        raise JobError(f"{source}: nothing was seen often enough in one place; drive past more slowly")
    print_summary(summary)
    if made.grid_map:
        print(f"Wrote {out / 'map.yaml'} ({_size(made.grid_map.grid)})")
    if count := len(made.run.landmarks):
        print(
            f"Wrote {out / 'landmarks.csv'} ({count:,} landmark{'s' * (count > 1)}, {_precision(made.run)})"
        )
    check_verdict(summary, source, arguments.strict)


def _unread_maps(recording: Recording, settings: LandmarkEkfParameters) -> list[Path]:
    """Return the landmark maps that the user has, which must not be overwritten."""
    paths = [log_file(recording.path, "landmarks.csv")]
    if settings.map.landmarks_file:
        paths.append(path_of(settings.map.landmarks_file))
        use = "gives only the tags' sizes" if recording.tag_sizes else "is not read"
        recording.warnings.append(f"landmarks_file {use}: the map is made from the recording alone")
    return [path for path in paths if path]


def _extras(title: str, made: MadeMap) -> Extras:
    """Return what the summary and the report say about the map."""
    summary: dict[str, object] = {}
    headlines = []
    closures = made.grid_map.closures if made.grid_map else []
    if made.grid_map:
        scans = len(made.grid_map.scan_poses)
        loops = f"{len(closures):,} loop closure{'s' * (len(closures) != 1)}"
        summary["map"] = {"scans": scans, "closures": len(closures)}
        headlines.append(Headline("Map", _size(made.grid_map.grid), f"from {scans:,} scans, with {loops}"))
    summary["landmarks"] = len(made.run.landmarks)
    if made.run.landmarks:
        headlines.append(Headline("Landmarks", f"{len(made.run.landmarks):,}", _precision(made.run)))
    failures = [_NOTHING_MAPPED] if made.is_empty else []
    return Extras(title, summary, headlines, failures=failures, closures=closures)


def _size(grid: Grid) -> str:
    height, width = grid.cells.shape
    return f"{width * grid.resolution:.0f} by {height * grid.resolution:.0f} m"


def _precision(result: Run) -> str:
    return f"median sigma {length_text(median(mark.sigma for mark in result.landmarks))}"
