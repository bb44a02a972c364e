"""When to look. The longer a conclusion has held, the rarer the looks."""

import math
from typing import NamedTuple

from odometry_ros.estimation.diagnosis.travel import Travel

# The pause between two looks is this share of the time that the conclusion has held, within these seconds.
_PATIENCE = 0.4
_SHORTEST_PAUSE = 0.3
_LONGEST_PAUSE = 60.0
# An unsettled conclusion counts as this many seconds old.
_YOUNG = 2.5


class _LookTime(NamedTuple):
    """Time at rest proves nothing about driving, so both are counted."""

    seconds: float
    driven: float


class Schedule:
    def __init__(self, travel: Travel) -> None:
        self._travel = travel
        self._looked = self._next = _LookTime(-math.inf, 0.0)
        self._since: _LookTime | None = None
        """When the present conclusion began to hold."""
        self._alarmed_at = -math.inf

    def is_due(self, t: float) -> bool:
        driven_enough = (
            self._travel.driven >= self._next.driven and t >= self._looked.seconds + _SHORTEST_PAUSE
        )
        return t >= self._next.seconds or driven_enough

    def note_trouble(self, t: float) -> None:
        """Look soon, and often for a while. A sensor that always has trouble is heard only now and then."""
        if t > self._alarmed_at + _LONGEST_PAUSE / 2:
            self._alarmed_at = t
            self._plan(age=2 * _YOUNG)

    def note_look(self, t: float) -> None:
        self._looked = _LookTime(t, self._travel.driven)
        self._since = self._since or self._looked
        self._plan(age=math.inf)

    def unsettle(self) -> None:
        self._plan(age=_YOUNG)

    def _plan(self, age: float) -> None:
        """Plan the next look, as if the conclusion had held for no more than `age` seconds."""
        if self._since:
            pairs = list(zip(self._looked, self._since, strict=True))
            held = [min(looked - since, age) for looked, since in pairs]
            pauses = [min(max(_PATIENCE * each, _SHORTEST_PAUSE), _LONGEST_PAUSE) for each in held]
            self._since = _LookTime(self._looked.seconds - held[0], self._looked.driven - held[1])
            self._next = _LookTime(self._looked.seconds + pauses[0], self._looked.driven + pauses[1])
