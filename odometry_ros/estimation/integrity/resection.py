"""The pose that explains a set of measurements, such as ranges and bearings of identified landmarks.

Robust least squares runs from many starts at once. A second good minimum means an ambiguous layout.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Covariance, Pose, compose, inverse, wrap, wrap_all
from odometry_ros.estimation.integrity.pose_problem import PoseProblem
from odometry_ros.estimation.models.measurement import site_scale
from odometry_ros.estimation.sensor import Candidate, Proposal, TrailPoint
from odometry_ros.estimation.state import POSE, Belief, triangle

AGREES = 14.0
"""A measurement with a lower score agrees with a pose. On two axes, 99.9% of the right ones do."""
# This share of the measurements must agree.
_MAJORITY = 0.65
# Beyond these standard deviations of the position and the heading, a pose is not yet worth having.
_WORST_POSITION = 0.6
_WORST_HEADING = 0.25
# The measurements share errors of this many metres and radians, which the filter must not take for known.
_SHARED = 0.1
_MOST_POINTS = 60
# The score at which a measurement's weight halves, iteration by iteration. It is lenient at first.
_LENIENCE = (1e9,) * 6 + (1e3, 1e2, 30.0, 10.0, 10.0, 10.0)
# No iteration moves the pose further along x, y and yaw.
_LONGEST_STEP = np.array([3.0, 3.0, 0.7])


def resect(
    points: Sequence[TrailPoint], belief: Belief, start: Pose | None = None, has_pose: bool = False
) -> Proposal | None:
    """Propose the best pose and its best rival. The belief gives the sensors' calibration.

    With a `start`, only the minimum near it is looked for. If the belief `has_pose`, that may be the rival.
    """
    needs_travel = all(each.measurement.needs_travel() for each in points)
    points = _thinned(points, needs_travel)
    if not _could_pin_pose(points, times=1):
        return None
    # Ranges that are all 5% too long would fit well at a wrong place, so their scale is solved for.
    problem = PoseProblem(points, belief, solve_errors=needs_travel)
    if start:
        unknowns = _solved(problem, [start], _LENIENCE[-4:])
    else:
        unknowns = _solved(problem, _starts(points), _LENIENCE)
    errors, jacobians, scores = problem.linearise(unknowns)
    costs = np.minimum(scores, AGREES) @ problem.weights + (unknowns[:, POSE.stop :] ** 2).sum(axis=1)
    best = int(costs.argmin())
    agrees = scores[best] < AGREES
    agreeing = [point for point, good in zip(points, agrees, strict=True) if good]
    if problem.weights @ agrees < _MAJORITY * problem.weights.sum():
        return None
    if not _could_pin_pose(agreeing, times=1 if start else 2):
        return None
    weighted = jacobians[best].T * (problem.weights * agrees)[problem.owners]
    spread = np.linalg.inv(weighted @ jacobians[best] + problem.prior)[POSE, POSE]
    poses = unknowns[:, POSE]
    # One wrong landmark can draw the pose to where it seems to fit, so the pose must not hinge on one.
    shift = _solution_separation(problem, agreeing, weighted, errors[best], jacobians[best])
    doubt = triangle(spread + np.outer(shift, shift))
    winner = _candidate(poses[best], doubt, site_scale(each.measurement for each in agreeing))
    if has_pose and _one_landmark_explains(problem, points, agrees, belief.pose):
        return Proposal([winner, winner._replace(pose=belief.pose, sharp=False)])
    offsets = poses - poses[best]
    offsets[:, 2] = wrap_all(offsets[:, 2])
    elsewhere = ((offsets @ np.linalg.inv(spread)) * offsets).sum(axis=1) > 4 * AGREES
    if not elsewhere.any():
        return Proposal([winner])
    second = int(np.where(elsewhere, costs, np.inf).argmin())
    rival = winner._replace(pose=_pose(poses[second]), cost=costs[second] - costs[best], sharp=False)
    return Proposal([winner, rival])


def _solution_separation(
    problem: PoseProblem, agreeing: Sequence[TrailPoint], weighted: Array, errors: Array, jacobian: Array
) -> Array:
    """Return the furthest that the pose shifts when one landmark is left out, as in a GNSS receiver's RAIM.

    `weighted` is the Jacobian of the agreeing measurements, weighted and transposed.
    """
    shifts = [np.zeros(POSE.stop)]
    measurements = [each.measurement for each in agreeing]
    landmarks = [each.target() for each in measurements if each.target() != each.name]
    for target in dict.fromkeys(landmarks):
        others = [each for each in agreeing if each.measurement.target() != target]
        if _could_pin_pose(others, times=1):
            own = np.array([each == target for each in problem.targets])
            information = weighted[:, ~own] @ jacobian[~own] + problem.prior
            pull = weighted[:, own] @ errors[own]
            shifts.append(np.linalg.solve(information, -pull)[POSE])
    return max(shifts, key=lambda shift: math.hypot(*shift))


def _one_landmark_explains(
    problem: PoseProblem, points: Sequence[TrailPoint], agrees: Array, pose: Pose
) -> bool:
    """Tell whether this pose would do as well as the best one, if only one of its landmarks were wrong."""
    _, _, (scores,) = problem.linearise(_unknowns(problem, [pose]))
    targets = np.array([point.measurement.target() for point in points], dtype=object)
    against = set(targets[agrees & (scores >= AGREES)])
    in_favour = set(targets[scores < AGREES])
    return len(against) == 1 and bool(in_favour) and against.isdisjoint(in_favour)


def _thinned(points: Sequence[TrailPoint], needs_travel: bool) -> Sequence[TrailPoint]:
    """Where only travel shows the heading, old measurements count as much as new ones."""
    if len(points) <= _MOST_POINTS or not needs_travel:
        return points[-_MOST_POINTS:]
    chosen = np.random.default_rng(0).choice(len(points), _MOST_POINTS, replace=False)
    return [points[index] for index in sorted(chosen.tolist())]


def _candidate(pose: Array, covariance: Covariance, scale: float) -> Candidate:
    sharp_position = covariance.xx + covariance.yy < (_WORST_POSITION * scale) ** 2
    sharp_heading = covariance.yawyaw < _WORST_HEADING**2
    shared = (_SHARED * scale) ** 2
    widened = covariance._replace(
        xx=covariance.xx + shared, yy=covariance.yy + shared, yawyaw=covariance.yawyaw + _SHARED**2
    )
    return Candidate(_pose(pose), widened, sharp=sharp_position and sharp_heading)


def _pose(row: Array) -> Pose:
    x, y, yaw = row.tolist()
    return Pose(x, y, wrap(yaw))


def _unknowns(problem: PoseProblem, poses: Sequence[Pose]) -> Array:
    """Return a row for each pose, with no shared errors."""
    return np.pad(np.array(poses), ((0, 0), (0, len(problem.prior) - POSE.stop)))


def _solved(problem: PoseProblem, starts: list[Pose], lenience: Sequence[float]) -> Array:
    """Run reweighted Gauss-Newton, and return a row of unknowns for each start."""
    longest_step = _LONGEST_STEP if starts else _LONGEST_STEP * (math.inf, math.inf, 1.0)
    unknowns = _unknowns(problem, starts or [Pose(yaw=math.tau * part / 8) for part in range(8)])
    for halving_score in lenience:
        errors, jacobian, scores = problem.linearise(unknowns)
        weights = 1 / (1 + scores / halving_score)
        weighted = (jacobian * weights[:, problem.owners, None]).transpose(0, 2, 1)
        pull = weighted @ errors[:, :, None]
        pull[:, POSE.stop :, 0] -= unknowns[:, POSE.stop :]
        steps = np.linalg.solve(weighted @ jacobian + problem.prior, pull)[:, :, 0]
        excess = np.abs(steps[:, POSE] / longest_step).max(axis=1, keepdims=True)
        unknowns += steps / np.maximum(excess, 1.0)
    return unknowns


def _could_pin_pose(points: Sequence[TrailPoint], times: int) -> bool:
    """Tell whether the subjects that were measured so many times could fix the three unknowns.

    A sensor that measures the robot itself can. One landmark never can, since the robot may circle it.
    """
    counts = Counter(point.measurement.target() for point in points)
    often = [point.measurement for point in points if counts[point.measurement.target()] >= times]
    if any(each.target() == each.name for each in often):
        return True
    numbers = {each.target(): each.numbers() for each in often}
    moved = any(point.slip > 0.02 for point in points)
    return len(numbers) >= 2 and (sum(numbers.values()) >= POSE.stop or moved)


def _starts(points: Sequence[TrailPoint]) -> list[Pose]:
    """Return the poses that the two subjects which came into view last suggest."""
    latest_by_subject = {point.measurement.subject(): point for point in points}
    return [
        compose(pose, inverse(point.base))
        for point in list(latest_by_subject.values())[-2:]
        for pose in point.measurement.likely_poses()
    ]
