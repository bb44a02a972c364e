"""Sending and receiving transforms."""

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from .buffer import Buffer

Transforms = TransformStamped | list[TransformStamped]


def _latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def _as_list(transform: Transforms) -> list[TransformStamped]:
    return [transform] if isinstance(transform, TransformStamped) else list(transform)


class TransformBroadcaster:
    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(TFMessage, "/tf", 100)

    def sendTransform(self, transform: Transforms) -> None:
        self._publisher.publish(TFMessage(transforms=_as_list(transform)))


class StaticTransformBroadcaster:
    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(TFMessage, "/tf_static", _latched(1))
        self._by_child: dict[str, TransformStamped] = {}

    def sendTransform(self, transform: Transforms) -> None:
        # Only the last message is latched, so it carries everything sent so far.
        self._by_child.update((each.child_frame_id, each) for each in _as_list(transform))
        self._publisher.publish(TFMessage(transforms=list(self._by_child.values())))


class TransformListener:
    def __init__(self, buffer: Buffer, node: Node) -> None:
        self._buffer = buffer
        self._node = node
        self._subscriptions = [
            node.create_subscription(TFMessage, "/tf", self._on_dynamic, 100),
            node.create_subscription(TFMessage, "/tf_static", self._on_static, _latched(100)),
        ]

    def unregister(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _on_dynamic(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._buffer.set_transform(transform, "listener")

    def _on_static(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._buffer.set_transform_static(transform, "listener")
