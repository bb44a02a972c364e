"""Learn where the surface of a wall lies within its band of cells on this map.

A wrong guess matters most where the laser sees only one side of a room: the pose is then off by that much.
"""

from typing import NamedTuple

# The first guess, that the surface is in the middle, weighs about as much as one scan of a whole room.
_PRIOR_WEIGHT = 0.3
# The surface can be no further out than the edge of the band's outer cells.
_LARGEST_SHARE = 1.5


class Faces(NamedTuple):
    """The estimate of `Walls.face_share` is a weighted mean of the shares that single scans fit best."""

    weight: float = _PRIOR_WEIGHT
    weighted_sum: float = 0.0

    @property
    def share(self) -> float:
        """The mean is rounded, so that a late event which changes it a little does not repeat any work."""
        mean = self.weighted_sum / self.weight
        return round(min(max(mean, 0.0), _LARGEST_SHARE), 1)

    @property
    def is_settled(self) -> bool:
        """Whether so much has been seen that further scans would hardly change the mean."""
        return self.weight > 100 * _PRIOR_WEIGHT

    def after(self, weight: float, share: float) -> "Faces":
        """Return the estimate with one more scan's evidence in it."""
        return Faces(self.weight + weight, self.weighted_sum + weight * share)
