"""A laser scan. It stands apart from the other records because it needs numpy."""

from typing import Any, NamedTuple

import numpy as np


class Scan(NamedTuple):
    """A scan lies in the scanner's frame.

    As in REP 117, a range of +inf met nothing, and NaN says nothing.
    """

    stamp: int
    first_angle: float
    angle_step: float
    ranges: Any
    """A numpy array."""
    nearest: float
    farthest: float
    beam_time: float = 0.0
    """Seconds from one beam to the next. The stamp is the first beam's."""
    no_return: str = "infinite"
    """How the driver wrote the beams that met nothing. It is empty if every beam met something."""

    def angles(self) -> Any:
        return self.first_angle + self.angle_step * np.arange(len(self.ranges))

    def hits(self) -> Any:
        """For each beam, whether it met something."""
        return (self.ranges > max(self.nearest, 0.0)) & (self.ranges < self.farthest)

    def free_ranges(self) -> Any:
        """How far each beam is known to be free."""
        return np.where(self.hits(), self.ranges, np.where(self.ranges >= self.farthest, self.farthest, 0.0))


def standardised(scan: Scan) -> Scan:
    """Return the scan with +inf for each beam that met nothing, however its driver wrote that.

    A driver that follows REP 117 sends +inf for no return, and NaN for an error. Some send a range beyond the
    farthest instead. Many others send 0, NaN or a negative number for both.
    """
    ranges = scan.ranges
    spellings = {"0": ranges == 0, "NaN": np.isnan(ranges), "negative": (ranges < 0) & np.isfinite(ranges)}
    counts = {name: np.count_nonzero(beams) for name, beams in spellings.items()}
    commonest = max(counts, key=counts.__getitem__)
    # Noise alone puts a few echoes beyond the farthest range.
    if np.isposinf(ranges).any() or np.count_nonzero(ranges >= scan.farthest) > counts[commonest]:
        return scan._replace(no_return="infinite")
    if not counts[commonest]:
        return scan._replace(no_return="")
    missing = np.logical_or.reduce(list(spellings.values()))
    return scan._replace(ranges=np.where(missing, np.inf, ranges), no_return=commonest)
