"""Make a map from a recording, and save it. The command `map` and the Python API both do it here."""

import math
from typing import NamedTuple

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.progress import Progress
from odometry_ros.core.records import UNKNOWN_ID
from odometry_ros.formats.maps import write_landmarks
from odometry_ros.formats.occupancy import write_map
from odometry_ros.formats.saving import SaveBatch
from odometry_ros.formats.tables.trajectories import write_scan_poses
from odometry_ros.inputs.recording import Recording
from odometry_ros.offline.grid_mapping import GridMap, make_grid_map
from odometry_ros.offline.replay import Run
from odometry_ros.offline.smoothing import make_landmark_map

MAPPING: dict[str, object] = {"mapping": True, "filter": "ekf", "match_scans": False}
"""The localiser's parameters that making a map decides."""


class MadeMap(NamedTuple):
    run: Run
    """It holds the track and the landmarks."""
    grid_map: GridMap | None
    """It is None if there were no scans."""

    @property
    def is_empty(self) -> bool:
        return not (self.grid_map or self.run.landmarks)


def check_sensors(recording: Recording) -> None:
    """Refuse a recording from which no map can be made."""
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


def make_map(recording: Recording, settings: LandmarkEkfParameters, progress: Progress) -> MadeMap:
    if recording.draws_map:
        grid_map = make_grid_map(recording, settings.localizer, settings.map_resolution, progress)
        return MadeMap(grid_map.run, grid_map)
    return MadeMap(make_landmark_map(recording, settings.localizer, progress), None)


def save_map(batch: SaveBatch, made: MadeMap) -> None:
    run = made.run
    if made.grid_map:
        write_map(batch.guarded("map.yaml"), made.grid_map.grid, run.recording.datum)
        write_scan_poses(batch.scratch, made.grid_map.scan_poses)
    if run.landmarks:
        sizes = run.recording.tag_sizes
        landmarks = [mark._replace(size=sizes.get(mark.id, 0.0)) for mark in run.landmarks]
        # Metres from the first fix would mean nothing to the next run.
        datum = () if run.settings.datum else run.recording.datum
        write_landmarks(batch.guarded("landmarks.csv"), landmarks, datum)
