"""Judge settings with no truth: blindfold a copy of the localiser, and let it predict the sightings."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from odometry_ros.core.records import SECOND, Decision, Reading
from odometry_ros.core.settings import entries, load
from odometry_ros.estimation.assembly import make_localizer
from odometry_ros.estimation.engine.localizer import Localizer
from odometry_ros.estimation.engine.stepper import Stepper
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.noise import student_t
from odometry_ros.estimation.noise.odometry import OdometryNoiseSettings
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.sensors.landmarks.noise import SensorNoise, SensorNoiseSettings
from odometry_ros.estimation.sensors.landmarks.sensor import LandmarkSensor, landmark_sensors
from odometry_ros.estimation.sensors.scans.model import ScanMatch
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.offline.excerpt import Excerpt

BLIND = 12
"""Seconds for which each copy goes without sightings, or longer if the recording has none by then."""
ODOMETRY_LEVELS = tuple(name for name, _, _ in entries(OdometryNoiseSettings()))
SENSOR_LEVELS = tuple(name for name, _, _ in entries(SensorNoiseSettings()))

# Settings that get the robot lost must not win by leaving the hard questions out.
_ANSWERED = 0.95
# In log-likelihood. A gain this small is no evidence, however steady it is.
_TRIFLE = 1.0


class Forecast(NamedTuple):
    """This tells how well one sighting was predicted.

    The errors are measured minus predicted, and NaN where nothing was measured.

    A scan's are those of its position and its heading.
    """

    stretch: int
    """Counts the copies. Forecasts of one stretch share their errors."""
    ahead: float
    """Seconds since the last reading that it was shown."""
    range_error: float
    bearing_error: float
    score: float
    """The errors' squared Mahalanobis length."""
    log_spread: float
    """The logarithm of their covariance's determinant."""
    weight: float
    """The sightings of one reading share a weight of 1."""
    axes: int

    def loss(self, margin: float) -> float:
        """The negative log-likelihood under Student's t, were the squared errors `margin` times larger."""
        return self.weight * (self.log_spread / 2 + student_t.cost(margin * self.score, self.axes))


class Trial(NamedTuple):
    forecasts: dict[tuple[int, int, bool], Forecast]
    """By stamp, place in the reading, and whether it was made blind."""
    localizer: Localizer
    """This is the localizer at the end of the run."""
    levels: dict[str, float]
    """The noise levels that the localiser settled on, by parameter."""
    persistence: float
    """From 0 for errors of sightings that are independent, to 1 for those that are mostly the same."""

    def lead(self, other: "Trial", margin: float) -> float:
        """Return by how many standard errors its forecasts beat the other's.

        Each stretch is one observation.
        """
        shared = [key for key in other.forecasts if key in self.forecasts]
        if len(shared) < _ANSWERED * len(other.forecasts):
            return -math.inf
        gains: dict[int, float] = defaultdict(float)
        for key in shared:
            theirs = other.forecasts[key]
            gains[theirs.stretch] += theirs.loss(margin) - self.forecasts[key].loss(margin)
        values = np.array([*gains.values()])
        return float(values.sum() / math.sqrt(len(values) * values.var() + _TRIFLE**2))


def trial(excerpt: Excerpt, values: Mapping[str, object]) -> Trial:
    """The stretches depend on the excerpt alone, so that two trials can be compared sighting by sighting."""
    settings = load(LocalizerSettings, values)
    forecaster = _Forecaster(make_localizer(settings, excerpt.landmarks), excerpt)
    stepper = Stepper(forecaster)
    blindfolded = None
    variances = []
    due = -math.inf
    for event in excerpt.events:
        if blindfolded and (not isinstance(event, Reading) or event.stamp in excerpt.questions):
            blindfolded.run((event,))
        stepper.run((event,))
        if forecaster.asked is not None and forecaster.asked >= due:
            due = forecaster.asked + BLIND * SECOND
            forecaster.stretch += 1
            blindfolded = stepper.copy()
            cast(_Forecaster, blindfolded.localizer).blind = True
            variances.append(_variances(forecaster, settings))
    settled = np.sqrt([*variances[len(variances) // 2 :], _variances(forecaster, settings)]).mean(axis=0)
    levels = dict(zip(ODOMETRY_LEVELS + SENSOR_LEVELS, settled.tolist(), strict=True))
    persistence = max(noise.persistence for noise in _sensor_noises(forecaster, settings))
    return Trial(forecaster.forecasts, forecaster, levels, persistence)


def _sensor_noises(localizer: Localizer, settings: LocalizerSettings) -> list[SensorNoise]:
    return [sensor.noise for sensor in landmark_sensors(localizer.sensors)] or [SensorNoise(settings)]


def _variances(localizer: Localizer, settings: LocalizerSettings) -> list[float]:
    """A sensor's levels start from one set of parameters, so those must cover the largest."""
    sensors = [noise.levels for noise in _sensor_noises(localizer, settings)]
    return [*localizer.odometry_noise.levels.variances, *np.max(sensors, axis=0).tolist()]


class _Forecaster(Localizer):
    """Notes what it expects of a reading before it takes that in. Its copies write into the same notes."""

    def __init__(self, fresh: Localizer, excerpt: Excerpt) -> None:
        vars(self).update(vars(fresh))
        self._questions = excerpt.questions
        self.forecasts: dict[tuple[int, int, bool], Forecast] = {}
        self.blind = False
        self.stretch = 0
        self.asked: int | None = None
        self._seen: int | None = None

    def correct(self, event: Any) -> list[Decision]:
        if isinstance(event, Reading | ScanMatch) and event.stamp in self._questions:
            self.asked = event.stamp
            if not self.judge.monitor.without_pose:
                self._forecast(event)
        if self.blind:
            return []
        self._seen = event.stamp
        return super().correct(event)

    def _forecast(self, event: Reading | ScanMatch) -> None:
        sensor = self.sensors.of(event, self.belief)
        moment = event.stamp - sensor.delay(self.belief)
        self.predict(moment)
        belief = self.bank.belief
        ahead = 0.0 if self._seen is None else (event.stamp - self._seen) / SECOND
        seen: Sequence[RangeBearing | ScanMatch]
        if isinstance(event, Reading):
            assert isinstance(sensor, LandmarkSensor)
            view = self.odometry.viewpoint(event.stamp, event.mount, moment)
            seen = [
                sensor.measurement(event.stamp, s, view, sensor.known.by_id[s.id], belief.mean)
                for s in event.sightings
            ]
        else:
            seen = [event]
        for index, (errors, spread) in enumerate(Innovation(belief, seen).parts):
            score, determinant = student_t.score_and_determinant(errors, spread)
            length, angle = seen[index].both(errors)
            weight = 1 / len(seen)
            key = event.stamp, index if isinstance(event, Reading) else -1, self.blind
            self.forecasts[key] = Forecast(
                self.stretch, ahead, length, angle, score, math.log(determinant), weight, len(errors)
            )
