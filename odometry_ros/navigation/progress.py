"""Notice a robot that is blocked, or that moves without getting nearer."""

import math

METRES_PER_RADIAN = 0.2
_STEP = 0.01
_JUMP = 0.1


class Progress:
    """Only a gain on the best so far counts, so neither jitter nor circling passes for progress."""

    def __init__(self) -> None:
        self.stalled_for = 0.0
        self._gain = 0.0
        self._remaining = math.nan

    def rebase(self) -> None:
        """The next figure measures another task. Time stalled carries over, so replanning cannot hide it."""
        self._remaining = math.nan

    def note(self, remaining: float) -> None:
        """How much is left to do, in metres."""
        gain, self._remaining = self._remaining - remaining, remaining
        if gain > -_JUMP:  # false after a rebase too
            self._gain += gain
        if self._gain >= _STEP:
            self.stalled_for = self._gain = 0.0
