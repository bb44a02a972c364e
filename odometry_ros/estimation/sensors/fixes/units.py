"""Keep the filter true to itself while the sigmas of a sensor's fixes change.

The filter counts lasting errors in sigmas. If a sigma just changed, the error that the filter has estimated
would change with it, and the pose would make up the difference. So the states are rescaled instead.
"""

import math
from typing import NamedTuple

from odometry_ros.estimation.sensors.fixes.variogram import Sigmas

# A state whose unit has shrunk this many times stands for an error that is over.
OVER = 4.0
# A learned sigma goes up and down by this factor while nothing changes.
_WAVERING = 1.5


class ErrorUnits(NamedTuple):
    """Each field has the sigmas along both axes."""

    in_filter: tuple[Sigmas, Sigmas]
    wanted: tuple[Sigmas, Sigmas]
    """The filter takes these up after its next update."""

    def wanting(self, learned: tuple[Sigmas, Sigmas]) -> "ErrorUnits":
        """Each rescaling costs some certainty. So sigmas that only waver are not followed."""
        has_changed = any(
            max(old, new) > _WAVERING * min(old, new)
            for held, latest in zip(self.in_filter, learned, strict=True)
            for old, new in zip(held[1:], latest[1:], strict=True)
        )
        if has_changed:
            return self._replace(wanted=learned)
        first, second = (
            held._replace(white=new.white) for held, new in zip(self.in_filter, learned, strict=True)
        )
        return self._replace(wanted=(first, second))

    def until_rescaled(self) -> tuple[Sigmas, Sigmas]:
        """Return the sigmas to measure with. What the lasting errors have gained counts as white noise."""
        return _with_growth(self.in_filter[0], self.wanted[0]), _with_growth(
            self.in_filter[1], self.wanted[1]
        )

    def shrinkage(self, part: int) -> float:
        """Return how many times smaller the sigma of this field of `Sigmas` is to be."""
        old = math.hypot(*(sigmas[part] for sigmas in self.in_filter))
        new = math.hypot(*(sigmas[part] for sigmas in self.wanted))
        return old / new


def _with_growth(old: Sigmas, new: Sigmas) -> Sigmas:
    growth = sum(max(after**2 - before**2, 0.0) for before, after in zip(old[1:], new[1:], strict=True))
    return old._replace(white=math.sqrt(new.white**2 + growth))
