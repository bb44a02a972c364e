"""The points of some keyframes, as walls that another scan can be fitted to."""

from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.mapping.grid import NEIGHBOURS
from odometry_ros.mapping.slam.keyframes import Keyframe, placed
from odometry_ros.mapping.walls import COARSE_PEAK, LikelihoodField, dot, flat_offsets

# A point that is further than so many metres from all others matches nothing.
_REACH = 1.0


class CloudWalls:
    """It answers as `Walls` does, but needs no grid, so it is made in a fraction of a millisecond."""

    resolution = 0.04
    sigma = 0.01

    def __init__(self, keyframes: Sequence[Keyframe], poses: Array) -> None:
        from scipy.spatial import cKDTree

        turns = np.exp(1j * poses[:, 2])
        self._points = np.concatenate(
            [placed(each.points, pose) for each, pose in zip(keyframes, poses, strict=True)]
        )
        self._normals = np.concatenate(
            [each.normals * turn for each, turn in zip(keyframes, turns, strict=True)]
        )
        self._extents = np.concatenate([each.extents for each in keyframes])
        self._tree = cKDTree(_as_rows(self._points), balanced_tree=False, compact_nodes=False)

    def misses(self, points: Array, beams: Array) -> tuple[Array, Array, Array]:
        """Return for each point the nearest wall's normal, the signed error along it, and the distance."""
        gaps, nearest = self._tree.query(_as_rows(points), distance_upper_bound=_REACH)
        offsets = points - self._points.take(nearest, mode="clip")
        normals = self._normals.take(nearest, mode="clip")
        # The two faces of a thin wall are different things.
        gaps = np.where(dot(beams, normals) > 0, np.inf, gaps)
        normals = np.where(normals == 0, offsets / (np.abs(offsets) + 1e-9), normals)
        errors = dot(offsets, normals)
        return normals, errors, np.maximum(np.abs(errors), gaps - self._extents.take(nearest, mode="clip"))

    def field(self, centre: complex, radius: float, step: float) -> LikelihoodField:
        """Return how near a point each cell is, within so many metres of the centre."""
        middle = int(radius / step) + 3
        corner = centre - middle * step * (1 + 1j)
        values = np.zeros((2 * middle + 1, 2 * middle + 1), np.uint8)
        places = (self._points[np.abs(self._points - centre) < radius] - corner) / step
        values.put(flat_offsets(places + NEIGHBOURS, len(values)), COARSE_PEAK // 2)
        values.put(flat_offsets(places, len(values)), COARSE_PEAK)
        return LikelihoodField(values, corner, step)


def _as_rows(points: Array) -> Array:
    return np.ascontiguousarray(points, complex)[..., None].view(float)
