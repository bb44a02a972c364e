"""A topic that most robots lack. Every subscription slows each round of the executor, even a silent one."""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup

from odometry_ros.nodes.receiving.backlog import DEEP, drain
from odometry_ros.nodes.support.base import BaseNode

_LOOKS = 3  # discovery may take this many seconds


class _Gate(ReentrantCallbackGroup):
    """While `polled`, the executor leaves its subscription alone."""

    polled = False

    def can_execute(self, entity: Any) -> bool:
        return not self.polled


class OptionalInput:
    """Subscribed at the start, and after that only while the topic has a publisher."""

    def __init__(self, node: BaseNode[Any], kind: type, topic: str, callback: Callable[[Any], None]) -> None:
        self._node = node
        self._kind = kind
        self._topic = topic
        self._callback = callback
        self._gate = _Gate()
        self._absent = 0
        self._subscription = self._subscribe()
        self._name = self._subscription.topic_name

    def look(self) -> None:
        """To be called once a second."""
        self.drain()
        self._absent = 0 if self._node.count_publishers(self._name) else self._absent + 1
        if self._absent == _LOOKS and self._subscription:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
        elif not (self._absent or self._subscription):
            self._subscription = self._subscribe()

    def poll(self) -> None:
        """From now on messages wait for `drain`. Waking up for each one would cost more than its work."""
        self._gate.polled = True

    def drain(self) -> None:
        if self._gate.polled:
            self.catch_up()

    def catch_up(self) -> None:
        if self._subscription:
            drain(self._subscription)

    def _subscribe(self) -> Any:
        subscription = self._node.subscribe_sensor(self._kind, self._topic, self._callback, DEEP)
        # In Fast DDS, an unread message would wake an executor that waits for the subscription's events.
        for entity in subscription, *subscription.event_handlers:
            entity.callback_group = self._gate
            self._gate.add_entity(entity)
        return subscription
