"""Try places that fit one scan on the scans before it too, by following the odometry backwards.

One scan of a corridor fits in many places. The last ten metres of scans seldom do.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.fitting import likelihood, refine
from odometry_ros.mapping.walls import Walls

OF_UNKNOWN = 0.3
"""In a search, a beam that ends off the map scores so much. It must not rival a half-drawn map's hits."""
# A score below this is no fit.
_CHANCE = OF_UNKNOWN + 0.1


class EarlierScan(NamedTuple):
    points: Array
    step_back: Pose
    """Where odometry had the laser, as seen from its pose at the next later scan."""


def moved(poses: Array, step: Pose) -> Array:
    """Return each of the poses after the same step in its own frame."""
    shifts = np.exp(1j * poses[:, 2]) * complex(step.x, step.y)
    return np.asarray(poses + np.column_stack([shifts.real, shifts.imag, np.full(len(poses), step.yaw)]))


def moved_with_frame(poses: Array, frame: Pose) -> Array:
    """Return the poses as seen from another frame, in which their own has this pose."""
    places = complex(frame.x, frame.y) + np.exp(1j * frame.yaw) * (poses[:, 0] + 1j * poses[:, 1])
    return np.column_stack([places.real, places.imag, poses[:, 2] + frame.yaw])


def earlier_scores(walls: Walls, poses: Array, scans: Sequence[EarlierScan]) -> Iterator[Array]:
    """Yield for each scan, the latest first, its score from each pose.

    It stops at a scan that fits from none of the poses, since the robot may have been carried since.
    """
    for points, step_back in scans:
        poses = refine(walls, points, moved(poses, step_back), kernel_scales=(3, 2, 1))
        scores = likelihood(walls, points, poses, OF_UNKNOWN)
        if scores.max() < _CHANCE:
            return
        yield scores
