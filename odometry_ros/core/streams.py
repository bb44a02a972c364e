"""The check of a stream of messages: is it silent, frozen, or stamped by another clock?

It needs no pose and no model of the sensor, so every kind of sensor gets the same check.
"""

from collections.abc import Callable, Hashable, Mapping
from enum import Enum
from typing import Any, NamedTuple

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND

LONGEST_DELAY = 2 * SECOND
"""No link delays a message for longer. A stamp that is further from the odometry's is from another clock."""
MOST_AHEAD = SECOND
"""Nothing arrives before it is measured. A stamp that leads its arrival by more is from another clock."""

# A fault must last for this long and for this many messages. A driver may send each value several times.
_PATIENCE = 3 * SECOND
_FEWEST_MESSAGES = 4
# A fault is clear once it is this many times the least that could show.
_CLEARLY = 10
_MOST_SUBJECTS = 64


class Untimely(NamedTuple):
    """An event whose own stamp cannot be right. It takes its place among the others by its arrival."""

    stamp: int
    """What the odometry's clock read when the event arrived."""
    event: Any


def is_untimely(lead: float, longest_delay: int) -> bool:
    """Tell whether a stamp that is `lead` ahead of the odometry's clock is from another clock."""
    return lead > LONGEST_DELAY or -lead > max(longest_delay, LONGEST_DELAY)


class Novelty(Enum):
    NEW = "at least one of its values is new"
    SAME = "nothing has changed, but the robot has hardly moved, so it may be true"
    STALE = "nothing has changed, although the robot has moved"


class _Streak(NamedTuple):
    """Messages in a row that all had the same fault."""

    start: int = 0
    end: int = 0
    length: int = 0

    def extended(self, stamp: int) -> "_Streak":
        return _Streak(self.start if self.length else stamp, stamp, self.length + 1)

    @property
    def lasting(self) -> bool:
        return self.length >= _FEWEST_MESSAGES and self.end - self.start >= _PATIENCE


_NO_STREAK = _Streak()


class StreamCheck(NamedTuple):
    """What is known of one stream. Each message gives a new value of this."""

    heard_at: int | None = None
    longest_gap: int = SECOND
    values: Mapping[Hashable, tuple[object, Pose]] = {}
    """Each subject has its last value, and the odometry's pose when that value first came."""
    repeated: frozenset[Hashable] = frozenset()
    """The subjects whose values the last message repeated."""
    novelty: Novelty = Novelty.NEW
    frozen: bool = False
    repeats: _Streak = _NO_STREAK
    untimely: _Streak = _NO_STREAK
    lead: int = 0
    """How far ahead of the odometry the first message of the untimely streak was stamped."""

    def after(
        self,
        stamp: int,
        contents: Mapping[Hashable, object],
        odometry: Pose,
        change: Callable[[Pose], float],
    ) -> "StreamCheck":
        """Take in a message that came in time.

        `change` says how much the message should have changed since the odometry had a given pose.
        Its unit is the least change that the sensor would show.
        """
        values = dict(self.values) if len(self.values) < _MOST_SUBJECTS else {}
        repeated = []
        for subject, value in contents.items():
            earlier = self.values.get(subject)
            if earlier and earlier[0] == value:
                repeated.append(subject)
                values[subject] = earlier
            else:
                values[subject] = value, odometry
        gap = 0 if self.heard_at is None else stamp - self.heard_at
        check = StreamCheck(stamp, max(self.longest_gap, gap), values, frozenset(repeated))
        if not contents or len(repeated) < len(contents):
            return check
        expected = min(change(values[subject][1]) for subject in repeated)
        repeats = self.repeats.extended(stamp)
        frozen = self.frozen or (repeats.lasting and expected > _CLEARLY)
        novelty = Novelty.STALE if frozen or expected > 1 else Novelty.SAME
        return check._replace(novelty=novelty, frozen=frozen, repeats=repeats)

    def after_untimely(self, message: Untimely) -> "StreamCheck":
        lead = self.lead if self.untimely.length else message.event.stamp - message.stamp
        return self._replace(
            heard_at=message.stamp, untimely=self.untimely.extended(message.stamp), lead=lead
        )

    @property
    def on_another_clock(self) -> bool:
        return self.untimely.lasting

    def is_silent(self, now: int) -> bool:
        """A detector sends nothing while it sees nothing. So silence is judged by the stream's own gaps."""
        return self.heard_at is not None and now - self.heard_at > _CLEARLY * self.longest_gap
