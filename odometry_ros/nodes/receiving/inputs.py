"""What becomes of the messages on a topic, and why none may arrive."""

import math
import re
import time

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

SILENCE = 2.0
"""Seconds without a usable message, after which a topic counts as silent."""
ONLOOKERS = re.compile("rviz|web_view|rosbag2_recorder|demo_recorder|foxglove|rosbridge|_ros2cli")
"""Finds the names of nodes that only watch."""
_SHOWN = 3.0  # s; longer than SILENCE, so that a topic is never called silent between two drops
_MEMORY = 10  # messages


class HeldBackError(Exception):
    """The message will be tried again, so it counts neither as used nor as dropped."""


class Traffic:
    """This is the traffic on one topic.

    `lasting`: its last message holds for ever, as a map does, and so does a refusal.
    """

    def __init__(self, lasting: bool = False) -> None:
        self.dropped = 0
        self._lasting = lasting
        self._reason = ""
        self._share = 0.0
        self._used_at = self._dropped_at = -math.inf

    def use(self) -> None:
        self._used_at, self._share = time.monotonic(), self._share * (1 - 1 / _MEMORY)

    def drop(self, reason: str) -> None:
        self.dropped = self.dropped + 1
        self._reason = reason
        self._dropped_at = time.monotonic()
        self._share += (1 - self._share) / _MEMORY

    def is_silent(self) -> bool:
        return time.monotonic() - self._used_at > SILENCE

    def refusal(self) -> str:
        """Why messages are dropped, if that is what now happens to most of them."""
        now = time.monotonic()
        if self._lasting:
            return self._reason if self._dropped_at > self._used_at else ""
        mostly = self._share > 0.5 or now - self._used_at > SILENCE / 2
        return self._reason if mostly and now - self._dropped_at < _SHOWN else ""


def silence_hint(node: Node, topic: str, wanted: str) -> str:
    """What the ROS graph shows about a topic that gives no message of the wanted type. It may be empty."""
    kinds = {type_name(each.topic_type) for each in node.get_publishers_info_by_topic(topic)}
    if kinds:
        return "" if wanted in kinds else f"it is published as {min(kinds)}, but must be {wanted}"
    name = topic.rpartition("/")[2]
    for other, types in sorted(node.get_topic_names_and_types()):
        alike = name in other.rpartition("/")[2] and wanted in map(type_name, types)
        if alike and node.count_publishers(other):
            argument = f", or launch with {name}_topic:={other}" if name in ("odom", "scan") else ""
            return f"if {other} is meant, remap {name} to it{argument}"
    return ""


def weaker_qos(node: Node, topic: str, wanted: QoSProfile) -> QoSProfile:
    """One that hears every publisher of the topic, and asks for no less than that takes."""
    offers = [each.qos_profile for each in node.get_publishers_info_by_topic(topic)]
    reliable = offers and all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
    latched = offers and all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
    return QoSProfile(
        depth=wanted.depth,
        reliability=wanted.reliability if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=wanted.durability if latched else DurabilityPolicy.VOLATILE,
    )


def publisher_names(node: Node, topic: str) -> str:
    """Return the names of the other nodes that publish it."""
    names = [each.node_name for each in node.get_publishers_info_by_topic(topic)]
    return ", ".join(sorted(name for name in names if name != node.get_name() and "UNKNOWN" not in name))


def type_name(full: str) -> str:
    return full.rpartition("/")[2]
