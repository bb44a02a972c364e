"""odometry-ros map"""

import math
from argparse import Namespace
from pathlib import Path
from statistics import median

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.cli.inputs import read_input
from odometry_ros.cli.options import given_parameters, progress_bar, topic_choice, warn
from odometry_ros.cli.results import Extras, check_verdict, output_names, print_summary, write_results
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.problems import Problem
from odometry_ros.core.records import UNKNOWN_ID
from odometry_ros.core.settings import path_of
from odometry_ros.formats.maps import write_landmarks
from odometry_ros.formats.occupancy import keep_earlier_map, write_map
from odometry_ros.formats.outputs import keep_earlier, prepare_folder
from odometry_ros.formats.tables.trajectories import write_scan_poses
from odometry_ros.inputs.log_folder import log_file
from odometry_ros.inputs.recording import Recording
from odometry_ros.mapping.grid import Grid
from odometry_ros.offline.grid_mapping import GridMap, make_grid_map
from odometry_ros.offline.replay import Run
from odometry_ros.offline.smoothing import make_map
from odometry_ros.reports.page import Headline, length_text

MAPPING: dict[str, object] = {"mapping": True, "filter": "ekf", "match_scans": False}
"""The localiser's parameters that making a map decides."""

_OF_GRID = "map.yaml", "map.pgm", "scan_poses.csv"
_NOTHING_MAPPED = Problem(
    "few_landmarks", "Nothing was seen often enough in one place.", "Drive past the landmarks more slowly."
)


def run(arguments: Namespace) -> None:
    source = arguments.input
    out = arguments.out
    parameters = given_parameters(arguments, "wheel_odometry", "landmark_ekf")
    given = read_input(source, parameters, topic_choice(arguments), MAPPING, draws_map=True)
    _, settings, recording = given
    check_sensors(recording)
    inputs = [*recording.files, *parameters.files(), *_unread_maps(recording, settings)]
    names = [*output_names(arguments.report), "landmarks.csv", *(_OF_GRID if recording.draws_map else ())]
    prepare_folder(out, names, inputs)

    extras = Extras(f"Map from {source.resolve().name}")
    written = []
    if recording.draws_map:
        made = make_grid_map(recording, settings.localizer, settings.map_resolution, progress_bar)
        result = made.run
        extras = _with_grid(extras, made)
        written.append(write_grid(out, made))
    else:
        result = make_map(recording, settings.localizer, progress_bar)
    for warning in recording.warnings:
        warn(warning)
    extras = extras._replace(summary={**extras.summary, "landmarks": len(result.landmarks)})
    if result.landmarks:
        written.append(write_mapped_landmarks(out, result))
        headline = Headline("Landmarks", f"{len(result.landmarks):,}", _precision(result))
        extras = extras._replace(headlines=[*extras.headlines, headline])
    if not written:
        write_results(out, result, given, arguments.report, extras._replace(failures=[_NOTHING_MAPPED]))
        raise JobError(f"{source}: nothing was seen often enough in one place; drive past more slowly")
    summary = write_results(out, result, given, arguments.report, extras)
    print_summary(summary)
    print(*written, sep="\n")
    check_verdict(summary, source, arguments.strict)


def check_sensors(recording: Recording) -> None:
    if recording.draws_map:
        return
    sightings = [sighting for reading in recording.readings for sighting in reading.sightings]
    if all(math.isnan(each.range + each.bearing) for each in sightings):
        raise InputError(
            f"{recording.path}: there are no scans, and no sightings with both range and bearing; "
            "record scans, images or a detector's topic, or add observations.csv"
        )
    if any(each.id == UNKNOWN_ID for each in sightings):
        recording.warnings.append("sightings with no id can be matched wrongly; check the map in the report")


def _unread_maps(recording: Recording, settings: LandmarkEkfParameters) -> list[Path]:
    """Return the landmark maps that the user has, which must not be overwritten."""
    paths = [log_file(recording.path, "landmarks.csv")]
    if settings.map.landmarks_file:
        paths.append(path_of(settings.map.landmarks_file))
        use = "gives only the tags' sizes" if recording.tag_sizes else "is not read"
        recording.warnings.append(f"landmarks_file {use}: the map is made from the recording alone")
    return [path for path in paths if path]


def _with_grid(extras: Extras, made: GridMap) -> Extras:
    loops = f"{len(made.closures):,} loop closure{'s' * (len(made.closures) != 1)}"
    return extras._replace(
        summary={"map": {"scans": len(made.scan_poses), "closures": len(made.closures)}},
        headlines=[Headline("Map", _size(made.grid), f"from {len(made.scan_poses):,} scans, with {loops}")],
        closures=made.closures,
    )


def write_grid(out: Path, made: GridMap) -> str:
    kept = keep_earlier_map(out / "map.yaml")
    write_map(out / "map.yaml", made.grid, made.run.recording.datum)
    write_scan_poses(out, made.scan_poses)
    return f"Wrote {out / 'map.yaml'} ({_size(made.grid)}){_remark(kept)}"


def write_mapped_landmarks(out: Path, result: Run) -> str:
    path = out / "landmarks.csv"
    kept = keep_earlier(path)
    sizes = result.recording.tag_sizes
    landmarks = [mark._replace(size=sizes.get(mark.id, 0.0)) for mark in result.landmarks]
    # Metres from the first fix would mean nothing to the next run.
    write_landmarks(path, landmarks, () if result.settings.datum else result.recording.datum)
    count = len(result.landmarks)
    return f"Wrote {path} ({count:,} landmark{'s' * (count > 1)}, {_precision(result)}){_remark(kept)}"


def _remark(kept: Path | None) -> str:
    return f"; the earlier one is now {kept.name}" if kept else ""


def _size(grid: Grid) -> str:
    height, width = grid.cells.shape
    return f"{width * grid.resolution:.0f} by {height * grid.resolution:.0f} m"


def _precision(result: Run) -> str:
    return f"median sigma {length_text(median(mark.sigma for mark in result.landmarks))}"
