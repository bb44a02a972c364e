"""Fit a scan to the walls, and judge the fit. Poses are the laser's, one in each row."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.mapping.walls import UNKNOWN, WALL, Walls

WEAK = 0.7
"""A fit that scores less may be at the wrong place."""

# A beam ends on a wall if it is within so many metres, or cells, and this share of its range.
_NEAR, _NEAR_CELLS, _NEAR_SHARE = 0.06, 1.5, 0.01
# A beam that ends so far behind a wall has gone through it.
_BEHIND = 0.2
_MOST_SAMPLES = 200
# Holds a pose still in a direction that no wall shows. It is a share of the beams.
_DAMPING = 0.005
# A wall that is within this sine of parallel to a direction says nothing about it, since walls are ragged.
_PARALLEL, _CHANCE_BEAMS = 0.35, 1.0
# Neighbouring beams share their errors. So, however many there are, they count as this few.
_INDEPENDENT_BEAMS = 5.0
_UNSEEN, _BLIND = 100.0, 0.03  # metres, and radians


class Fit(NamedTuple):
    """Shares of the beams. The rest end on something that is not on the map."""

    hits: Any
    """They end on a wall."""
    crossings: Any
    """They go through a wall. People and new furniture cannot cause that."""
    unknown: Any
    """They end where the map says nothing."""

    @property
    def score(self) -> Any:
        """1 for a perfect fit."""
        return self.hits - self.crossings + self.unknown / 2

    @property
    def convincing(self) -> bool:
        return bool(self.hits - 2 * self.crossings > 0.4 - self.unknown / 5)

    @property
    def passable(self) -> bool:
        return bool(self.hits - 1.5 * self.crossings > 0.15)

    @property
    def clean(self) -> bool:
        return bool(self.crossings < 0.02)

    @property
    def refuting(self) -> bool:
        return bool(self.crossings > 0.1)


def spaced(points: Array, most: int) -> Array:
    return points[:: math.ceil(len(points) / most)]


def refine(walls: Walls, points: Array, poses: Array, lenience: Sequence[float]) -> Array:
    """Point-to-line ICP by Gauss-Newton. Each step weighs by Geman-McClure, with its own lenience."""
    poses, near = poses.copy(), _near(walls, points)
    damping = _DAMPING * len(points) * np.diag([1.0, 1.0, np.abs(points).mean() ** 2])
    for factor in lenience:
        errors, jacobian, weights = _linearised(walls, points, poses, factor * near)
        weighted = jacobian * weights[:, None]
        steps = np.linalg.solve(
            weighted @ jacobian.transpose(0, 2, 1) + damping, weighted @ errors[..., None]
        )
        poses -= steps[..., 0]
    return poses


def judge(walls: Walls, points: Array, poses: Array, trace: bool = True) -> Fit:
    """Tracing the beams through the map costs most. Without it, no crossing is seen."""
    arms, lasers = _placed(points, poses)
    normals, _, gaps = walls.misses(ends := arms + lasers, arms)
    hits, ranges = gaps < _near(walls, points), np.abs(points)
    crossings = np.zeros(hits.shape, bool)
    if trace:
        # A beam that grazes its wall may touch other cells of it.
        slant = np.where(hits, np.maximum(np.abs((arms * normals.conj()).real) / ranges, 0.1), 1.0)
        clear = np.maximum(1 - (_BEHIND + walls.resolution) / (slant * ranges), 0.0)
        counts = np.minimum(ranges // walls.resolution + 1, _MOST_SAMPLES).astype(int)
        starts = counts.cumsum() - counts
        shares = (np.arange(counts.sum()) - starts.repeat(counts)) / counts.repeat(counts)
        passed = walls.kinds.take(walls.cells(lasers + (arms * clear).repeat(counts, axis=1) * shares))
        crossings = np.maximum.reduceat(passed, starts, axis=1) == WALL
    unknown = walls.kinds.take(walls.cells(ends)) == UNKNOWN
    # A beam that passes one obstacle and ends on the next counts for neither: furniture gets moved.
    return Fit(*np.mean([hits & ~crossings, crossings & ~hits, unknown & ~hits & ~crossings], axis=2))


def closeness(walls: Walls, points: Array, near: Sequence[float]) -> float:
    """From 0 to 1, at the best pose near this one. It tells apart two fits that are both good."""
    poses = refine(walls, points, np.array([near]), (2, 1))
    return float(_linearised(walls, points, poses, _near(walls, points))[2].mean())


def face_evidence(walls: Walls, points: Array, pose: Sequence[float]) -> tuple[float, float]:
    """Return the weight of this scan's word on the walls' `face_share`, and the share that fits it best.

    Only walls on opposite sides tell, since a shift of the pose explains the others just as well.
    """
    poses = np.array([pose])
    (errors,), (jacobian,), (weights,) = _linearised(walls, points, poses, _near(walls, points))
    (arms,), (laser,) = _placed(points, poses)
    roots = np.sqrt(weights / len(points))
    columns = np.column_stack([walls.face_offsets(arms + laser, arms), errors]) * roots[:, None]
    by_pose = jacobian.T * roots[:, None]
    offsets, errors = (columns - by_pose @ np.linalg.lstsq(by_pose, columns, rcond=None)[0]).T
    information = float(offsets @ offsets) + 1e-12
    return information / walls.resolution**2, walls.face_share + float(offsets @ errors) / information


def sharpness(walls: Walls, points: Array, pose: Array) -> Array:
    """The matrix that turns an error of this pose into standard deviations. In a corridor it is nearly
    singular. It is a symmetric root, so that it changes smoothly from one scan to the next."""
    (errors,), (jacobian,), (weights,) = _linearised(walls, points, pose[None], _near(walls, points))
    lever = np.array([1.0, 1.0, math.sqrt(weights @ np.abs(points) ** 2 / weights.sum())])
    jacobian = jacobian / lever[:, None]
    _, directions = np.linalg.eigh((jacobian * weights) @ jacobian.T)
    slopes = (directions.T @ jacobian) ** 2
    beams = (slopes * (slopes > _PARALLEL**2 * slopes.sum(axis=0))) @ weights - _CHANCE_BEAMS
    scatter = 2 * weights @ errors**2 / weights.sum()  # the weights hide about half of it
    variance = max(scatter, walls.sigma**2)
    variances = variance * (1 / np.maximum(beams, variance / _UNSEEN**2) + 1 / _INDEPENDENT_BEAMS)
    return np.asarray((directions * variances**-0.5) @ directions.T * lever)


def blind_along(root: Array, direction: float) -> Array:
    """A sharpness that is nearly blind in this direction becomes wholly so.

    Each scan sees a corridor's direction a little differently. Together they would seem to fix the place
    along it, as crossing lines do. So all are given the direction in which the filter is least sure.
    """
    along = np.array([math.cos(direction), math.sin(direction), 0.0])
    if np.linalg.norm(root @ along) > _BLIND * np.linalg.norm(root[:, :2]):
        return root
    across = np.eye(3) - np.outer(along, along)
    return np.asarray(across @ root @ across + np.outer(along, along) / _UNSEEN)


def _near(walls: Walls, points: Array) -> Array:
    return np.asarray(max(_NEAR, _NEAR_CELLS * walls.resolution) + _NEAR_SHARE * np.abs(points))


def _placed(points: Array, poses: Array) -> tuple[Array, Array]:
    """The beams, turned into the map frame, and where they start."""
    return np.exp(1j * poses[:, 2:]) * points, poses[:, :1] + 1j * poses[:, 1:2]


def _linearised(walls: Walls, points: Array, poses: Array, near: Array) -> tuple[Array, Array, Array]:
    arms, lasers = _placed(points, poses)
    normals, errors, gaps = walls.misses(arms + lasers, arms)
    jacobian = np.empty((len(poses), 3, len(points)))
    jacobian[:, 0], jacobian[:, 1], jacobian[:, 2] = normals.real, normals.imag, (arms.conj() * normals).imag
    return errors, jacobian, 1 / np.square(1 + np.square(gaps / near))
