"""How a smoothed path compares with its route."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from odometry_ros.core.geometry import Pose
from odometry_ros.offline.metrics import Array, as_array, step_lengths


def sharpest_corner(poses: Sequence[Pose]) -> float:
    """Return the sharpest corner's angle in degrees."""
    points = _points(poses)
    steps = np.diff(points[:, 0] + 1j * points[:, 1])
    return math.degrees(np.abs(np.angle(steps[1:] / steps[:-1])).max(initial=0.0))


def largest_deviation(route: Sequence[Pose], path: Sequence[Pose]) -> float:
    """To the legs on either side of each point's nearest pose."""
    given = _points(route)
    smoothed = _points(path)
    nearest = cKDTree(smoothed).query(given)[1]
    offset = given - smoothed[nearest]
    gaps = []
    for side in (-1, 1):
        leg = smoothed[np.clip(nearest + side, 0, len(smoothed) - 1)] - smoothed[nearest]
        along = np.clip(np.sum(offset * leg, axis=1) / np.maximum(np.sum(leg**2, axis=1), 1e-18), 0, 1)
        gaps.append(np.hypot(*(offset - along[:, None] * leg).T))
    return float(np.minimum(*gaps).max())


def _points(poses: Sequence[Pose]) -> Array:
    """Without the repeats that turns on the spot leave."""
    points = as_array(poses)[:, :2]
    return points[np.concatenate([[True], step_lengths(points) > 1e-9])]
