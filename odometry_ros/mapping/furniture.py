"""Notice furniture that has been moved since the map was made, so that scans are not fitted to it.

Each free-standing thing on the map has a cumulative sum: the beams that end near it but not on it, less
those that hit it. The building itself is taken to stay where it is.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.fitting import wall_contacts
from odometry_ros.mapping.walls import BUILDING, Walls

# A fit can be drawn to a thing from so many metres away.
_REACH = 0.5
# A thing counts as moved once so many more beams have missed it than hit it. The sum stays within twice that.
_PROOF = 20


class Furniture(NamedTuple):
    misses: Mapping[int, int] = {}
    """The cumulative sum for each thing that has been seen."""
    moved: frozenset[int] = frozenset()

    def after(self, walls: Walls, points: Array, laser: Pose) -> "Furniture":
        """Take in a scan whose pose is known from what has stayed in place."""
        things, distances, hits = wall_contacts(walls, points, laser)
        counted = (things != BUILDING) & (distances < _REACH)
        misses = dict(self.misses)
        for thing in np.unique(things[counted]).tolist():
            own_hits = hits[counted & (things == thing)]
            total = misses.get(thing, 0) + len(own_hits) - 2 * int(own_hits.sum())
            misses[thing] = min(max(total, -2 * _PROOF), 2 * _PROOF)
        return Furniture(misses, frozenset(thing for thing, total in misses.items() if total > _PROOF))

    def may_mislead(self, walls: Walls, points: Array, laser: Pose) -> Array:
        """Tell for each point whether it lies near a thing that has been moved."""
        things, distances, _ = wall_contacts(walls, points, laser)
        return np.asarray(np.isin(things, list(self.moved)) & (distances < _REACH))
