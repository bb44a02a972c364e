"""The planner and the follower agree on how long the robot waits, and on how far it backs off.

`blocked_timeout` limits three waits, and none can stand in for another:

- `WaitingTime`, in the mission, adds up the waits before obstacles over all the paths to one goal.
- The follower times its wait before an obstacle on one path, because it also works with no planner.
- `HoldTimer` times the other holds, such as for a lost pose. A goal from a topic outlasts those, but a
  script or an action client must get an answer.
"""

from collections.abc import Collection
from dataclasses import dataclass

from odometry_ros.core.records import SECOND
from odometry_ros.core.settings import Settings, setting
from odometry_ros.navigation.status import HoldCause, Report, State

BLOCKED = "an obstacle blocks the path"
STUCK = "the wheels turn, but the robot does not move (wheels_stuck); clear the floor, and check its pose"

BACK_OFF = 0.15
"""A robot that got stuck backs off by so many metres."""
BACK_OFF_TIME = 3.0
"""It does so in at most so many seconds."""


@dataclass(frozen=True)
class PatienceSettings(Settings):
    blocked_timeout: float = setting(
        60.0, "How long the robot waits and tries again while its way is blocked.", unit="s", at_least=0.0
    )

    def giving_up(self, reason: str) -> str:
        """Return the reason for failing, given the reason for waiting."""
        return f"{reason}; gave up after the blocked_timeout of {self.blocked_timeout:g} s"


class HoldTimer:
    """It measures how long the robot has stood without a break, for any of the given causes."""

    def __init__(self, causes: Collection[HoldCause]) -> None:
        self._causes = causes
        self._free_at = 0

    def reset(self, now: int) -> None:
        self._free_at = now

    def measure(self, now: int, report: Report) -> float:
        """Take the planner's or the follower's newest status, and return the seconds held so far."""
        if report.state not in (State.HOLDING, State.WAITING) or report.cause not in self._causes:
            self.reset(now)
        return (now - self._free_at) / SECOND
