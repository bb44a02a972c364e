"""The table of sources in; the pose on the map, its status and map -> odom out."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import ORIGIN
from odometry_ros.core.records import (
    SECOND,
    Decision,
    GivenPose,
    Landmark,
    OdometrySample,
    Reading,
    Status,
)
from odometry_ros.core.settings import path_of
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.calibration import as_parameters, doubts_as_parameters
from odometry_ros.estimation.findings import learned_belief, sentences
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.sensors.scans.sensor import loop_corrections
from odometry_ros.formats.maps import read_landmarks, write_landmarks
from odometry_ros.formats.parameters import write_parameters
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.inputs.datum import settled_datum
from odometry_ros.nodes.localization.datum import DatumPublisher
from odometry_ros.nodes.localization.easing import Easing
from odometry_ros.nodes.localization.estimates import EstimatePublisher
from odometry_ros.nodes.localization.health import LocalizerHealth
from odometry_ros.nodes.localization.mapping import LiveMapping
from odometry_ros.nodes.localization.markers import MarkerPublisher
from odometry_ros.nodes.localization.picture import PicturePublisher
from odometry_ros.nodes.localization.sources import SourceSubscriber
from odometry_ros.nodes.localization.walls import open_map
from odometry_ros.nodes.support.base import LATCHED, OK, WARN, BaseNode, Health
from odometry_ros.nodes.support.datum import MapOrigin
from odometry_ros.nodes.support.gyro_flag import gyro_flag_topic
from odometry_ros.nodes.support.saving import save

_SILENCE = 2.0


class LandmarkEkf(BaseNode[LandmarkEkfParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("landmark_ekf", LandmarkEkfParameters, **options)
        file = self.settings.map.landmarks_file
        frames = self.settings.frames
        landmarks_file = path_of(file) if file else None
        grid_file = path_of(self.settings.map_file) if self.settings.map_file else None
        datum = settled_datum(self.settings.localizer.datum, landmarks_file, grid_file)
        self._landmarks = read_landmarks(landmarks_file, datum) if landmarks_file else []
        self._output = EstimatePublisher(self, self.settings)
        self._markers = MarkerPublisher(self, frames.map_frame, self._whole_map)
        localizer = replace(self.settings.localizer, datum=datum)
        self._mapping = LiveMapping(self) if localizer.mapping and localizer.match_scans else None
        has_map = self.settings.map_file or localizer.match_scans
        walls = open_map(self) if has_map and not self._mapping else None
        has_stored_map = bool(self._landmarks or (self._mapping.has_map if self._mapping else has_map))
        self._sources = SourceSubscriber(
            self,
            frames,
            self.settings.mount,
            localizer,
            self._on_event,
            walls,
            draws_map=bool(self._mapping),
            has_stored_map=has_stored_map,
        )
        is_first_fix = localizer.use_gnss and not (datum or has_stored_map)
        self._datum_output = DatumPublisher(self, MapOrigin(datum, is_first_fix))
        self._saved_landmarks = self._landmarks
        self._picture = PicturePublisher(self, self._whole_map)
        self._has_gyro = False
        self.subscribe(Bool, gyro_flag_topic(self), self._on_gyro_flag, LATCHED)
        self.start_afresh()
        self.every(0.2, self._tick)
        self._folder = path_of(self.settings.saving.save_folder)
        self.serve("~/save_map", self._save_map)
        self.serve(
            "~/save_calibration", lambda: save(self._folder / "calibration.yaml", self._write_calibration)
        )
        self.owned.callback(self._save_unsaved_map)

    def start_afresh(self) -> None:
        is_new_map = bool(self._mapping and not self._mapping.has_map)
        self._timeline = make_timeline(
            self.settings.localizer, self._landmarks, live=True, draws_map=is_new_map
        )
        self._easing = Easing()
        if self._mapping:
            self._mapping.start_afresh()
        self._health = LocalizerHealth(self, self._timeline)
        self._odometry_at: int | None = None
        self._mount = ORIGIN
        self._heard_at = time.monotonic()
        self._sources.start_afresh()
        self._output.start_afresh()

    def health(self) -> Health:
        self._sources.look()
        level, message, values = self._health.report(self._output.status)
        values |= self._datum()
        if time.monotonic() - self._heard_at > _SILENCE:
            return Health(WARN, self.explain_silence("odom", "no odometry arrives on odom"), values)
        if level == OK and self._mapping and self._mapping.size_problem:
            return Health(WARN, f"{message}, but {self._mapping.size_problem}", values)
        return Health(level, message, values)

    def _on_event(self, event: Any, message: Any) -> None:
        self._datum_output.update(self._sources.datum)
        if isinstance(event, OdometrySample):
            self._on_odometry(event._replace(has_gyro=self._has_gyro), message)
        elif isinstance(event, GivenPose):
            self._timeline.give_pose_now(event)
            if self._mapping:
                self._mapping.hear_given_pose()
        elif isinstance(event, LaserScan) and self._mapping:
            self._mapping.hear(event)
        else:
            self._timeline.add(event, clock=self.now())
        if self._mapping:
            self._mapping.work(self._timeline, self._output.status)
        if isinstance(event, Reading):
            self._mount = event.mount
        for result in self._timeline.take_settled():
            if isinstance(result, Decision):
                self._health.count(result)

    def _on_gyro_flag(self, message: Bool) -> None:
        self._has_gyro = message.data

    def _on_odometry(self, sample: OdometrySample, message: Odometry) -> None:
        if frame_of(message) not in ("", self.settings.frames.odom_frame):
            self.warn("frame", f"odom is in the frame '{frame_of(message)}'; set odom_frame to that name")
        if (child := message.child_frame_id.lstrip("/")) not in ("", self.settings.frames.base_frame):
            self.warn("base", f"odom is of the frame '{child}'; set base_frame to that name")
        self._heard_at = time.monotonic()
        self._odometry_at = None
        if not self._timeline.add(sample):
            raise InputError("its stamp repeats, or is older than the history; check the publisher's clock")
        if sample.stamp == self._timeline.present and not self._sources.backlog.stale:
            estimate = None if self._health.awaits_first_fix() else self._timeline.estimate
            if estimate and self._mapping:
                estimate = self._easing.eased(estimate, loop_corrections(self._timeline.localizer.sensors))
            self._output.publish(estimate, message)

    def _datum(self) -> dict[str, object]:
        return {"datum": list(self._sources.datum)} if self._sources.datum else {}

    def _whole_map(self) -> list[Landmark]:
        return [*self._landmarks, *self._timeline.localizer.bank.belief.landmarks()]

    def _save_map(self) -> str:
        """Save the grid and the landmarks. If one of them cannot be saved, the other still is."""
        savers: list[Callable[[], str]] = []
        if self._mapping:
            savers.append(partial(self._mapping.save, self._sources.datum))
        if self._whole_map():
            savers.append(self._save_landmarks)
        if not savers:
            raise InputError("no landmark has been mapped; set mapping to true, and show the robot some")
        places = []
        failures = []
        for saver in savers:
            try:
                places.append(saver())
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError(f"{failures[0]}. Only {places[0]} was saved" if places else failures[0])
        return " and ".join(places)

    def _save_landmarks(self) -> str:
        landmarks = self._whole_map()
        # Metres would mean nothing to the next run, unless the parameter fixes their origin.
        datum = () if self.settings.localizer.datum else self._sources.datum
        place = save(
            self._folder / "landmarks.csv", partial(write_landmarks, landmarks=landmarks, datum=datum)
        )
        self._saved_landmarks = landmarks
        return place

    def _save_unsaved_map(self) -> None:
        """The node is ending. Its logger may be gone, so this prints."""
        new_ids = {each.id for each in self._whole_map()} - {each.id for each in self._saved_landmarks}
        if new_ids or (self._mapping and self._mapping.is_unsaved):
            try:
                print(
                    f"landmark_ekf: the map was not saved yet, and is now in {self._save_map()}", flush=True
                )
            except InputError as error:
                print(f"landmark_ekf: the map is lost: {error}", file=sys.stderr)

    def _write_calibration(self, path: Path) -> None:
        remarks = "\n".join(
            [
                "Learned by landmark_ekf. It holds for the same wheel and sensor settings.",
                *sentences(self._timeline.localizer),
            ]
        )
        known = learned_belief(self._timeline.localizer), self.settings.localizer
        write_parameters(path, as_parameters(*known) | doubts_as_parameters(*known) | self._datum(), remarks)

    def _tick(self) -> None:
        """The silence is timed by the node's clock, so that a paused simulation changes nothing."""
        self._odometry_at = self._odometry_at or self.now()
        if self.now() - self._odometry_at > _SILENCE * SECOND:
            self._output.set_status(Status.WAITING)
        self._markers.publish(self._timeline.estimate, self._mount, self._timeline.newest_sightings())
        self._picture.publish(self._timeline, self._mount)
