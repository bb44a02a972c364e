"""Match each keyframe to its neighbours, from every pass, once the loops are closed."""

from collections.abc import Iterator, Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, between
from odometry_ros.mapping.fitting import hit_tolerances, kernel_weights, spaced
from odometry_ros.mapping.slam.cloud import CloudWalls
from odometry_ros.mapping.slam.graph import Edge
from odometry_ros.mapping.slam.keyframes import Keyframe
from odometry_ros.mapping.slam.matching import MOST_POINTS, beyond_chance, information_per_beam

_NEIGHBOURS = 7
# So many keyframes in a row count as one pass. The neighbours are chosen among this many times as many.
_PASS = 6
# A pair of keyframes must have this share of their points in common.
_LEAST_OVERLAP = 0.2
# This much information holds a pair still in a direction that its walls do not show.
_DAMPING = 300.0


def neighbours(keyframes: Sequence[Keyframe], poses: Array) -> list[list[int]]:
    """Return for each keyframe the next two, and others that look at the same things from near by."""
    from scipy.spatial import cKDTree

    middles = np.array([np.median(each.points.real) + 1j * np.median(each.points.imag) for each in keyframes])
    looked_at = poses[:, 0] + 1j * poses[:, 1] + np.exp(1j * poses[:, 2]) * middles
    views = np.column_stack([poses[:, :2], looked_at.real, looked_at.imag])
    count = min(_NEIGHBOURS * _PASS, len(views))
    _, nearest = cKDTree(views).query(views, list(range(1, count + 1)))
    chosen = []
    for index, candidates in enumerate(nearest.tolist()):
        by_pass: dict[int, int] = {}
        for other in candidates:
            by_pass.setdefault(round((other - index) / _PASS), other)
        others = {*list(by_pass.values())[: _NEIGHBOURS + 1], index + 1, index + 2}
        chosen.append(sorted(others - {index, len(views), len(views) + 1}))
    return chosen


def neighbour_edges(
    keyframes: Sequence[Keyframe], poses: Array, index: int, others: Sequence[int], kernel_scale: float
) -> Iterator[Edge]:
    """Yield the edges that one step of ICP gives, between a keyframe and each of the others."""
    if not others:
        return
    walls = CloudWalls([keyframes[index]], np.zeros((1, 3)))
    own_pose = Pose(*poses[index].tolist())
    steps = np.array([between(own_pose, Pose(*poses[other].tolist())) for other in others])
    scans = [spaced(keyframes[other].points, MOST_POINTS // 2) for other in others]
    counts = np.array([len(points) for points in scans])
    points = np.concatenate(scans)
    beams = points * np.exp(1j * steps[:, 2]).repeat(counts)
    normals, errors, distances = walls.misses(beams + (steps[:, 0] + 1j * steps[:, 1]).repeat(counts), beams)
    weights = kernel_weights(distances, kernel_scale * hit_tolerances(walls, points))
    jacobian = np.column_stack([normals.real, normals.imag, (beams.conj() * normals).imag])

    firsts = counts.cumsum() - counts
    weighted = jacobian * (weights * information_per_beam(counts).repeat(counts))[:, None]
    hessians = np.add.reduceat(weighted[:, :, None] * jacobian[:, None], firsts)
    gradients = np.add.reduceat(weighted * errors[:, None], firsts)
    steps -= np.linalg.solve(hessians + _DAMPING * np.eye(3), gradients[..., None])[..., 0]
    overlaps = np.add.reduceat(weights, firsts) / counts
    for other, step, information, overlap in zip(
        others, steps.tolist(), beyond_chance(hessians), overlaps, strict=True
    ):
        if overlap > _LEAST_OVERLAP:
            yield Edge(index, other, Pose(*step), information)
