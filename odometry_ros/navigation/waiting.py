"""How long the robot has waited in vain."""

import math

from odometry_ros.core.geometry import Pose

# The floor is cut into squares of so many metres.
_SQUARE = 0.5


class WaitingTime:
    """It begins anew when the robot gets to a square where it has not been during this goal.

    So a long trip among people never runs out of patience, and going to and fro between two doors does.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._before = 0.0
        self._longest_before = 0.0
        self._visited: set[tuple[int, int]] = set()

    def count(self, robot: Pose, seconds: float) -> None:
        """The robot has waited for so many seconds since the last call."""
        self._longest_before = max(self._longest_before, self.seconds)
        square = math.floor(robot.x / _SQUARE), math.floor(robot.y / _SQUARE)
        if square not in self._visited:
            self._visited.add(square)
            self.seconds = 0.0
        self._before = self.seconds
        self.seconds += seconds

    def has_passed_another(self, period: float) -> bool:
        """Tell whether the last count has completed a period."""
        return self.seconds // period > self._before // period

    def has_first_passed(self, seconds: float) -> bool:
        """Tell whether the last count is the first of this goal to exceed so many seconds."""
        return self._longest_before <= seconds < self.seconds
