"""The localiser's picture for RViz: landmarks, sight lines, the error ellipse and a floor to click on."""

import math
from collections.abc import Callable, Sequence

from geometry_msgs.msg import Point, Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from odometry_ros.core.geometry import ORIGIN, Pose, compose
from odometry_ros.core.records import Decision, Estimate, Landmark, Outcome, Status
from odometry_ros.nodes.support.outgoing import write_pose

_ORANGE = ColorRGBA(r=1.0, g=0.6, a=1.0)
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
_GREEN = ColorRGBA(g=0.8, b=0.3, a=0.8)
_RED = ColorRGBA(r=0.9, g=0.1, b=0.1, a=0.6)
_BLUE = ColorRGBA(r=0.2, g=0.5, b=1.0, a=0.5)
_FAINT = ColorRGBA(a=0.01)
_MOST_LABELS = 200
_MAP_EVERY = 5


class MarkerPublisher:
    """It costs nothing while nobody watches."""

    def __init__(self, node: Node, frame: str, landmarks: Callable[[], Sequence[Landmark]]) -> None:
        self._publisher = node.create_publisher(MarkerArray, "landmark_markers", 10)
        self._frame = frame
        self._landmarks = landmarks
        self._sent = 0

    def publish(self, estimate: Estimate | None, mount: Pose, decisions: Sequence[Decision]) -> None:
        if not self._publisher.get_subscription_count():
            self._sent = 0
            return
        markers = [] if self._sent % _MAP_EVERY else [self._floor(estimate), *self._map()]
        self._sent += 1
        if estimate:
            markers += self._ellipse(estimate), self._sight_lines(compose(estimate.pose, mount), decisions)
        self._publisher.publish(MarkerArray(markers=markers))

    def _floor(self, estimate: Estimate | None) -> Marker:
        """RViz's Publish Point needs something to hit. The floor is too faint to be seen."""
        centre = estimate.pose if estimate else ORIGIN
        floor = self._marker("floor", Marker.CUBE, centre._replace(yaw=0.0), (200.0, 200.0, 0.001), _FAINT)
        floor.pose.position.z = -0.02
        return floor

    def _map(self) -> list[Marker]:
        landmarks = self._landmarks()
        posts = self._marker("landmarks", Marker.SPHERE_LIST, ORIGIN, (0.08, 0.08, 0.08), _ORANGE)
        posts.points = [Point(x=mark.x, y=mark.y, z=0.04) for mark in landmarks]
        markers = [posts] if landmarks else []
        for number, mark in enumerate(landmarks[:_MOST_LABELS]):
            label = self._marker(
                "ids", Marker.TEXT_VIEW_FACING, Pose(mark.x, mark.y + 0.12), (0.0, 0.0, 0.12), _WHITE
            )
            label.id = number
            label.text = str(mark.id)
            label.pose.position.z = 0.2
            markers.append(label)
        return markers

    def _ellipse(self, estimate: Estimate) -> Marker:
        long, short, direction = estimate.covariance.ellipse()
        colour = _RED if estimate.status is Status.LOST else _BLUE
        centre = estimate.pose._replace(yaw=direction)
        return self._marker("ellipse", Marker.CYLINDER, centre, (2 * long, 2 * short, 0.005), colour)

    def _sight_lines(self, sensor: Pose, decisions: Sequence[Decision]) -> Marker:
        lines = self._marker("sightings", Marker.LINE_LIST, sensor, (0.008, 0.0, 0.0), _GREEN)
        for decision in decisions:
            r, bearing = decision.measured[:2]
            r = 1.0 if math.isnan(r) else r
            if math.isfinite(r + bearing):
                lines.points += Point(), Point(x=r * math.cos(bearing), y=r * math.sin(bearing))
                lines.colors += [_GREEN if decision.outcome is Outcome.USED else _RED] * 2
        lines.action = Marker.ADD if lines.points else Marker.DELETE
        return lines

    def _marker(self, group: str, kind: int, pose: Pose, size: Sequence[float], colour: ColorRGBA) -> Marker:
        marker = Marker(ns=group, type=kind, scale=Vector3(x=size[0], y=size[1], z=size[2]), color=colour)
        marker.header.frame_id = self._frame
        write_pose(marker.pose, pose)
        return marker
