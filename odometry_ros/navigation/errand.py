"""A route with its stops and laps, and how far the robot has come in it.

It is driven in stages. A stage leads through the waypoints that are only passed, up to the next stop.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from odometry_ros.core.geometry import Pose
from odometry_ros.core.routes import Waypoint
from odometry_ros.navigation.status import Report
from odometry_ros.navigation.taught import is_dense, simplified

# So many of the latest skips are remembered, since a patrol may never end.
_MOST_SKIPS = 100


class Visit(NamedTuple):
    """Both count from 0."""

    lap: int
    place: int
    """The waypoint's index in the route."""


class Errand:
    def __init__(self, route: Sequence[Waypoint] = (), laps: int = 1) -> None:
        """With 0 laps it never ends."""
        self.taught = is_dense(route)
        self.route = simplified(route) if self.taught else list(route)
        self.laps = laps
        self.stage: deque[Visit] = deque()
        """What is left of the present stage. Its last visit stays until the robot has arrived."""
        self.skips: deque[str] = deque(maxlen=_MOST_SKIPS)
        """A sentence for each waypoint that was skipped."""
        self.skip_count = 0
        self.missed: set[int] = set()
        """The indices of the waypoints that were skipped when it was last their turn."""
        self.outcome: Report | None = None
        """How it ended: arrived, failed or canceled."""
        self._next = Visit(0, 0)
        self._left_out: set[Visit] = set()
        self._misses_in_a_row = 0
        self._was_added_to = False

    @property
    def is_patrol(self) -> bool:
        return self.laps != 1 or any(waypoint.is_stop for waypoint in self.route)

    @property
    def is_hopeless(self) -> bool:
        """Whether a whole lap's waypoints were skipped, and the robot has reached none in between."""
        return self._misses_in_a_row >= len(self.route)

    @property
    def fell_short(self) -> bool:
        """Whether the last waypoint was skipped. A route of clicks simply ends at the last good one."""
        return len(self.route) - 1 in self.missed and not self._was_added_to

    @property
    def end(self) -> Waypoint:
        """The waypoint that ends the present stage."""
        return self.route[self.stage[-1].place]

    def poses(self) -> list[Pose]:
        return [self.route[visit.place].pose for visit in self.stage]

    def lay_out_stage(self) -> None:
        """Find the stage that comes next. It is empty if the route is over."""
        self._left_out = {visit for visit in self._left_out if visit >= self._next}
        has_stops = any(waypoint.is_stop for waypoint in self.route)
        self.stage = deque()
        for visit in self._visits():
            if visit not in self._left_out:
                self.stage.append(visit)
                if self.route[visit.place].is_stop:
                    return
            if self.stage and visit.place == len(self.route) - 1 and not has_stops:
                return

    def pass_waypoints(self, count: int) -> None:
        for _ in range(min(count, len(self.stage) - 1)):
            self._reach(self.stage.popleft())

    def finish_stage(self) -> None:
        while self.stage:
            self._reach(self.stage.popleft())

    def leave_out(self, visits: Iterable[Visit]) -> None:
        self._left_out.update(visits)
        self.stage = deque(visit for visit in self.stage if visit not in self._left_out)

    def skip(self, visits: Sequence[Visit], reason: str) -> None:
        """Leave the visits out, and report the last of them."""
        self.leave_out(visits)
        self.missed.add(visits[-1].place)
        self.skips.append(f"skipped {self._name(visits[-1])}: {reason}")
        self.skip_count += 1
        self._misses_in_a_row += len(visits)

    def add(self, waypoints: Sequence[Waypoint]) -> None:
        """Lengthen the route. If it had ended, only the new waypoints are driven."""
        if self.outcome:
            self._next = Visit(0, len(self.route))
            self._misses_in_a_row = 0
            self.outcome = None
            self.skips.clear()
        self.route += waypoints
        self._was_added_to = True

    def take_back(self) -> None:
        self.route.pop()
        gone = len(self.route)
        if gone in self.missed:
            self.missed.remove(gone)
            self.skips.clear()
        self._left_out = {visit for visit in self._left_out if visit.place != gone}

    def progress(self, preposition: str) -> str:
        """Say where in the route the robot is, and what it last skipped. A plain goal needs no words."""
        parts = []
        if self.stage:
            goal = next((visit for visit in self.stage if self.route[visit.place].name), self.stage[-1])
            if self.is_patrol or self.route[goal.place].name:
                parts.append(f"{preposition} {self._name(goal)}")
        return "; ".join([*parts, *list(self.skips)[-1:]])

    def _name(self, visit: Visit) -> str:
        name = self.route[visit.place].name
        if not name and self.taught:
            name = "({:.2f}, {:.2f})".format(*self.route[visit.place])
        lap = f" in lap {visit.lap + 1}" + (f" of {self.laps}" if self.laps else "")
        return (name or f"waypoint {visit.place + 1}") + (lap if self.laps != 1 else "")

    def _reach(self, visit: Visit) -> None:
        self._next = visit._replace(place=visit.place + 1)
        self._misses_in_a_row = 0
        self.missed.discard(visit.place)

    def _visits(self) -> Iterator[Visit]:
        lap, first = self._next
        while self.route and (lap < self.laps or not self.laps):
            yield from (Visit(lap, place) for place in range(first, len(self.route)))
            lap += 1
            first = 0
