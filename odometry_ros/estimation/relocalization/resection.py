"""The pose that explains a set of measurements, such as ranges and bearings of identified landmarks.

Robust least squares runs from many starts at once. A second good minimum means an ambiguous layout.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import Covariance, Pose, compose, inverse, wrap, wrap_all
from odometry_ros.estimation.models.landmarks import RangeBearing
from odometry_ros.estimation.models.measurement import Measurement
from odometry_ros.estimation.relocalization.problem import Observation, PoseProblem
from odometry_ros.estimation.state import POSE, Array, Belief, triangle

AGREES = 14.0
# Beyond these standard deviations, a pose is not yet worth having.
_WORST_POSITION, _WORST_HEADING = 0.6, 0.25
# The measurements share their errors, which the filter must not take for known. In metres and radians.
_SHARED = 0.1
_MOST_OBSERVATIONS = 60
# The score at which a measurement's weight halves, iteration by iteration: lenient at first.
_SCALES = (1e9,) * 6 + (1e3, 1e2, 30.0, 10.0, 10.0, 10.0)
_LONGEST_STEP, _LARGEST_TURN = 3.0, 0.7


class Resection(NamedTuple):
    pose: Pose
    covariance: Covariance
    unique: bool
    """If not, the measurements fit here and elsewhere too, or fit too loosely."""


def resect(
    observations: Sequence[Observation], belief: Belief, start: Pose | None = None
) -> Resection | None:
    """`belief` gives the sensors' calibration. With a `start`, only the minimum near it is looked for."""
    travelling = need_travel(each.measurement for each in observations)
    if len(observations) > _MOST_OBSERVATIONS and travelling:
        chosen = np.random.default_rng(0).choice(len(observations), _MOST_OBSERVATIONS, replace=False)
        observations = [observations[index] for index in sorted(chosen.tolist())]
    observations = observations[-_MOST_OBSERVATIONS:]
    if not _enough(observations, 1):
        return None
    # Ranges that are all 5% too long would fit well at a wrong place, so their scale is solved for.
    problem, starts = (
        PoseProblem(observations, belief, travelling),
        [start] if start else _starts(observations),
    )
    unknowns = _solved(problem, starts, _SCALES[-4:] if start else _SCALES)
    (_, jacobian, scores), poses = problem.linearise(unknowns), unknowns[:, POSE]
    costs = np.minimum(scores, AGREES) @ problem.weights + (unknowns[:, POSE.stop :] ** 2).sum(axis=1)
    best = int(costs.argmin())
    agree = scores[best] < AGREES
    agreeing = [each for each, good in zip(observations, agree, strict=True) if good]
    if problem.weights @ agree < 0.65 * problem.weights.sum() or not _enough(agreeing, 1 if start else 2):
        return None
    information = (jacobian[best].T * (problem.weights * agree)[problem.owners]) @ jacobian[best]
    covariance = triangle(spread := np.linalg.inv(information + problem.prior)[POSE, POSE])
    offsets = poses - poses[best]
    offsets[:, 2] = wrap_all(offsets[:, 2])
    elsewhere = ((offsets @ np.linalg.inv(spread)) * offsets).sum(axis=1) > 4 * AGREES
    rival = costs[elsewhere].min(initial=math.inf) < costs[best] + AGREES / 2
    size = site_scale(each.measurement for each in agreeing)
    xx, xy, xyaw, yy, yyaw, yawyaw = covariance
    sharp = xx + yy < (_WORST_POSITION * size) ** 2 and yawyaw < _WORST_HEADING**2
    (x, y, yaw), shared = poses[best].tolist(), (_SHARED * size) ** 2
    covariance = Covariance(xx + shared, xy, xyaw, yy + shared, yyaw, yawyaw + _SHARED**2)
    return Resection(Pose(x, y, wrap(yaw)), covariance, sharp and not rival)


def _solved(problem: PoseProblem, starts: list[Pose], scales: Sequence[float]) -> Array:
    """Reweighted Gauss-Newton, with a row of unknowns for each start."""
    poses = np.array(starts or [Pose(yaw=math.tau * part / 8) for part in range(8)])
    unknowns = np.pad(poses, ((0, 0), (0, len(problem.prior) - POSE.stop)))
    reach = _LONGEST_STEP if starts else math.inf
    for scale in scales:
        errors, jacobian, scores = problem.linearise(unknowns)
        weighted = (jacobian / (1 + scores / scale)[:, problem.owners, None]).transpose(0, 2, 1)
        pull = weighted @ errors[:, :, None]
        pull[:, POSE.stop :, 0] -= unknowns[:, POSE.stop :]
        steps = np.linalg.solve(weighted @ jacobian + problem.prior, pull)[:, :, 0]
        too_far = np.abs(steps[:, POSE] / (reach, reach, _LARGEST_TURN)).max(axis=1, keepdims=True)
        unknowns += steps / np.maximum(too_far, 1.0)
    return unknowns


def need_travel(measurements: Iterable[Measurement]) -> bool:
    """With no bearing, only travel shows the heading. Old measurements then count as much as new ones."""
    return not any(isinstance(each, RangeBearing) and each.aimed for each in measurements)


def site_scale(measurements: Iterable[Measurement]) -> float:
    """How many times larger than a room the site is, by the sensors' errors. It is never less than 1."""
    scales = sorted(each.scale() for each in measurements)
    return max(scales[len(scales) // 2], 1.0) if scales else 1.0


def _enough(observations: Sequence[Observation], times: int) -> bool:
    """Whether what was measured so many times could pin three unknowns. One landmark never can."""
    sightings = [each.measurement for each in observations if isinstance(each.measurement, RangeBearing)]
    counts = Counter(each.landmark.id for each in sightings)
    seen = {
        each.landmark.id: each.ranged + each.aimed for each in sightings if counts[each.landmark.id] >= times
    }
    moved = any(each.slip > 0.02 for each in observations)
    return len(observations) - len(sightings) >= times or (
        len(seen) >= 2 and (sum(seen.values()) >= 3 or moved)
    )


def _starts(observations: Sequence[Observation]) -> list[Pose]:
    """From the two subjects that came into view last."""
    newest = list({each.measurement.subject(): each for each in observations}.values())
    poses = [
        [compose(pose, inverse(each.base)) for pose in each.measurement.likely_poses()]
        for each in newest[-2:]
    ]
    return [pose for some in poses for pose in some]
