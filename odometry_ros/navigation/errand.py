"""An errand is a route with its stops and laps, and the robot's place in it.

It is driven in stages. A stage leads through the waypoints that are only passed, up to the next stop.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.routes import Waypoint
from odometry_ros.navigation.legs import AT_WAYPOINT
from odometry_ros.navigation.status import Report
from odometry_ros.navigation.taught import is_dense, simplified

# So many of the latest skips are remembered, since a patrol may never end.
_MOST_SKIPS = 100
# A robot is leaving a waypoint once it is so many metres farther from it than it has been.
_RECEDING = 0.02
# A robot within so many metres of a taught route's first points does not go back to them.
_JOINED = 0.1


class Visit(NamedTuple):
    """A visit is one waypoint's turn in one lap. Both numbers count from 0."""

    lap: int
    place: int
    """This is the waypoint's index in the route."""


class Errand:
    """Others read its attributes, and change them only through its methods."""

    def __init__(self, route: Sequence[Waypoint] = (), laps: int = 1) -> None:
        """With 0 laps it never ends."""
        self.taught = is_dense(route)
        self.route = simplified(route) if self.taught else list(route)
        self.laps = laps
        self.stage: deque[Visit] = deque()
        """This is what is left of the present stage. Its last visit stays until the robot has arrived."""
        self.skips: deque[str] = deque(maxlen=_MOST_SKIPS)
        """There is a sentence for each waypoint that was skipped."""
        self.skip_count = 0
        self.missed: set[int] = set()
        """These are the indices of the waypoints that were skipped when it was last their turn."""
        self.outcome: Report | None = None
        """This says how it ended: arrived, failed or canceled."""
        self._next = Visit(0, 0)
        self._left_out: set[Visit] = set()
        self._misses_in_a_row = 0
        self._was_added_to = False
        self._nearest = math.inf
        """The robot has come this near to the next waypoint, in metres."""
        self._is_at_stage_end = False

    @property
    def is_patrol(self) -> bool:
        return self.laps != 1 or any(waypoint.is_stop for waypoint in self.route)

    @property
    def skipped_a_whole_lap(self) -> bool:
        """Tell whether a whole lap's waypoints were skipped, and the robot has reached none in between."""
        return self._misses_in_a_row >= len(self.route)

    @property
    def fell_short(self) -> bool:
        """Tell whether the last waypoint was skipped. A route of clicks simply ends at the last good one."""
        return len(self.route) - 1 in self.missed and not self._was_added_to

    @property
    def stage_end(self) -> Waypoint:
        """Return the waypoint that ends the present stage."""
        return self.route[self.stage[-1].place]

    @property
    def waypoints_ahead(self) -> int:
        """Count the waypoints of the stage that the robot has yet to come to."""
        return 0 if self._is_at_stage_end else len(self.stage)

    def poses(self) -> list[Pose]:
        return [self.route[visit.place].pose for visit in self.stage]

    def lay_out_stage(self, robot: Pose) -> None:
        """Find the stage that comes next. It is empty if the route is over."""
        self._left_out = {visit for visit in self._left_out if visit >= self._next}
        self.stage = self._next_stage()
        self._reset_approach()
        while self.taught and len(self.stage) > 1 and self._gap(robot) < _JOINED:
            self.leave_out([self.stage[0]])

    def advance(self, robot: Pose, passing_distance: float) -> bool:
        """Strike off each waypoint that the robot is at, or has come near and is leaving.

        Return whether there was one.
        """
        before = self.waypoints_ahead
        while self.waypoints_ahead:
            gap = self._gap(robot)
            self._nearest = min(self._nearest, gap)
            is_leaving = self._nearest < passing_distance and gap > self._nearest + _RECEDING
            if gap > AT_WAYPOINT and not is_leaving:
                break
            self._pass_waypoint()
        return self.waypoints_ahead < before

    def arrive(self) -> None:
        """Note that the robot is at the end of the stage, whichever waypoints it was seen to pass."""
        while self.waypoints_ahead:
            self._pass_waypoint()

    def finish_stage(self) -> None:
        while self.stage:
            self._reach(self.stage.popleft())

    def finish(self, outcome: Report) -> None:
        """End the errand. If it has ended already, the first outcome stands."""
        self.outcome = self.outcome or outcome
        self.stage.clear()

    def leave_out(self, visits: Iterable[Visit]) -> None:
        self._left_out.update(visits)
        self.stage = deque(visit for visit in self.stage if visit not in self._left_out)
        self._reset_approach()

    def skip(self, visits: Sequence[Visit], reason: str) -> None:
        """Leave the visits out, and report the last of them."""
        self.leave_out(visits)
        self.missed.add(visits[-1].place)
        self.skips.append(f"skipped {self._name(visits[-1])}: {reason}")
        self.skip_count += 1
        self._misses_in_a_row += len(visits)

    def turn_skip_into_failure(self, reason: str) -> str:
        """Withdraw the last skip, which left nothing to go on to. Return the sentence to fail with."""
        sentence = self.skips.pop()
        is_plain_goal = len(self.route) == 1 and not self.route[0].name
        return reason if is_plain_goal else sentence

    def add(self, waypoints: Sequence[Waypoint]) -> None:
        """Lengthen the route. If it had ended, only the new waypoints are driven."""
        if self.outcome:
            self._next = Visit(0, len(self.route))
            self._misses_in_a_row = 0
            self.outcome = None
            self.skips.clear()
        self.route += waypoints
        self._was_added_to = True

    def take_back(self) -> bool:
        """Drop the last waypoint. Return whether it is in the stage, which must then be laid out anew."""
        self.route.pop()
        gone = len(self.route)
        if gone in self.missed:
            self.missed.remove(gone)
            self.skips.clear()
        self._left_out = {visit for visit in self._left_out if visit.place != gone}
        return any(visit.place == gone for visit in self.stage)

    def route_to_save(self) -> list[Waypoint]:
        """Return the route without the clicks that were refused. Raise InputError if there is none."""
        if self.taught:
            raise InputError("this is a taught route; use the file that it came from")
        refused = set() if self.is_patrol else self.missed
        route = [waypoint for index, waypoint in enumerate(self.route) if index not in refused]
        if not route:
            raise InputError("there is no route yet; click some waypoints first")
        return route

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

    def _next_stage(self) -> deque[Visit]:
        has_stops = any(waypoint.is_stop for waypoint in self.route)
        stage: deque[Visit] = deque()
        for visit in self._visits():
            if visit not in self._left_out:
                stage.append(visit)
                if self.route[visit.place].is_stop:
                    break
            if stage and visit.place == len(self.route) - 1 and not has_stops:
                break
        return stage

    def _gap(self, robot: Pose) -> float:
        return distance(robot, self.route[self.stage[0].place].pose)

    def _reset_approach(self) -> None:
        self._nearest = math.inf
        self._is_at_stage_end = False

    def _pass_waypoint(self) -> None:
        if len(self.stage) > 1:
            self._reach(self.stage.popleft())
            self._reset_approach()
        else:
            self._is_at_stage_end = True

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
