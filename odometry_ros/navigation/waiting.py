"""Measure how long the robot has waited in vain."""

import math

from odometry_ros.core.geometry import Pose, distance

# The floor is cut into squares of so many metres.
_SQUARE = 0.5
# A robot that shuffles about within so many metres of where it was held is still waiting.
_SHUFFLE = 0.25


class WaitingTime:
    """It begins anew when the robot gets to a square where it has not been during this goal.

    So a long trip among people never runs out of patience, and going to and fro between two doors does.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.seconds = 0.0
        self._before = 0.0
        self._longest_before = 0.0
        self._held_at: Pose | None = None
        self._visited: set[tuple[int, int]] = set()

    def count(self, robot: Pose, held: bool, seconds: float) -> None:
        """So many seconds have passed since the last call."""
        self._longest_before = max(self._longest_before, self.seconds)
        self._before = self.seconds
        if held:
            self._held_at = robot
        if self._held_at and distance(self._held_at, robot) < _SHUFFLE:
            self.seconds += seconds
            return
        self._held_at = None
        square = math.floor(robot.x / _SQUARE), math.floor(robot.y / _SQUARE)
        if square not in self._visited:
            self._visited.add(square)
            self.seconds = self._before = 0.0

    def has_passed_another(self, period: float) -> bool:
        """Tell whether the last count has completed a period."""
        return self.seconds // period > self._before // period

    def has_first_passed(self, seconds: float) -> bool:
        """Tell whether the last count is the first of this goal to exceed so many seconds."""
        return self._longest_before <= seconds < self.seconds
