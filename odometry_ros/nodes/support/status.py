"""A node's latched ~/status is for people. Nodes read the same as values, from a hidden topic below it."""

from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.nodes.support.base import LATCHED, BaseNode

_EVERY_CHANGE = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class StatusPublisher:
    def __init__(self, node: BaseNode[Any]) -> None:
        self._text = node.create_publisher(String, "~/status", LATCHED)
        self._values = node.create_publisher(DiagnosticStatus, values_topic(node, "~/status"), LATCHED)
        self._last: Report | None = None

    def say(self, report: Report) -> bool:
        """Publish the report if it is news, and return whether it was."""
        if report == self._last:
            return False
        self._last = report
        state = KeyValue(key="state", value=report.state.value)
        cause = KeyValue(key="cause", value=report.cause.value)
        goal = KeyValue(key="goal", value="" if report.goal is None else repr(report.goal))
        self._values.publish(DiagnosticStatus(message=report.reason, values=[state, cause, goal]))
        self._text.publish(String(data=str(report)))
        return True


def subscribe_status(node: BaseNode[Any], topic: str, callback: Callable[[Report], None]) -> Any:
    """`topic` is another node's status."""

    def receive(message: DiagnosticStatus) -> None:
        callback(report_of(message))

    return node.subscribe(DiagnosticStatus, values_topic(node, topic), receive, _EVERY_CHANGE)


def report_of(message: DiagnosticStatus) -> Report:
    values = {pair.key: pair.value for pair in message.values}
    goal = complex(values["goal"]) if values["goal"] else None
    return Report(State(values["state"]), message.message, HoldCause(values["cause"]), goal)


def values_topic(node: Node, topic: str) -> str:
    """Name the hidden topic below a status. It goes along where the status is remapped."""
    return f"{node.resolve_topic_name(topic)}/_values"
