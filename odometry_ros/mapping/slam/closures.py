"""Recognise a place where the robot has been before, and so close a loop."""

import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, between, compose, inverse
from odometry_ros.mapping.slam.cloud import CloudWalls
from odometry_ros.mapping.slam.graph import Edge
from odometry_ros.mapping.slam.keyframes import Keyframe, placed
from odometry_ros.mapping.slam.matching import SearchWindow, place, search

# The last so many keyframes are matched together, to so many on either side of an old one.
_RECENT = 6
_AROUND = 12
# Keyframes within so many metres may show the same things.
_NEAR = 3.0
# For each metre of the way between two keyframes, their poses may have drifted apart by this much.
_DRIFT = SearchWindow(metres=0.04, radians=0.005)
_NARROWEST = SearchWindow(metres=0.6, radians=0.1)
_WIDEST = SearchWindow(metres=6.0, radians=0.6)
# A closure needs this share of its points on walls, and no other place may score this share as well.
_LEAST_HITS = 0.5
_MOST_RIVAL = 0.88
_NO_PRIOR = np.eye(3)


class Closure(NamedTuple):
    edge: Edge
    pose: Pose
    """Where it puts the newest keyframe."""
    correction: Pose
    """The motion of the map's frame that takes the newest keyframe there."""
    is_beyond_doubt: bool

    def agrees_with(self, earlier: "Closure") -> bool:
        """Tell whether both ask for the same correction."""
        by_earlier = compose(earlier.correction, compose(inverse(self.correction), self.pose))
        return is_small(between(self.pose, by_earlier))


class Ways:
    """The lengths of the graph's edges. The longer the way between two poses, the more they drift apart."""

    def __init__(self) -> None:
        self._rows = array("d")

    def add(self, start: int, end: int, metres: float) -> None:
        self._rows.extend((start, end, metres + 1e-6))

    def lengths_from(self, keyframe: int) -> Array:
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import dijkstra

        starts, ends, metres = np.array(self._rows).reshape(-1, 3).T
        ways = coo_matrix(
            (metres, (starts.astype(np.int32), ends.astype(np.int32))), (keyframe + 1, keyframe + 1)
        )
        return np.asarray(dijkstra(ways.tocsr(), directed=False, indices=keyframe))


def is_small(step: Pose) -> bool:
    """Tell whether ICP alone would have found this correction, so that it cannot be to a wrong place."""
    return math.hypot(step.x, step.y) < _NARROWEST.metres / 2 and abs(step.yaw) < _NARROWEST.radians


def find_closure(keyframes: Sequence[Keyframe], poses: Array, ways: Ways) -> Closure | None:
    """Match the newest keyframes to the nearest old one that is not yet tied to them by a short way."""
    newest = len(keyframes) - 1
    old = newest - _RECENT - _AROUND
    if old <= 0:
        return None
    lengths = ways.lengths_from(newest)[:old]
    gaps = np.hypot(*(poses[:old, :2] - poses[newest, :2]).T)
    reaches = np.minimum(_NARROWEST.metres + _DRIFT.metres * lengths, _WIDEST.metres)
    is_candidate = (gaps < _NEAR + reaches / 2) & (lengths > 2 * (gaps + _NEAR))
    if not is_candidate.any():
        return None
    chosen = int(np.where(is_candidate, gaps, np.inf).argmin())
    window = SearchWindow(
        reaches[chosen], min(_NARROWEST.radians + _DRIFT.radians * lengths[chosen], _WIDEST.radians)
    )
    around = slice(max(chosen - _AROUND, 0), chosen + _AROUND + 1)
    walls = CloudWalls(keyframes[around], poses[around])
    guess = Pose(*poses[newest].tolist())
    points = _recent_points(keyframes, poses)
    peak = search(walls, points, guess, window)
    if peak.rival > _MOST_RIVAL:
        return None
    match = place(walls, points, peak.pose, _NO_PRIOR)
    if match.hits < _LEAST_HITS:
        return None
    edge = Edge.on_map(chosen, newest, (Pose(*poses[chosen].tolist()), match.pose), match.information)
    is_clear = match.hits > (1 + _LEAST_HITS) / 2 and peak.rival < _MOST_RIVAL**2
    correction = compose(match.pose, inverse(guess))
    return Closure(edge, match.pose, correction, is_clear or is_small(between(guess, match.pose)))


def _recent_points(keyframes: Sequence[Keyframe], poses: Array) -> Array:
    """Return the points of the last keyframes, in the frame of the newest."""
    recent = zip(keyframes[-_RECENT:], poses[-_RECENT:], strict=True)
    on_map = np.concatenate([placed(keyframe.points, pose) for keyframe, pose in recent])
    return placed(on_map, inverse(Pose(*poses[-1].tolist())))
