"""Learn where the surface of a wall lies within its band of cells on this map.

A wrong guess matters most where the laser sees only one side of a room: the pose is then off by that much.
"""

from typing import NamedTuple

# The weight of the first guess, that the surface is in the middle. A scan of a whole room has about as much.
_PRIOR = 0.3
# The surface can be no further out than the edge of the band's outer cells.
_MOST = 1.5


class Faces(NamedTuple):
    """A weighted mean of what the scans say."""

    weight: float = _PRIOR
    weighted_sum: float = 0.0

    @property
    def share(self) -> float:
        """It is rounded, so that a late event which changes it a little does not repeat the matching."""
        return round(min(max(self.weighted_sum / self.weight, 0.0), _MOST), 1)

    def after(self, weight: float, share: float) -> "Faces":
        return Faces(self.weight + weight, self.weighted_sum + weight * share)
