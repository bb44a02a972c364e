"""Driving by hand, with a dead man's switch."""

import math
from dataclasses import dataclass, field

from odometry_ros.core.geometry import STILL, Twist
from odometry_ros.navigation.control.limits import LimitSettings, reachable
from odometry_ros.view.commands import Command
from odometry_ros.wheels.drives import DriveKindSettings

LEASE = 0.4
"""Seconds for which a command holds. They count from when the frame that it answers was sent, by the
node's own clock. So a command that was held up on its way moves nothing."""
_LONGEST_STEP = 0.1
_LATE_IN_A_ROW = 3
_STOPPED = "Someone has pressed Stop. Let go, and then drive again."
_TAKEN = "Someone else is driving the robot. Wait until they let go, or press Stop."
_NOT_SIDEWAYS = "This robot cannot move sideways."
_NOT_ON_THE_SPOT = "This robot cannot turn on the spot. Drive forwards or backwards as well."
_TOO_SLOW = "The connection is too slow for driving by hand."


@dataclass
class _Press:
    """One browser's commands, from the first key down to the last key up."""

    late: int = 0
    """How many in a row came after their lease had run out."""
    told: set[str] = field(default_factory=set)


class HandDrive:
    def __init__(self, limits: LimitSettings, chassis: DriveKindSettings) -> None:
        self._limits = limits
        self._chassis = chassis
        self._wanted = self._velocity = STILL
        self._driver: int | None = None
        self._presses: dict[int, _Press] = {}
        self._barred: set[int] = set()
        self._until = self._stepped = -math.inf

    def held(self, now: float) -> bool:
        return now < self._until

    def hold(self, command: Command, now: float) -> str:
        """Its values are shares of the top speeds. All zero: let go. One browser drives at a time.

        If the command moves nothing, return why. Each reason is given once, until the sender lets go.
        """
        sender, _, values = command
        shares = Twist(*(max(-1.0, min(values[name], 1.0)) for name in Twist._fields))
        if not any(shares):
            self._let_go(sender)
            return ""
        press = self._presses.setdefault(sender, _Press())
        reason = self._obey(sender, shares, min(values["time"], now) + LEASE, now)
        if reason in press.told:
            return ""
        press.told.add(reason)
        return reason

    def stop(self) -> None:
        """Whoever holds a key must let go of it before they can drive again."""
        self._barred = {*self._presses}
        self._until = -math.inf

    def step(self, now: float, allowed: bool = True) -> Twist | None:
        """What to send. A stop is immediate, and is sent once: after it, cmd_vel is left to others."""
        seconds = min(now - self._stepped, _LONGEST_STEP)
        self._stepped = now
        if not (self.held(now) and allowed):
            moved = any(self._velocity)
            self._velocity = STILL
            return STILL if moved else None
        self._velocity = reachable(self._velocity, self._wanted, self._limits, seconds)
        if radius := self._chassis.tightest_radius:
            most = abs(self._velocity.forward) / radius
            return self._velocity._replace(turn=max(-most, min(self._velocity.turn, most)))
        return self._velocity

    def _obey(self, sender: int, shares: Twist, until: float, now: float) -> str:
        """Take the command if it may be taken. Return why the robot will not move, if it will not."""
        if sender in self._barred:
            return _STOPPED
        if sender != self._driver and self.held(now):
            return _TAKEN
        sideways = shares.left * self._chassis.holonomic
        if not (shares.forward or sideways or shares.turn):
            self._until = -math.inf
            return _NOT_SIDEWAYS
        speed = self._limits.max_linear_velocity
        rate = self._limits.max_angular_velocity
        self._wanted = Twist(shares.forward * speed, sideways * speed, shares.turn * rate)
        self._driver = sender
        self._until = until
        press = self._presses[sender]
        press.late = 0 if self.held(now) else press.late + 1
        if press.late >= _LATE_IN_A_ROW:
            return _TOO_SLOW
        return _NOT_ON_THE_SPOT if self._chassis.tightest_radius and not shares.forward else ""

    def _let_go(self, sender: int) -> None:
        self._presses.pop(sender, None)
        self._barred.discard(sender)
        if sender == self._driver:
            self._until = -math.inf
