"""Put the engine and the sensors together. This is the only place that knows both."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from odometry_ros.core.records import Landmark, Reading
from odometry_ros.estimation.calibration import NewMap, starting_belief
from odometry_ros.estimation.diagnosis.setups import KnownErrors
from odometry_ros.estimation.engine.localizer import Localizer, MapSite
from odometry_ros.estimation.engine.timeline import Timeline
from odometry_ros.estimation.sensor import Sensor
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.estimation.sensors.fixes.sensor import FixSensor
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.mapping import Mapper
from odometry_ros.estimation.sensors.landmarks.sensor import LandmarkSensor
from odometry_ros.estimation.sensors.plain import PlainSensor
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.sensors.scans.sensor import ScanSensor
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.state import Belief


def make_timeline(
    settings: LocalizerSettings,
    landmarks: Sequence[Landmark],
    live: bool = False,
    has_fixes: bool | None = None,
    draws_map: bool = False,
) -> Timeline:
    """A live robot may have been restarted while it drove, so its start pose is less sure."""
    return Timeline(make_localizer(settings, landmarks, has_fixes, draws_map), known_errors(settings), live)


def make_localizer(
    settings: LocalizerSettings,
    landmarks: Sequence[Landmark],
    has_fixes: bool | None = None,
    draws_map: bool = False,
) -> Localizer:
    """A recording knows whether it `has_fixes`. Live, only the settings can announce them.

    A laser that `draws_map` from nothing cannot find the robot on it.
    """
    known = LandmarkMap(landmarks)
    is_new_map = settings.mapping and not landmarks
    expects_fixes = settings.use_gnss if has_fixes is None else has_fixes
    locatable = bool(landmarks) or expects_fixes or (settings.match_scans and not draws_map)
    belief = starting_belief(settings, NewMap() if is_new_map else None)
    if settings.mapping or settings.filter == "particle":
        settings = replace(settings, max_hypotheses=1)
    site = MapSite(locatable, is_new_map, known.anywhere)
    return Localizer(settings, belief, site, partial(_new_sensor, settings, known))


def known_errors(settings: LocalizerSettings) -> KnownErrors:
    return KnownErrors(settings.odometry_distance_scale, settings.odometry_turn_scale)


def _new_sensor(
    settings: LocalizerSettings, landmarks: LandmarkMap, event: Any, earlier: int, belief: Belief
) -> Sensor:
    """Make the sensor for the first event of a kind and frame. `earlier` sensors of that kind exist."""
    if isinstance(event, Reading):
        mapper = Mapper.beside(landmarks, settings.max_landmarks, earlier) if settings.mapping else None
        return LandmarkSensor.of(event, settings, settings.self_calibration, landmarks, belief, mapper)
    if isinstance(event, Fix):
        return FixSensor.of(event, settings, belief)
    if isinstance(event, LaserScan):
        return ScanSensor.of(event, belief)
    return PlainSensor.of(event, belief)
