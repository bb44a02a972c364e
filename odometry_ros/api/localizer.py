"""The localizer, fed by hand."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from odometry_ros.api import arguments
from odometry_ros.api.arguments import Array, File, Rows
from odometry_ros.api.values import Scan, fix_event, scan_event
from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND, Landmark, OdometrySample, Reading, Status
from odometry_ros.core.settings import Settings, load, setting
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.state import POSE
from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.datum import settled_datum
from odometry_ros.inputs.sensors.fixes import from_row_in_degrees
from odometry_ros.inputs.with_map import read_walls_to_match


@dataclass(frozen=True, eq=False, kw_only=True)
class Update:
    """The pose's part of one Kalman update, in which m numbers were measured."""

    time: float
    labels: list[tuple[int, str]]
    """Each measured number has its landmark's id, and "range" or "bearing"."""
    prior_pose: Pose
    prior_covariance: Array
    """P before the update, 3 x 3."""
    innovation: Array
    """Measured minus expected, m."""
    jacobian: Array
    """H, m x 3."""
    innovation_covariance: Array
    """S, m x m. It includes the doubt about the calibration, and the weight given to outliers."""
    gain: Array
    """K, 3 x m."""


@dataclass(frozen=True)
class _GridSettings(Settings):
    map_file: str = setting("", "The map_server map that scans are matched to.")


class Localizer:
    """The localizer of `landmark_ekf`. `settings` are its parameters, and win over the file `params`."""

    def __init__(self, landmarks: Rows = (), *, params: File | None = None, **settings: object) -> None:
        given = arguments.parameters(params, settings, LocalizerSettings, MountSettings, _GridSettings)
        node = load(LandmarkEkfParameters, given.of("landmark_ekf"))
        self._mount = Pose(*node.mount.sensor_pose)
        self._map = arguments.landmark_map(landmarks)
        grid_file = arguments.file(node.map_file) if node.map_file else None
        localizer = replace(node.localizer, datum=settled_datum(node.localizer.datum, None, grid_file))
        self._walls = read_walls_to_match(grid_file)[1] if grid_file and localizer.match_scans else None
        has_stored_map = bool(self._map or grid_file)
        self._context = Context(node.frames, node.mount, fixes=localizer, has_stored_map=has_stored_map)
        self._timeline = make_timeline(localizer, self._map)

    def add_odometry(self, time: float, pose: Iterable[float]) -> None:
        """The (x, y, yaw) that odometry reports, in its own frame. Times are seconds, and must increase."""
        stamp = arguments.stamp(time)
        present = self._timeline.present
        if present is not None and stamp <= present:
            raise InputError(f"odometry at {time} s follows that at {present / SECOND} s; give it in order")
        self._timeline.add(OdometrySample(stamp, Pose(*arguments.numbers(pose, "pose", "(x, y, yaw)", 3))))
        self._timeline.take_settled()

    def add_sightings(self, time: float, sightings: Rows) -> None:
        """All that the sensor saw at one instant. It takes effect once the odometry has reached `time`."""
        reading = Reading(arguments.stamp(time), arguments.sightings(sightings), self._mount)
        self._add(reading, f"sightings at {time} s are")

    def add_fix(self, time: float, fix: Iterable[float]) -> None:
        """Add a position on the map: a `Fix`, or just (x, y)."""
        self._add(fix_event(arguments.stamp(time), fix, self._context), f"the fix at {time} s is")

    def add_gnss(self, time: float, latitude: float, longitude: float, sigma: float = 0.0) -> None:
        """Add a fix in degrees, with its sigma in metres. The datum places it on the map."""
        *place, sigma = arguments.numbers(
            (latitude, longitude, sigma), "fix", "(latitude, longitude, sigma)", 3
        )
        if abs(place[0]) > 90 or abs(place[1]) > 360 or not any(place) or sigma < 0:
            raise InputError(
                f"the fix is {place}, with sigma {sigma:g}; give a place on Earth, latitude first"
            )
        row = arguments.stamp(time), *place, math.nan, sigma, 0.0
        self._add(from_row_in_degrees(row, self._context), f"the fix at {time} s is")

    def add_scan(self, time: float, scan: Scan) -> None:
        """Match a scan to `map_file`. The time is its first beam's, and the laser is at `sensor_pose`."""
        if self._walls is None:
            raise InputError("there is no map to match scans to; give the Localizer a map_file")
        event = scan_event(arguments.stamp(time), scan, self._mount, self._walls)
        self._add(event, f"the scan at {time} s is")

    @property
    def pose(self) -> Pose | None:
        """On the map, at the newest odometry. None while the status is "waiting"."""
        return self._timeline.estimate.pose if self._timeline.estimate else None

    @property
    def covariance(self) -> Array | None:
        """Return the pose's covariance, 3 x 3. None while the status is "waiting"."""
        return np.array(self._timeline.estimate.covariance.rows()) if self._timeline.estimate else None

    @property
    def status(self) -> str:
        """One of "waiting", "tracking", "dead_reckoning" and "lost"."""
        return (self._timeline.estimate.status if self._timeline.estimate else Status.WAITING).value

    @property
    def landmarks(self) -> list[Landmark]:
        """The map, with all that `mapping=True` has added to it."""
        return [*self._map, *self._timeline.localizer.bank.belief.landmarks()]

    @property
    def last_update(self) -> Update | None:
        """It is None unless the newest update was by sightings."""
        last = self._timeline.localizer.innovation
        if not last or not isinstance(last.measurements[0], RangeBearing):
            return None
        seen = cast(list[RangeBearing], last.measurements)
        return Update(
            time=seen[0].stamp / SECOND,
            labels=[
                (one.landmark.id, axis)
                for one in seen
                for axis in ["range"] * one.ranged + ["bearing"] * one.aimed
            ],
            prior_pose=last.belief.pose,
            prior_covariance=last.belief.covariance[POSE, POSE].copy(),
            innovation=last.errors.copy(),
            jacobian=last.jacobian[:, POSE].copy(),
            innovation_covariance=last.predicted + np.diag(last.noise),
            gain=last.cross[POSE] @ last.inverse,
        )

    def _add(self, event: Any, subject: str) -> None:
        if not self._timeline.add(event):
            raise InputError(f"{subject} too far from the newest odometry; raise history")
