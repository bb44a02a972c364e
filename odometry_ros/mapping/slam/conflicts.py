"""Find where the scans contradict the finished map. That needs no truth.

Where a map is folded or doubled, the beams of one pass end in the open, or go through the walls of another.
"""

from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.mapping.fitting import judge_one, spaced, wall_contacts
from odometry_ros.mapping.slam.keyframes import Keyframe
from odometry_ros.mapping.sweep import COARSE_BEAMS
from odometry_ros.mapping.walls import Walls

# So many keyframes are judged together, since a person or a glass door spoils only a few.
_STRETCH = 9
# On the sound maps of real buildings, no stretch agrees less than 0.8.
_LEAST_AGREEMENT = 0.72


def agreements(walls: Walls, keyframes: Sequence[Keyframe], poses: Array) -> Array:
    """Return for each keyframe the share of beams that end on walls. One that crosses a wall counts half."""
    shares = []
    for keyframe, pose in zip(keyframes, poses, strict=True):
        points = spaced(keyframe.points, COARSE_BEAMS // 2)
        on_walls = wall_contacts(walls, points, pose).hits.mean()
        shares.append((on_walls + judge_one(walls, points, pose).hits) / 2)
    return np.array(shares)


def in_conflict(shares: Array) -> Array:
    """Tell for each keyframe whether the stretch round it contradicts the map."""
    from scipy import ndimage

    return np.asarray(ndimage.uniform_filter1d(shares, _STRETCH, mode="mirror") < _LEAST_AGREEMENT)
