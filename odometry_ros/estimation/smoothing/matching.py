"""Say which landmark each sighting shows, now that the whole track is known."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import UNKNOWN_ID, Decision, Landmark, Outcome, Reading, Sighting
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.smoothing.keyframes import KeyframeEvent
from odometry_ros.estimation.smoothing.smoother import Factor, Smoother

# A sighting with no id is tried against so many of the nearest landmarks.
_CANDIDATES = 3


class _Pairing(NamedTuple):
    score: float
    landmark_id: int
    factor: Factor


def as_filtered(smoother: Smoother, landmarks: Sequence[Landmark]) -> list[Factor]:
    """Match each sighting by its id, or else as the filter matched it."""
    by_id = {mark.id: mark for mark in landmarks}
    factors = [_factor(smoother, source, decision, by_id) for source, decision in usable(smoother)]
    return [factor for factor in factors if factor]


def revised(smoother: Smoother, landmarks: Sequence[Landmark]) -> list[Factor]:
    """Drop the outliers, and match each sighting with no id to the landmark that now fits it best."""
    threshold = smoother.localizer.settings.outlier_threshold
    factors = []
    for factor, (_, score) in zip(smoother.factors, smoother.misfits(), strict=True):
        if score <= threshold and not _is_unnamed(factor.decision):
            factors.append(factor)
    if landmarks:
        factors += _nearest_neighbours(smoother, LandmarkMap(landmarks))
    return factors


def _nearest_neighbours(smoother: Smoother, known: LandmarkMap) -> list[Factor]:
    """Match greedily. Each sighting gets one landmark, and each landmark one sighting of a reading."""
    options: list[_Pairing] = []
    for source, decision, seen, place in placed(smoother):
        if _is_unnamed(decision):
            options += _options(smoother, Factor(source, decision, seen), place, known)
    options.sort(key=lambda option: option.score)
    taken: set[object] = set()
    factors = []
    for score, landmark_id, factor in options:
        sighting = id(factor.decision)
        landmark_in_reading = id(factor.source), landmark_id
        if score <= DISAGREES and sighting not in taken and landmark_in_reading not in taken:
            taken.add(sighting)
            taken.add(landmark_in_reading)
            factors.append(factor)
    return factors


def usable(smoother: Smoother) -> Iterator[tuple[KeyframeEvent, Decision]]:
    """Yield each measurement that has a pose, and is new evidence."""
    for source in smoother.frames.events:
        if source.key < smoother.guess.lost_from:
            yield from ((source, one) for one in source.decisions if one.outcome is not Outcome.REPEATED)


def placed(smoother: Smoother) -> Iterator[tuple[KeyframeEvent, Decision, RangeBearing, tuple[float, float]]]:
    """Yield each sighting that has both range and bearing, and where on the map it points."""
    for source, one in usable(smoother):
        if isinstance(source.event, Reading) and not math.isnan(one.measured.range + one.measured.bearing):
            seen = smoother.filtered.sensor_of(source.event).measurement(one.stamp, one.measured, source.view)
            errors = smoother.values(seen.blocks()[0], source.key).tolist()
            yield source, one, seen, seen.place(Pose(*smoother.poses[source.key].tolist()), errors)


def _factor(
    smoother: Smoother, source: KeyframeEvent, decision: Decision, by_id: Mapping[int, Landmark]
) -> Factor | None:
    if not isinstance(source.event, Reading):
        return Factor(source, decision, decision.measured)
    sighting = decision.measured
    landmark = by_id.get(decision.landmark_id if sighting.id == UNKNOWN_ID else sighting.id)
    if landmark is None:
        return None
    sensor = smoother.filtered.sensor_of(source.event)
    seen = sensor.measurement(decision.stamp, sighting, source.view, landmark, smoother.poses[source.key])
    return Factor(source, decision, seen)


def _is_unnamed(decision: Decision) -> bool:
    seen = decision.measured
    return isinstance(seen, Sighting) and seen.id == UNKNOWN_ID and not math.isnan(seen.range + seen.bearing)


def _options(
    smoother: Smoother, factor: Factor, place: tuple[float, float], known: LandmarkMap
) -> Iterator[_Pairing]:
    """Score the sighting against the landmarks nearest to the place at which it points."""
    assert isinstance(factor.measurement, RangeBearing)
    pose = smoother.poses[factor.source.key].tolist()
    errors = smoother.values(factor.measurement.blocks()[0], factor.source.key).tolist()
    for landmark in known.nearest(*place, _CANDIDATES):
        seen = factor.measurement.of(landmark)
        sigma = 0.0 if smoother.mapping else landmark.sigma
        score = 0.0
        for residual in seen.compare(pose, [errors, (0.0, 0.0), (landmark.x, landmark.y)]):
            *_, by_range_state, by_bearing_state, by_x, by_y = residual.jacobian
            unknown = math.hypot(by_range_state, by_bearing_state, sigma * math.hypot(by_x, by_y))
            error = math.remainder(residual.error, math.tau) if residual.angular else residual.error
            score += error**2 / (residual.variance + unknown**2)
        yield _Pairing(score, landmark.id, factor._replace(measurement=seen))
