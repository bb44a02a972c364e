"""A node that sets the wheels moving holds a lease, which it must renew until it has stopped them.

Leases go over a hidden topic below cmd_vel, where `cmd_vel_watchdog` reads them. Silence on cmd_vel
itself proves nothing, because a teleop node may send only one command for each key that is pressed.
"""

from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import KeyValue

from odometry_ros.nodes.support.base import RELIABLE, BaseNode

RENEWAL_PERIOD = 0.1
"""Seconds of wall time, so that a slow simulation does not look like a dead node."""
_HELD = "held"
_RELEASED = "released"


class Lease:
    def __init__(self, node: BaseNode[Any]) -> None:
        self._node = node
        self._publisher = node.create_publisher(KeyValue, _topic(node), RELIABLE)
        self._timer = node.every(RENEWAL_PERIOD, self._renew, wall=True)
        self._timer.cancel()
        self._held = False
        self._renewed_at: int | None = None

    def hold(self) -> None:
        """Call this before each command that moves the wheels."""
        self._renewed_at = None
        if not self._held:
            self._held = True
            self._announce(_HELD)
            self._timer.reset()

    def release(self) -> None:
        """Call this after each command that stops them."""
        if self._held:
            self._held = False
            self._timer.cancel()
            self._announce(_RELEASED)

    def _renew(self) -> None:
        """A node that sends nothing because its clock has stopped is no longer in control."""
        now = self._node.now()
        if self._held and now != self._renewed_at:
            self._renewed_at = now
            self._announce(_HELD)

    def _announce(self, state: str) -> None:
        self._publisher.publish(KeyValue(key=self._node.get_fully_qualified_name(), value=state))


def subscribe_leases(node: BaseNode[Any], callback: Callable[[str, bool], None]) -> None:
    """The callback gets the name of a node, and whether that node now holds a lease."""
    node.subscribe(KeyValue, _topic(node), lambda lease: callback(lease.key, lease.value == _HELD), RELIABLE)


def _topic(node: BaseNode[Any]) -> str:
    """The topic follows cmd_vel when that is remapped."""
    return f"{node.resolve_topic_name('cmd_vel')}/_leases"
