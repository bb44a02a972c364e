"""Replay a whole run, or make a map from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from odometry_ros.api import arguments
from odometry_ros.api.arguments import Array, File, Rows
from odometry_ros.api.simulation import Simulation, add_scans, recorded
from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.progress import unseen
from odometry_ros.core.records import SECOND, Landmark
from odometry_ros.core.settings import load, path_of
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.parameters import Parameters
from odometry_ros.formats.ros.tags import TagSettings
from odometry_ros.formats.saving import saving_into
from odometry_ros.inputs.recording import Recording, TopicChoice
from odometry_ros.inputs.sources import SOURCES
from odometry_ros.inputs.with_map import read_walls_to_match
from odometry_ros.offline import map_making, smoothing
from odometry_ros.offline.job_input import landmarks_path, read_input
from odometry_ros.offline.map_making import MAPPING, MadeMap
from odometry_ros.offline.replay import Run, localise
from odometry_ros.offline.summary import assess
from odometry_ros.perception.features import FeatureSettings
from odometry_ros.perception.tag_settings import PrintedTagSettings
from odometry_ros.wheels.dead_reckoning import OdometrySettings

_SETTINGS = LandmarkEkfParameters, OdometrySettings, TagSettings, PrintedTagSettings, FeatureSettings


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """The result of a replay, with a row for each of n estimates. A pose is x, y and yaw."""

    times: Array
    poses: Array
    covariances: Array
    """n x 3 x 3"""
    dead_reckoning: Array
    """Odometry alone, from the first pose on."""
    truth: Array
    """NaN where it is not known."""
    summary: dict[str, Any]
    """What summary.json would hold."""


class Map:
    """What `make_map` has made. The grid's values are None if there were no scans."""

    def __init__(self, made: MadeMap) -> None:
        self._made = made
        grid = made.grid_map.grid if made.grid_map else None
        self.track: Track = _track(made.run)
        self.landmarks: list[Landmark] = list(made.run.landmarks)
        self.cells: Any = grid.cells if grid else None
        """As in nav_msgs/OccupancyGrid, 0 is free, 100 occupied and -1 unknown. Rows run along x."""
        self.resolution: float | None = grid.resolution if grid else None
        self.origin: Pose | None = grid.origin if grid else None
        """This is the outer corner of the first cell."""

    def save(self, folder: File) -> None:
        """Write map.yaml and landmarks.csv as the command `map` does. Earlier ones get numbered names."""
        out = arguments.file(folder)
        try:
            out.mkdir(parents=True, exist_ok=True)
            with saving_into(out) as batch:
                map_making.save_map(batch, self._made)
        except OSError as error:
            raise InputError(f"cannot write into {out} ({error.strerror}); give another folder") from None


def replay(
    source: File | Simulation,
    landmarks: Rows | None = None,
    *,
    smooth: bool = False,
    topics: Mapping[str, str] | None = None,
    params: File | None = None,
    **settings: object,
) -> Track:
    """Localise on a bag, a log folder or a simulation, as the command `replay` does.

    The map is its own unless given.
    """
    given = arguments.parameters(params, settings, *_SETTINGS)
    choice = _topic_choice(topics)
    known = None if landmarks is None else arguments.landmark_map(landmarks)
    if isinstance(source, Simulation):
        node, recording = _read_simulation(source, given)
        path = path_of(node.map.landmarks_file) if node.map.landmarks_file else None
        if known is None and not path:
            known = arguments.landmark_map(source.landmarks)
    else:
        _, node, recording = read_input(arguments.file(source), given, choice, landmarks=known)
        path = landmarks_path(None, node, recording.path)
    if known is None:
        known = read_landmarks(arguments.file(path), node.localizer.datum) if path else []
    if recording.has_sightings and not (known or node.localizer.mapping):
        result = "they are not used" if recording.measurements else "this is dead reckoning"
        recording.warnings.append(f"there are sightings but no map, so {result}; give landmarks")
    run = localise(recording, node.localizer, known)
    return _track(smoothing.smooth(run) if smooth and run.estimates else run)


def make_map(
    source: File | Simulation,
    *,
    topics: Mapping[str, str] | None = None,
    params: File | None = None,
    **settings: object,
) -> Map:
    """Make an occupancy grid from the scans, and landmarks from the sightings, as the command `map` does."""
    given = arguments.parameters(params, settings, *_SETTINGS)
    choice = _topic_choice(topics)
    if isinstance(source, Simulation):
        node = load(LandmarkEkfParameters, given.of("landmark_ekf") | MAPPING)
        recording = recorded(source, node)
        if source.scans:
            add_scans(recording, source, node, None)
    else:
        _, node, recording = read_input(arguments.file(source), given, choice, fixed=MAPPING, draws_map=True)
    map_making.check_sensors(recording)
    made = map_making.make_map(recording, node, unseen)
    if made.is_empty:
        raise InputError(
            f"{recording.path}: nothing was seen often enough in one place; drive past more slowly"
        )
    return Map(made)


def _topic_choice(topics: Mapping[str, str] | None) -> TopicChoice:
    names = [each.name for each in SOURCES]
    if topics and not (isinstance(topics, Mapping) and {*topics} <= {*names}):
        raise InputError(f"topics is {topics!r}; give a dict with keys from {names}")
    return TopicChoice(topics or {})


def _read_simulation(run: Simulation, given: Parameters) -> tuple[LandmarkEkfParameters, Recording]:
    node = load(LandmarkEkfParameters, given.of("landmark_ekf"))
    recording = recorded(run, node)
    wants_scans = bool(node.map_file and node.localizer.match_scans)
    if wants_scans and run.scans:
        recording.grid, walls = read_walls_to_match(path_of(node.map_file))
        add_scans(recording, run, node, walls)
    elif wants_scans:
        recording.warnings.append("there are no scans to match to map_file; simulate with a walls_file")
    localizer = replace(node.localizer, match_scans="scans" in recording.sources)
    return replace(node, localizer=localizer), recording


def _track(run: Run) -> Track:
    track, _, judgement, summary = assess(run)
    if not track:
        raise InputError(
            f"{run.recording.path}: the localiser never found a pose. {judgement.problems[0].remedy}"
        )
    return Track(
        times=track.times + track.start / SECOND,
        poses=track.poses,
        covariances=track.covariances,
        dead_reckoning=track.dead_reckoning,
        truth=track.truth,
        summary=summary,
    )
