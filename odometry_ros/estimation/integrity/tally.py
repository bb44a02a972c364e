"""The sequential test of one sensor's votes. It is Page's cumulative sum of log-likelihood ratios."""

import math
from typing import NamedTuple

from odometry_ros.core.records import SECOND
from odometry_ros.estimation.sensor import PROOF, STRONG, SUSPICION, Vote


class Tally(NamedTuple):
    doubt: float = 0.0
    """The evidence against the pose, from 0 to `PROOF`."""
    voted_at: float = -math.inf
    dissent: int = 0
    """How many votes in a row have been against the pose."""
    dissent_since: int = 0

    def after(self, vote: Vote, stamp: int) -> "Tally":
        """Readings that follow each other closely share their errors, so a vote counts by its time."""
        seconds = min(abs(stamp - self.voted_at) / SECOND, PROOF)
        if vote.agrees:
            relief = min(STRONG * seconds, vote.limit)
            return Tally(max(self.doubt - relief, 0.0), stamp)
        if not self.dissent:
            return Tally(self.doubt, stamp, dissent=1, dissent_since=stamp)
        evidence = min(vote.weight * seconds, vote.limit)
        return Tally(min(self.doubt + evidence, PROOF), stamp, self.dissent + 1, self.dissent_since)

    @property
    def doubts(self) -> bool:
        """One stray vote is forgiven."""
        return self.dissent > 1 or self.doubt >= SUSPICION

    @property
    def insists(self) -> bool:
        """Whether the sensor has disagreed for a whole second."""
        return self.dissent > 1 and self.voted_at - self.dissent_since >= SECOND

    @property
    def refutes(self) -> bool:
        return self.doubt >= PROOF
