"""Notice furniture that has been moved since the map was made, so that scans are not fitted to it.

Each free-standing thing on the map has a cumulative sum: the beams that end near it but not on it, less
those that hit it. The building itself is taken to stay where it is.

Furniture that touches a wall on the map counts as part of that wall.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.mapping.fitting import Contacts
from odometry_ros.mapping.walls import BUILDING

# A fit can be drawn to a thing from so many metres away.
_REACH = 0.5
# A thing counts as moved once so many more beams have missed it than hit it. The sum stays within twice that.
_PROOF = 20


class Furniture(NamedTuple):
    misses: Mapping[int, float] = {}
    """The cumulative sum for each thing that has been seen."""
    moved: frozenset[int] = frozenset()

    def after(self, contacts: Contacts) -> "Furniture":
        """Take in a scan whose pose is known from what has stayed in place."""
        counted = (contacts.things != BUILDING) & (contacts.distances < _REACH)
        if not counted.any():
            return self
        things, members = np.unique(contacts.things[counted], return_inverse=True)
        excess = np.bincount(members, np.where(contacts.hits[counted], -1, 1))
        misses = dict(self.misses)
        moved = set(self.moved).difference(things.tolist())
        for thing, count in zip(things.tolist(), excess.tolist(), strict=True):
            misses[thing] = min(max(misses.get(thing, 0) + count, -2 * _PROOF), 2 * _PROOF)
            if misses[thing] > _PROOF:
                moved.add(thing)
        return Furniture(misses, frozenset(moved))

    def may_mislead(self, contacts: Contacts) -> Array:
        """Tell for each point whether it lies near a thing that has been moved."""
        return np.asarray(np.isin(contacts.things, list(self.moved)) & (contacts.distances < _REACH))
