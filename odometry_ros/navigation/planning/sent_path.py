"""Watch the path that the follower was given: how far along it the robot is, and what blocks it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.records import SECOND
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import points_of

HORIZON = 10.0
"""Only so many metres of the path ahead are checked."""
# Two blocks within so many metres of each other along the path are the same one.
_SAME_BLOCK = 0.5
# A robot so many metres from its path needs a new one.
_OFF_THE_PATH = 0.3


class SentPath:
    def __init__(self, poses: Sequence[Pose], least: float, is_open: bool, horizon: float = HORIZON) -> None:
        """An obstacle within `least` metres blocks it. Unless `is_open`, it was planned through one."""
        self._line = Polyline(poses)
        self._least = least
        self.is_open = is_open
        self._horizon = horizon
        self._station = 0.0
        self._block = math.inf
        """The path is first blocked at this station."""
        self._planned_block: float | None = None
        self._blocked_since: int | None = None
        self._offset = 0.0
        self.ends_blocked = False
        """It tells whether what blocks it stands on the goal."""

    @property
    def remaining(self) -> float:
        return self._line.length - self._station

    @property
    def free_ahead(self) -> float:
        """Return the metres from the robot to the first block. It is infinite if there is none."""
        return self._block - self._station

    @property
    def heading(self) -> float:
        return self._line.at(self._station).yaw

    @property
    def blocked(self) -> bool:
        return self._block < math.inf

    @property
    def is_left(self) -> bool:
        """Tell whether the robot is too far from the path to go on with it."""
        return self._offset > _OFF_THE_PATH

    @property
    def ahead(self) -> Any:
        """Return the corners of the part that is checked."""
        return points_of(self._line.part(self._station, self._horizon))

    @property
    def still_leads_to_its_block(self) -> bool:
        """Tell whether it was planned through an obstacle, and nothing else has got in the way since."""
        return self._planned_block is not None and abs(self._block - self._planned_block) < _SAME_BLOCK

    def blocked_for(self, now: int) -> float:
        return 0.0 if self._blocked_since is None else (now - self._blocked_since) / SECOND

    def advance(self, robot: Pose) -> None:
        reach = 0.05 + 2 * distance(robot, self._line.at(self._station))
        self._offset, self._station = self._line.nearest(robot, self._station, self._station + reach)

    def check(self, grid: Grid, now: int) -> None:
        """Find the first block."""
        self._block = self._station + grid.free_length(self.ahead, self._least)
        goal = points_of([self._line.end])
        near_the_end = self._line.length - self._block < 2 * (self._least + _SAME_BLOCK)
        self.ends_blocked = near_the_end and bool(np.all(grid.clearance(goal, self._least) < self._least))
        if not self.is_open and self._planned_block is None:
            self._planned_block = min(self._block, self._station + self._horizon)
        if not self.blocked:
            self._blocked_since = None
        elif self._blocked_since is None:
            self._blocked_since = now
