"""Send or listen to cmd_vel, and notice where its two ends do not meet."""

import math
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist as TwistMessage
from geometry_msgs.msg import TwistStamped

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Twist
from odometry_ros.nodes.receiving.inputs import ONLOOKERS, type_name
from odometry_ros.nodes.support.base import NEWEST, BaseNode
from odometry_ros.nodes.support.leases import Lease
from odometry_ros.nodes.support.outgoing import header

_KINDS = ("Twist", "TwistStamped")
_DISCOVERY = 3.0  # s
_RELAYS = ("velocity_smoother", "collision_monitor", "nav2_gate")
"""These nodes take commands under Nav2, but none of them is the robot."""


class CommandPublisher:
    def __init__(self, node: BaseNode[Any]) -> None:
        self._node = node
        self._stamped = node.settings.enable_stamped_cmd_vel
        self._wheels = node.create_publisher(TwistStamped if self._stamped else TwistMessage, "cmd_vel", 10)
        self._lease = Lease(node)
        self._started = time.monotonic()

    def send(self, velocity: Twist) -> None:
        twist = TwistMessage()
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
        head = header(self._node.now(), self._node.settings.frames.base_frame)
        message = TwistStamped(header=head, twist=twist) if self._stamped else twist
        if any(velocity):
            self._lease.hold()
            self._wheels.publish(message)
        else:
            self._wheels.publish(message)
            self._lease.release()

    def wrong_type(self) -> str:
        """What is wrong, if the robot takes the other type of command."""
        return check_type(self._node, self._wheels, sending=True)

    def unheard(self) -> str:
        """Why the robot does not get our commands, if it does not."""
        discovered = time.monotonic() > self._started + _DISCOVERY
        return self.wrong_type() or (check_heard(self._node, self._wheels) if discovered else "")


def subscribe_commands(node: BaseNode[Any], drive: Callable[[Twist], None], topic: str = "cmd_vel") -> None:
    def receive(message: Any) -> None:
        twist = getattr(message, "twist", message)
        command = Twist(twist.linear.x, twist.linear.y, twist.angular.z)
        if not math.isfinite(sum(command)):
            drive(Twist())
            raise InputError("it holds NaN or infinity, so the robot stops; mend its publisher")
        drive(command)

    kind = TwistStamped if node.settings.enable_stamped_cmd_vel else TwistMessage
    subscription = node.subscribe(kind, topic, receive, NEWEST)
    node.checks.append(lambda: check_type(node, subscription, sending=False))


def check_type(node: BaseNode[Any], end: Any, sending: bool) -> str:
    """What is wrong, if a node at the other end of our publisher or subscription has the other type."""
    ours = end.msg_type.__name__
    find = node.get_subscriptions_info_by_topic if sending else node.get_publishers_info_by_topic
    others = {(p.node_namespace, p.node_name, type_name(p.topic_type)) for p in find(end.topic_name)}
    for space, name, kind in sorted(others):
        if kind in _KINDS and (space, name, ours) not in others:  # some nodes take both
            who = "a node" if "UNKNOWN" in name else name  # names are discovered a moment late
            return (
                f"cmd_vel is {'sent' if sending else 'read'} as {ours}, but {who} "
                f"{'subscribes to' if sending else 'publishes'} {kind}; "
                f"set enable_stamped_cmd_vel to {str(kind == 'TwistStamped').lower()}"
            )
    return ""


def check_heard(node: BaseNode[Any], publisher: Any) -> str:
    """What is wrong, if no robot subscribes. Where one takes commands on another topic, that is named."""
    topic = publisher.topic_name
    ours = publisher.msg_type.__name__

    def takers(name: str) -> list[Any]:
        readers = node.get_subscriptions_info_by_topic(name)
        return [r for r in readers if type_name(r.topic_type) in _KINDS and not ONLOOKERS.search(r.node_name)]

    if takers(topic):
        return ""
    names = [name for name, types in node.get_topic_names_and_types() if type_name(types[0]) in _KINDS]
    for name in sorted(names, key=lambda name: (not name.endswith("/cmd_vel"), name)):
        for reader in takers(name):
            if reader.node_name in _RELAYS:
                continue
            kind = type_name(reader.topic_type)
            switch = "" if kind == ours else f" enable_stamped_cmd_vel:={str(kind == 'TwistStamped').lower()}"
            return (
                f"nobody subscribes to {topic}, but {reader.node_name} takes {kind} on {name}; "
                f"if that is this robot, launch with cmd_vel_topic:={name}{switch}"
            )
    return f"nobody subscribes to {topic}; start the robot's driver, and check its ROS_DOMAIN_ID"
