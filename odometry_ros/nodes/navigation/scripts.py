"""Drive routes for `odometry_ros.Robot`, and tell each script what became of its own.

A script repeats its request for as long as it waits, and each request is answered. So either side notices
when the other has gone.
"""

import time
from collections.abc import Callable
from typing import Any

from odometry_ros.core.routes import Waypoint
from odometry_ros.navigation.errand import Errand
from odometry_ros.navigation.legs import check_route
from odometry_ros.navigation.mission import Mission
from odometry_ros.navigation.patience import HoldTimer
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.values import ANSWERS, REQUESTS, ValuePublisher, subscribe_values

# Seconds of wall time for which a script may be silent, and for which no follower may take a path.
_SILENCE = 2.0
_UNFOLLOWED = 10.0
_REMEMBERED = 20
_NO_FOLLOWER = "no follower took the route; are path_smoother and waypoint_follower running?"


class ScriptServer:
    def __init__(
        self,
        node: BaseNode[Any],
        mission: Mission,
        begin: Callable[[Errand], None],
        fail: Callable[[str], None],
    ) -> None:
        self._node = node
        self._mission = mission
        self._begin = begin
        self._fail = fail
        self._errands: dict[str, Errand] = {}
        self._heard_at = 0.0
        self._followed_at = 0.0
        # The mission ends a wait before an obstacle by itself.
        self._hold_timer = HoldTimer(set(HoldCause) - {HoldCause.OBSTACLE})
        self._answers = ValuePublisher(node, ANSWERS)
        subscribe_values(node, REQUESTS, self._on_request)

    def watch(self, follower: Report) -> None:
        """End a script's errand if the script has gone, or would wait for ever. Call it regularly."""
        errand = self._mission.errand
        if errand.outcome or errand not in self._errands.values():
            return
        now = time.monotonic()
        planner = self._mission.report
        if follower.active or planner.state is not State.PLANNED:
            self._followed_at = now
        hold = follower if follower.state is State.HOLDING else planner
        held_for = self._hold_timer.measure(self._node.now(), hold)
        patience = self._node.settings.patience
        if now - self._heard_at > _SILENCE:
            self._fail("the script that sent the goal has gone silent")
        elif now - self._followed_at > _UNFOLLOWED:
            self._fail(_NO_FOLLOWER)
        elif held_for > max(patience.blocked_timeout, _UNFOLLOWED):
            self._fail(patience.giving_up(hold.reason))

    def _on_request(self, key: str, route: list[list[Any]] | None = None, laps: int = 1) -> None:
        if route and key not in self._errands:
            self._start(key, [Waypoint(*values) for values in route], laps)
        errand = self._errands.get(key)
        if errand is None:
            self._answers.send(key=key, ending="unknown", reason="path_planner has restarted", skips=[])
            return
        if not errand.outcome:
            self._heard_at = time.monotonic()
        ending = errand.outcome.state.value if errand.outcome else ""
        reason = errand.outcome.reason if errand.outcome else ""
        self._answers.send(key=key, ending=ending, reason=reason, skips=list(errand.skips))

    def _start(self, key: str, route: list[Waypoint], laps: int) -> None:
        check_route([waypoint.pose for waypoint in route])
        self._errands = dict(list(self._errands.items())[-_REMEMBERED:])
        self._errands[key] = Errand(route, laps)
        self._followed_at = time.monotonic()
        self._hold_timer.reset(self._node.now())
        self._begin(self._errands[key])
