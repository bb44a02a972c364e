"""What a planner or a controller is doing, and why. Programs read the state and the cause, never the text."""

from enum import Enum
from typing import NamedTuple


class State(Enum):
    IDLE = "idle"
    CANCELED = "canceled"
    FAILED = "failed"
    # The planner's
    PLANNING = "planning"
    PLANNED = "planned"
    WAITING = "waiting"  # UMBmark waits too
    BACKING_OFF = "backing_off"
    PAUSED = "paused"
    # The followers'
    FOLLOWING = "following"
    HOLDING = "holding"
    ARRIVED = "arrived"
    # UMBmark's
    READY = "ready"
    STARTING = "starting"
    DRIVING = "driving"
    MEASURE = "measure"
    DONE = "done"


class HoldCause(Enum):
    """Those reasons for holding or failing that another node acts on."""

    OTHER = "other"
    OBSTACLE = "obstacle"
    LOST = "lost"
    STUCK = "stuck"
    NO_PROGRESS = "no_progress"
    UNREACHABLE = "unreachable"
    INVALID_PATH = "invalid_path"
    INTERNAL_ERROR = "internal_error"


class Report(NamedTuple):
    state: State = State.IDLE
    reason: str = ""
    """For people."""
    cause: HoldCause = HoldCause.OTHER
    goal: complex | None = None
    """Where the path ends that this is about, as x + iy. It tells one node's path from another's."""

    @property
    def active(self) -> bool:
        """Whether a follower has something to follow."""
        return self.state in (State.FOLLOWING, State.HOLDING)

    @property
    def under_way(self) -> bool:
        """Whether a planner has a goal."""
        return self.state in (State.PLANNING, State.PLANNED, State.WAITING, State.BACKING_OFF, State.PAUSED)

    def is_about(self, goal: complex | None) -> bool:
        """A report that names no goal is about any."""
        return self.goal is None or self.goal == goal

    def __str__(self) -> str:
        return f"{self.state.value}: {self.reason}" if self.reason else self.state.value
