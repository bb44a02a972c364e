"""What the planner and the follower agree on when the way is blocked."""

from dataclasses import dataclass

from odometry_ros.core.settings import Settings, setting

BLOCKED = "an obstacle blocks the path"
STUCK = "the wheels turn, but the robot does not move (wheels_stuck); clear the floor, and check its pose"

BACK_OFF, BACK_OFF_TIME = 0.15, 3.0
"""A robot that got stuck backs off by so many metres, in at most so many seconds."""


@dataclass(frozen=True)
class PatienceSettings(Settings):
    blocked_timeout: float = setting(
        60.0, "How long the robot waits and tries again while its way is blocked.", unit="s", at_least=0.0
    )

    def giving_up(self, reason: str) -> str:
        """Return the reason for failing, given the reason for waiting."""
        return f"{reason}; gave up after the blocked_timeout of {self.blocked_timeout:g} s"
