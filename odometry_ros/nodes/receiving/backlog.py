"""Catch up after a pause: take all queued messages in one go, and say which are out of date.

The executor hands over one message in each round, and a round costs more than the message does. On a
busy host, a node that answers every queued message would stay behind for a long time.
"""

from collections.abc import Callable, Sequence
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from odometry_ros.core.records import SECOND
from odometry_ros.formats.ros.messages import stamp_of

DEEP = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Holds two seconds of a 100 Hz stream."""
_RECENT = SECOND // 10


class Backlog:
    """Every message still reaches its callback. While `stale` is true, the callback should not publish."""

    def __init__(self, leader: Subscription, others: Sequence[Callable[[], None]]) -> None:
        """The leader's stamps move the node's time on. `others` drain the topics that must keep up."""
        self.stale = False
        self._leader = leader
        self._others = others
        self._deliver = leader.callback
        leader.callback = self._on_message

    def _on_message(self, first: Any) -> None:
        batch = [first, *take_queued(self._leader)]
        if len(batch) > 1:
            for other in self._others:
                other()
        recent = stamp_of(batch[-1]) - _RECENT
        for message in batch:
            self.stale = stamp_of(message) < recent
            self._deliver(message)


def drain(subscription: Subscription) -> None:
    for message in take_queued(subscription):
        subscription.callback(message)


def take_queued(subscription: Subscription) -> list[Any]:
    """Take at most one full queue, so that a fast publisher cannot hold the node here."""
    messages: list[Any] = []
    with subscription.handle:
        while len(messages) < subscription.qos_profile.depth and (
            taken := subscription.handle.take_message(subscription.msg_type, False)
        ):
            messages.append(taken[0])
    return messages
