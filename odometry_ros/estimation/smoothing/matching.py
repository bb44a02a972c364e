"""Say which landmark each sighting shows, now that the whole track is known."""

import math
from collections.abc import Iterator, Mapping, Sequence

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import UNKNOWN_ID, Decision, Landmark, Outcome, Reading, Sighting
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.smoothing.keyframes import Look
from odometry_ros.estimation.smoothing.smoother import Smoother, Tie

_CANDIDATES = 3


def as_filtered(smoother: Smoother, landmarks: Sequence[Landmark]) -> list[Tie]:
    """By id, or else as the filter matched them."""
    by_id = {mark.id: mark for mark in landmarks}
    return [tie for look, one in usable(smoother) if (tie := _tie(smoother, look, one, by_id))]


def revised(smoother: Smoother, landmarks: Sequence[Landmark]) -> list[Tie]:
    """Without the wild ones. A sighting with no id goes to the landmark that now fits it best."""
    known, threshold = LandmarkMap(landmarks), smoother.localizer.settings.outlier_threshold
    rows = zip(smoother.ties, smoother.misfits(), strict=True)
    ties = [tie for tie, (_, score) in rows if score <= threshold and not _open(tie.decision)]
    options = [
        option
        for look, one, seen, place in (placed(smoother) if len(known) else ())
        if _open(one)
        for option in _options(smoother, Tie(look, one, seen), place, known)
    ]
    taken: set[object] = set()
    for score, number, tie in sorted(options, key=lambda option: option[0]):
        if score <= DISAGREES and taken.isdisjoint(claims := (id(tie.decision), (id(tie.look), number))):
            taken.update(claims)
            ties.append(tie)
    return ties


def usable(smoother: Smoother) -> Iterator[tuple[Look, Decision]]:
    """Each measurement that has a pose, and is new evidence."""
    for look in smoother.frames.looks:
        if look.key < smoother.outline.lost_from:
            yield from ((look, one) for one in look.decisions if one.outcome is not Outcome.REPEATED)


def placed(smoother: Smoother) -> Iterator[tuple[Look, Decision, RangeBearing, tuple[float, float]]]:
    """Each sighting that has both range and bearing, and where on the map it points."""
    for look, one in usable(smoother):
        if isinstance(look.event, Reading) and not math.isnan(one.measured.range + one.measured.bearing):
            seen = smoother.filtered.sensor_of(look.event).measurement(one.stamp, one.measured, look.view)
            errors = smoother.values(seen.blocks()[0], look.key).tolist()
            yield look, one, seen, seen.place(Pose(*smoother.poses[look.key].tolist()), errors)


def _tie(smoother: Smoother, look: Look, decision: Decision, by_id: Mapping[int, Landmark]) -> Tie | None:
    if not isinstance(look.event, Reading):
        return Tie(look, decision, decision.measured)
    sighting, sensor = decision.measured, smoother.filtered.sensor_of(look.event)
    if not (landmark := by_id.get(decision.landmark_id if sighting.id == UNKNOWN_ID else sighting.id)):
        return None
    return Tie(
        look,
        decision,
        sensor.measurement(decision.stamp, sighting, look.view, landmark, smoother.poses[look.key]),
    )


def _open(decision: Decision) -> bool:
    seen = decision.measured
    return isinstance(seen, Sighting) and seen.id == UNKNOWN_ID and not math.isnan(seen.range + seen.bearing)


def _options(
    smoother: Smoother, tie: Tie, place: tuple[float, float], known: LandmarkMap
) -> Iterator[tuple[float, int, Tie]]:
    assert isinstance(tie.measurement, RangeBearing)
    pose, errors = (
        smoother.poses[tie.look.key].tolist(),
        smoother.values(tie.measurement.blocks()[0], tie.look.key).tolist(),
    )
    for landmark in known.nearest(*place, _CANDIDATES):
        seen, sigma = tie.measurement.of(landmark), 0.0 if smoother.mapping else landmark.sigma
        score = 0.0
        for error, variance, jacobian, angular in seen.compare(pose, [errors, (0.0, 0.0), landmark[1:3]]):
            variance += math.hypot(*jacobian[-4:-2], sigma * math.hypot(*jacobian[-2:])) ** 2
            score += (math.remainder(error, math.tau) if angular else error) ** 2 / variance
        yield score, landmark.id, tie._replace(measurement=seen)
