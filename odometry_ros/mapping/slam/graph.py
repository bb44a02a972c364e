"""The pose graph: find the poses that agree best with all that was measured between them.

This is sparse Gauss-Newton. Cauchy weights let the other edges outvote a false closure, or a jolt.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, between, wrap_all

# An edge with this squared error, in sigmas, counts half.
_HALVING_SCORE = 9.0
_MOST_STEPS = 12
# The solution stands once no pose moves by more than so many metres or radians.
_SETTLED = 0.002


class Edge(NamedTuple):
    start: int
    end: int
    step: Pose
    """Where the end lies, seen from the start."""
    information: Array
    """The inverse covariance of the step. It may be singular."""

    @classmethod
    def on_map(cls, start: int, end: int, poses: tuple[Pose, Pose], information: Array) -> "Edge":
        """Make an edge from the poses of its two ends, and from information along the map's axes."""
        cos = math.cos(poses[0].yaw)
        sin = math.sin(poses[0].yaw)
        rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        return cls(start, end, between(*poses), rotation.T @ information @ rotation)


def solve(poses: Array, edges: Sequence[Edge], trusted: int = 0) -> Array:
    """Return better poses. The first stays where it is.

    The last so many edges are `trusted` at first, since the poses are still far from what they say.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.linalg import splu

    if not edges:
        return poses
    starts, ends, steps, information = (np.array(column) for column in zip(*edges, strict=True))
    unknowns = np.hstack([3 * starts[:, None] + np.arange(3), 3 * ends[:, None] + np.arange(3)])
    rows = unknowns.repeat(6, axis=1).ravel()
    columns = np.tile(unknowns, 6).ravel()
    poses = poses.copy()
    for iteration in range(_MOST_STEPS):
        errors, jacobians = _linearised(poses[starts], poses[ends], steps)
        weights = 1 / (1 + _scores(errors, information) / _HALVING_SCORE)
        if iteration < 2:
            weights[len(edges) - trusted :] = 1.0
        weighted = jacobians.swapaxes(1, 2) @ (information * weights[:, None, None])
        hessian = coo_matrix(((weighted @ jacobians).ravel(), (rows, columns))).tocsc()[3:, 3:]
        gradient = np.bincount(unknowns.ravel(), (weighted @ errors[..., None]).ravel())[3:]
        factors = splu(hessian, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        correction = factors.solve(gradient).reshape(-1, 3)
        poses[1:] -= correction
        if np.abs(correction).max() < _SETTLED:
            break
    return poses


def agreeing(poses: Array, edges: Sequence[Edge]) -> list[Edge]:
    """Return the edges that have not been outvoted."""
    if not edges:
        return []
    starts, ends, steps, information = (np.array(column) for column in zip(*edges, strict=True))
    errors, _ = _linearised(poses[starts], poses[ends], steps)
    scores = _scores(errors, information)
    return [edge for edge, score in zip(edges, scores, strict=True) if score < _HALVING_SCORE**3]


def _scores(errors: Array, information: Array) -> Array:
    return np.asarray(np.einsum("ni,nij,nj->n", errors, information, errors))


def _linearised(starts: Array, ends: Array, steps: Array) -> tuple[Array, Array]:
    """Return each edge's error, and its derivatives by the start's pose and then by the end's."""
    turn_back = np.exp(-1j * starts[:, 2])
    shifts = (ends[:, 0] - starts[:, 0] + 1j * (ends[:, 1] - starts[:, 1])) * turn_back
    errors = np.column_stack([shifts.real, shifts.imag, ends[:, 2] - starts[:, 2]]) - steps
    errors[:, 2] = wrap_all(errors[:, 2])
    of_shift = np.column_stack(
        [-turn_back, -1j * turn_back, -1j * shifts, turn_back, 1j * turn_back, 0 * shifts]
    )
    of_turn = np.broadcast_to([0.0, 0.0, -1.0, 0.0, 0.0, 1.0], of_shift.shape)
    return errors, np.stack([of_shift.real, of_shift.imag, of_turn], axis=1)
