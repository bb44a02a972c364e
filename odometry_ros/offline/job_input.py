"""Read what replay, tune and map work on: the settings, the recording and the landmark map."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.catalogue.wheel_odometry import WheelOdometryParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.progress import Progress, unseen
from odometry_ros.core.records import Landmark
from odometry_ros.core.settings import load, path_of
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.parameters import Parameters
from odometry_ros.formats.ros.tags import TagSettings
from odometry_ros.inputs.datum import settled_datum
from odometry_ros.inputs.log_folder import log_file
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions, Recording, TopicChoice
from odometry_ros.wheels.dead_reckoning import OdometrySettings


class Input(NamedTuple):
    wheels: OdometrySettings
    settings: LandmarkEkfParameters
    recording: Recording


def read_input(
    source: Path,
    parameters: Parameters,
    topics: TopicChoice,
    progress: Progress = unseen,
    fixed: Mapping[str, object] | None = None,
    grid_file: Path | None = None,
    landmarks: Path | Sequence[Landmark] | None = None,
    draws_map: bool = False,
) -> Input:
    """`fixed` are the localiser's parameters that the command decides, whatever the user gave.

    Scans are matched to `grid_file`, a map_server map, or else to the parameter `map_file`. `landmarks` is
    the landmark map or its file, if the user gave it in another way than by a parameter. If the command
    `draws_map`, the scans are read for that.
    """
    wheels = load(WheelOdometryParameters, parameters.of("wheel_odometry")).odometry
    settings = load(LandmarkEkfParameters, {**parameters.of("landmark_ekf"), **(fixed or {})})
    tags = load(TagSettings, parameters.of("landmark_bridge"))
    chart = landmarks_path(None, settings, source) if landmarks is None else landmarks
    stored_grid = grid_file or (path_of(settings.map_file) if settings.map_file else None)
    if not draws_map:
        stored_landmarks = chart if isinstance(chart, Path) else None
        datum = settled_datum(settings.localizer.datum, stored_landmarks, stored_grid)
        settings = replace(settings, localizer=replace(settings.localizer, datum=datum))
    options = ReadOptions(
        wheels,
        settings.mount,
        settings.frames,
        topics,
        progress,
        tags,
        settings.localizer,
        draws_map=draws_map,
        has_stored_map=bool(chart or stored_grid) and not draws_map,
        wants_landmarks=chart is not None or settings.localizer.mapping,
        parameters=parameters.of,
        landmarks=partial(_landmarks_of, chart),
    )
    if grid_file or (settings.map_file and settings.localizer.match_scans):
        from odometry_ros.inputs.with_map import read_with_map  # only scans need scipy

        recording = read_with_map(source, options, grid_file or path_of(settings.map_file))
    else:
        recording = read_recording(source, options)
    has_scans = "scans" in recording.sources
    if grid_file and not has_scans:
        raise InputError(f"{source}: it has no LaserScan to match to --map; give a bag that has a scan topic")
    if recording.grid and not has_scans:
        recording.warnings.append("there is no LaserScan to match to map_file, so that map is only drawn")
    elif not has_scans and parameters.of("landmark_ekf").get("match_scans"):
        recording.warnings.append(
            "match_scans is set, but scans are matched only by replay or tune with --map or map_file"
        )
    localizer = replace(settings.localizer, match_scans=has_scans)
    return Input(wheels, replace(settings, localizer=localizer), recording)


def _landmarks_of(chart: Path | Sequence[Landmark] | None) -> Sequence[Landmark]:
    """A map that is about to be made has no file yet. A command that needs the file says so itself."""
    if isinstance(chart, Path):
        return read_landmarks(chart) if chart.is_file() else ()
    return chart or ()


def landmarks_path(option: Path | None, settings: LandmarkEkfParameters, source: Path) -> Path | None:
    """Return the landmark map's file: the option's, or else the parameter's, or else the log folder's."""
    named = path_of(settings.map.landmarks_file) if settings.map.landmarks_file else None
    return option or named or log_file(source, "landmarks.csv", "landmarks.yaml")
