"""Hidden topics between our own nodes, for values that no standard message holds. They travel as JSON."""

import json
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile
from std_msgs.msg import String

from odometry_ros.nodes.support.base import RELIABLE, BaseNode

PICTURE = "landmark_ekf/_picture"
WORLD = "robot_simulator/_world"
EDIT = "robot_simulator/_edit"
PEOPLE = "robot_simulator/_people"
ROUTE = "path_planner/_route"
PROGRESS = "path_planner/_progress"
REQUESTS = "path_planner/_requests"
ANSWERS = "path_planner/_answers"


class ValuePublisher:
    def __init__(self, node: BaseNode[Any], topic: str, qos: QoSProfile = RELIABLE) -> None:
        self._publisher = node.create_publisher(String, topic, qos)

    @property
    def readers(self) -> int:
        return int(self._publisher.get_subscription_count())

    def send(self, **values: object) -> None:
        self._publisher.publish(String(data=json.dumps(values, default=lambda number: number.item())))


def subscribe_values(
    node: BaseNode[Any], topic: str, callback: Callable[..., None], qos: QoSProfile = RELIABLE
) -> None:
    """The callback gets them as keywords."""
    node.subscribe(String, topic, lambda message: callback(**json.loads(message.data)), qos)
