"""The leases of our driving nodes in; a stop on cmd_vel out, when one of them dies or hangs."""

from collections import Counter
from typing import Any

from odometry_ros.catalogue.cmd_vel_watchdog import CmdVelWatchdogParameters
from odometry_ros.core.geometry import STILL
from odometry_ros.nodes.support.base import OK, WARN, BaseNode, Health
from odometry_ros.nodes.support.cmd_vel import CommandPublisher
from odometry_ros.nodes.support.leases import RENEWAL_PERIOD, subscribe_leases

_MOST_MISSED = 5
"""A lease ends after this many periods with no renewal. They are counted and not timed, so that a busy
host that holds up the watchdog itself ends no lease."""


class CmdVelWatchdog(BaseNode[CmdVelWatchdogParameters]):
    """It needs a process of its own, or it would die with the nodes that it watches."""

    def __init__(self, **options: Any) -> None:
        super().__init__("cmd_vel_watchdog", CmdVelWatchdogParameters, **options)
        self._wheels = CommandPublisher(self)
        self._missed: Counter[str] = Counter()
        """The periods since the last renewal, for each node that holds a lease."""
        self._stops = 0
        self._timer = self.every(RENEWAL_PERIOD, self._count_period, wall=True)
        self._timer.cancel()
        subscribe_leases(self, self._on_lease)

    def health(self) -> Health:
        values: dict[str, object] = {"driving": ", ".join(self._missed), "stops": self._stops}
        if self._missed and (problem := self._wheels.wrong_type()):
            return Health(WARN, problem, values)
        return Health(OK, "watching", values)

    def on_shutdown(self) -> None:
        """Under `start`, another node's death ends this one before a lease could run out."""
        self._wheels.send(STILL)

    def _on_lease(self, holder: str, held: bool) -> None:
        if not held:
            del self._missed[holder]
            return
        if not self._missed:
            self._timer.reset()
        self._missed[holder] = 0

    def _count_period(self) -> None:
        for holder in list(self._missed):
            self._missed[holder] += 1
            if self._missed[holder] > _MOST_MISSED:
                self._stop_for(holder)
        if not self._missed:
            self._timer.cancel()

    def _stop_for(self, holder: str) -> None:
        self._wheels.send(STILL)
        del self._missed[holder]
        self._stops += 1
        self.warn(holder, f"{holder} fell silent while it was driving, so the robot was stopped")
