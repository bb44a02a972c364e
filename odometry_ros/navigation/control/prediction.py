"""Bring a late pose up to date with the commands that it does not show yet."""

from collections import deque
from typing import NamedTuple

from odometry_ros.core.geometry import ORIGIN, STILL, Pose, Twist, advance, between, compose
from odometry_ros.core.records import SECOND


class _SentCommand(NamedTuple):
    stamp: int
    pose: Pose
    """All earlier commands lead to this pose, from an arbitrary origin."""
    velocity: Twist

    def pose_at(self, stamp: int) -> Pose:
        return advance(self.pose, self.velocity.scaled((stamp - self.stamp) / SECOND))


class CommandLog:
    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._commands: deque[_SentCommand] = deque()
        self.velocity = STILL
        self.still_since = 0
        """It has a meaning only while the velocity is zero."""

    def record(self, stamp: int, velocity: Twist) -> None:
        if velocity == STILL != self.velocity:
            self.still_since = stamp
        self.velocity = velocity
        commands = self._commands
        if commands and stamp < commands[-1].stamp:  # the system's clock was set back
            commands.clear()
            self.still_since = stamp
        commands.append(_SentCommand(stamp, self._pose_at(stamp), velocity))
        while len(commands) > 1 and commands[1].stamp < stamp - self._memory:
            commands.popleft()

    def carry(self, pose: Pose, start: int, end: int) -> Pose:
        """Return the pose, moved as the robot was told to move between the two stamps."""
        return compose(pose, between(self._pose_at(min(start, end)), self._pose_at(end)))

    def _pose_at(self, stamp: int) -> Pose:
        for command in reversed(self._commands):
            if command.stamp <= stamp:
                return command.pose_at(stamp)
        return self._commands[0].pose if self._commands else ORIGIN
