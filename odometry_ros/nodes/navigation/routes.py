"""Read nav_msgs/Path, relate its frame to the pose's, and send one so that it is not lost.

Paths are volatile, so that a restarted follower never drives an old one. The price is that a path
sent before its subscriber is known goes nowhere.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from rcl_interfaces.msg import Log
from std_msgs.msg import Header

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.formats.ros.messages import frame_of, pose_of
from odometry_ros.navigation.legs import check_route
from odometry_ros.nodes.receiving.inputs import ONLOOKERS
from odometry_ros.nodes.support.base import LATCHED, RELIABLE, BaseNode
from odometry_ros.nodes.support.outgoing import header, path_message

_RETRY = 0.1
# A subscriber's name is discovered a moment after the subscriber itself, or, across a bridge, never.
_NOT_DISCOVERED = "_NODE_NAME_UNKNOWN_"
_MOST_DOUBTS = 5
# A Path has no field that says that it was taught, and on a topic of its own the news could come too late.
# So the first pose of a taught path has this stamp, of 1 ns. Nothing else reads the stamps of a path's poses.
_TAUGHT = Time(nanosec=1)


def is_taught(message: Path) -> bool:
    """Tell whether `RouteSender.send` flagged the path as taught, by a stamp of 1 ns on its first pose."""
    return bool(message.poses) and message.poses[0].header.stamp == _TAUGHT


def waypoint(pose: Any) -> Pose:
    """Read a geometry_msgs/Pose. An orientation of all zeros means that any heading will do."""
    rotation = pose.orientation
    if rotation.w or rotation.x or rotation.y or rotation.z:
        return pose_of(pose)
    return Pose(pose.position.x, pose.position.y, math.nan)


def read_path(message: Path, may_be_empty: bool = False) -> tuple[str, list[Pose]]:
    """Return the frame, which may be empty, and the poses. Stamps play no part."""
    poses = [waypoint(stamped.pose) for stamped in message.poses]
    if not (poses or may_be_empty):
        raise InputError("it is empty")
    check_route(poses)
    return frame_of(message) or (frame_of(message.poses[0]) if poses else ""), poses


def subscribe_routes(
    node: BaseNode[Any], topic: str, on_path: Callable[[Path], None], on_withdrawal: Callable[[str], None]
) -> None:
    """An empty path withdraws a route. Where a `RouteSender` says why, `on_withdrawal` gets that instead.

    The reason travels apart from the path. If it comes second, both callbacks are called.
    """
    reason: Log | None = None
    last: Path | None = None

    def explain() -> bool:
        if last is None or last.poses or reason is None or reason.stamp != last.header.stamp:
            return False
        on_withdrawal(reason.msg)
        return True

    def receive_reason(message: Log) -> None:
        nonlocal reason
        reason = message
        explain()

    def receive_path(message: Path) -> None:
        nonlocal last, reason
        last = message
        if explain():
            reason = None
        else:
            on_path(message)

    node.subscribe(Log, _reason_topic(node, topic), receive_reason, LATCHED)
    node.subscribe(Path, topic, receive_path, RELIABLE)


def _reason_topic(node: BaseNode[Any], topic: str) -> str:
    return f"{node.resolve_topic_name(topic)}/_reason"


class RouteSender:
    """It holds the newest route until a node that will act on it subscribes."""

    def __init__(self, node: BaseNode[Any], topic: str) -> None:
        self._node = node
        self._publisher = node.create_publisher(Path, topic, RELIABLE)
        self._reasons = node.create_publisher(Log, _reason_topic(node, topic), LATCHED)
        self._held: Path | None = None
        self.latest: Sequence[Pose] = ()
        self._shown_to = self._doubts = 0
        self._timer = node.every(_RETRY, self._offer, wall=True)
        self._timer.cancel()

    @property
    def waiting(self) -> bool:
        return self._held is not None

    def send(self, frame: str, poses: Sequence[Pose], reason: str = "", taught: bool = False) -> None:
        """An empty path stops the follower, which then shows the `reason`.

        A `taught` path gets a stamp of 1 ns on its first pose. The smoother reads that with `is_taught`, and
        then keeps to the line.
        """
        self._held = path_message(header(self._node.now(), frame), poses)
        self.latest = poses
        if taught:
            self._held.poses[0].header = Header(stamp=_TAUGHT, frame_id=frame)
        if reason:
            self._reasons.publish(Log(stamp=self._held.header.stamp, msg=reason))
        self._shown_to = self._doubts = 0
        self._timer.reset()
        self._offer()

    def forget(self) -> None:
        self._held = None
        self._timer.cancel()

    def _offer(self) -> None:
        matched = self._publisher.get_subscription_count()
        if self._held is None or not matched:
            return
        names = [r.node_name for r in self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)]
        if len(names) < matched or _NOT_DISCOVERED in names:
            self._doubts += 1
            if self._doubts < _MOST_DOUBTS:
                return
        # An onlooker that starts before the next node of the chain must not use up the route.
        if matched > sum(bool(ONLOOKERS.search(name)) for name in names):
            self._publisher.publish(self._held)
            self.forget()
        elif matched > self._shown_to:
            self._publisher.publish(self._held)
            self._shown_to = matched
