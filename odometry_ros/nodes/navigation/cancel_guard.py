"""Keep a canceled goal from coming back to life.

A cancel goes straight to the follower, so it may overtake a path that is on its way through the smoother.
"""

import math
import time

from odometry_ros.navigation.status import Report
from odometry_ros.nodes.navigation.routes import RouteSender

# A path may take so many seconds to reach the follower.
_ON_ITS_WAY = 2.0


class CancelGuard:
    def __init__(self, output: RouteSender) -> None:
        self._output = output
        self._goal: complex | None = None
        self._until = -math.inf

    def note_cancel(self, goal: complex | None) -> None:
        self._goal = goal
        self._until = time.monotonic() + _ON_ITS_WAY

    def check(self, follower: Report) -> None:
        """Withdraw the path if the follower has set off for the canceled goal. Call it only while idle."""
        if follower.active and follower.goal == self._goal and time.monotonic() < self._until:
            self._output.send("", [], "the goal was canceled")
