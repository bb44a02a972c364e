"""Find where the scans contradict the finished map. That needs no truth.

Where a map is folded or doubled, the beams of one pass end in the open, or go through the walls of another.

A map that is only bent goes unnoticed.
"""

from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import ORIGIN
from odometry_ros.mapping.fitting import judge_one, spaced, wall_contacts
from odometry_ros.mapping.slam.cloud import CloudWalls
from odometry_ros.mapping.slam.keyframes import Keyframe
from odometry_ros.mapping.slam.matching import FITS, place
from odometry_ros.mapping.slam.network import RECENT, KeyframeNetwork
from odometry_ros.mapping.slam.odometry import odometry_information
from odometry_ros.mapping.sweep import COARSE_BEAMS
from odometry_ros.mapping.walls import Walls, dot

# So many keyframes are judged together, since a person or a glass door spoils only a few.
_STRETCH = 9
# So many points in a row, on a line, are a wall and no person.
_RUN = 10
# These are the most that a sound stretch may have of the three kinds of conflict.
# The worst stretches in real buildings have 0.2, 0.29 and 0.07.
_MOST_CONFLICTS = np.array([0.3, 0.38, 0.18])


def conflicts_of(walls: Walls, keyframes: Sequence[Keyframe], poses: Array) -> Array:
    """Return a row of three shares of its beams for each keyframe.

    The first end in the open. The second end there, or cross a wall. The third end on a straight wall that
    the map does not have.
    """
    rows = []
    for keyframe, pose in zip(keyframes, poses, strict=True):
        in_the_open = ~wall_contacts(walls, keyframe.points, pose).hits
        clean = judge_one(walls, spaced(keyframe.points, COARSE_BEAMS // 2), pose).hits
        rows.append((in_the_open.mean(), 1 - clean, (in_the_open & _is_on_straight_wall(keyframe)).mean()))
    return np.array(rows)


def in_conflict(shares: Array) -> Array:
    """Tell for each keyframe whether it belongs to a stretch that contradicts the map."""
    window = np.ones(min(_STRETCH, len(shares)))
    means = np.column_stack([np.convolve(column, window, "valid") for column in shares.T]) / len(window)
    is_bad = (means > _MOST_CONFLICTS).any(axis=1)
    return np.asarray(np.convolve(is_bad, window) > 0)


def hangs_together(network: KeyframeNetwork, keyframe: int) -> bool:
    """Tell whether the keyframes after a strange one fit those before it, as when the laser only tilted."""
    before = slice(max(keyframe - RECENT, 0), keyframe)
    walls = CloudWalls(network.keyframes[before], network.poses[before])
    after = range(keyframe + 1, min(keyframe + _STRETCH, len(network.keyframes)))
    prior = odometry_information(ORIGIN)
    fits = (place(walls, network.keyframes[index].points, network.pose(index), prior) for index in after)
    return not after or any(fit.hits >= FITS for fit in fits)


def _is_on_straight_wall(keyframe: Keyframe) -> Array:
    from scipy import ndimage

    points = keyframe.points
    normals = keyframe.normals
    goes_on = (dot(normals[1:], normals[:-1]) > 0.9) & (np.abs(np.diff(points)) < 0.5)
    return np.append(ndimage.binary_opening(goes_on, np.ones(_RUN)), False)
