"""Cheap motors stand still below some speed. Find that speed when the robot stalls, and stay above it."""

import math

from odometry_ros.core.geometry import Twist
from odometry_ros.navigation.control.limits import LimitSettings

STALL = 1.5
"""So many seconds without progress are a stall. Even the slowest approach to a goal shows some sooner."""
_FIRST_SPEED = 0.02
_FIRST_TURN_RATE = 0.15
_DOUBLING = 0.8  # s


class DeadBand:
    """The least speed and the least turn on the spot are zero until the robot stalls. Then they rise."""

    def __init__(self, limits: LimitSettings, steered: bool) -> None:
        self._limits = limits
        self._steered = steered
        self._speed = self._turn_rate = self._lasted = 0.0
        self._kind = False, False

    def learn(self, wanted: Twist, stalled_for: float, duration: float) -> None:
        """A stall counts only within one drive or one turn: to stop and set off again takes time too."""
        kind = bool(wanted.forward or wanted.left), any(wanted)
        self._lasted = self._lasted + duration if kind == self._kind else 0.0
        self._kind = kind
        if min(stalled_for, self._lasted) <= STALL:
            return
        growth = 2 ** (duration / _DOUBLING)
        if wanted.forward or wanted.left:
            self._speed = min(max(self._speed * growth, _FIRST_SPEED), self._limits.max_linear_velocity / 2)
        elif wanted.turn:
            rate = max(self._turn_rate * growth, _FIRST_TURN_RATE)
            self._turn_rate = min(rate, self._limits.max_angular_velocity)

    def avoid(self, command: Twist, wanted: Twist) -> Twist:
        """A command within the dead band goes up to its edge or, if a stop is wanted, down to zero."""
        speed, wanted_speed = (math.hypot(each.forward, each.left) for each in (command, wanted))
        if speed or wanted_speed:
            if speed >= self._speed:
                return command
            raised = wanted.scaled(self._speed / wanted_speed if wanted_speed else 0.0)
            return raised if self._steered else raised._replace(turn=command.turn)
        if abs(command.turn) >= self._turn_rate:
            return command
        return Twist(turn=math.copysign(self._turn_rate, wanted.turn) if wanted.turn else 0.0)
