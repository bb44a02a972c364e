"""The localizer, fed by hand."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import cast

import numpy as np

from odometry_ros.api import arguments
from odometry_ros.api.arguments import Array, File, Rows
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND, Landmark, OdometrySample, Reading, Status
from odometry_ros.core.settings import load
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.state import POSE
from odometry_ros.formats.ros.mounts import MountSettings


@dataclass(frozen=True, eq=False, kw_only=True)
class Update:
    """The pose's part of one Kalman update, in which m numbers were measured."""

    time: float
    labels: list[tuple[int, str]]
    """For each measured number: the landmark's id, and "range" or "bearing"."""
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


class Localizer:
    """The localizer of `landmark_ekf`. `settings` are its parameters, and win over the file `params`."""

    def __init__(self, landmarks: Rows = (), *, params: File | None = None, **settings: object) -> None:
        values = arguments.parameters(params, settings, LocalizerSettings, MountSettings).of("landmark_ekf")
        self._mount = Pose(*load(MountSettings, values).sensor_pose)
        self._map = arguments.landmark_map(landmarks)
        self._timeline = make_timeline(load(LocalizerSettings, values), self._map)

    def add_odometry(self, time: float, pose: Iterable[float]) -> None:
        """The (x, y, yaw) that odometry reports, in its own frame. Times are seconds, and must increase."""
        stamp, present = arguments.stamp(time), self._timeline.present
        if present is not None and stamp <= present:
            raise InputError(f"odometry at {time} s follows that at {present / SECOND} s; give it in order")
        self._timeline.add(OdometrySample(stamp, Pose(*arguments.numbers(pose, "pose", "(x, y, yaw)", 3))))
        self._timeline.take_settled()

    def add_sightings(self, time: float, sightings: Rows) -> None:
        """All that the sensor saw at one instant. It takes effect once the odometry has reached `time`."""
        if not self._timeline.add(
            Reading(arguments.stamp(time), arguments.sightings(sightings), self._mount)
        ):
            raise InputError(f"sightings at {time} s are too far from the newest odometry; raise history")

    @property
    def pose(self) -> Pose | None:
        """On the map, at the newest odometry. None while the status is "waiting"."""
        return self._timeline.estimate.pose if self._timeline.estimate else None

    @property
    def covariance(self) -> Array | None:
        """Of the pose, 3 x 3. None while the status is "waiting"."""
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
        """None until sightings have been used."""
        if not (last := self._timeline.localizer.innovation):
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
