"""Pass a user's clicks on to the other nodes, and say what came of them."""

import itertools
import math
from typing import Any

from geometry_msgs.msg import PointStamped, PoseStamped, PoseWithCovarianceStamped
from std_srvs.srv import Trigger

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Covariance, Pose, direction
from odometry_ros.nodes.receiving.inputs import ONLOOKERS
from odometry_ros.nodes.support.base import RELIABLE, BaseNode
from odometry_ros.nodes.support.outgoing import covariance_matrix, header, write_pose
from odometry_ros.nodes.support.values import EDIT, ValuePublisher
from odometry_ros.nodes.view.routes import DriveRecorder
from odometry_ros.nodes.view.takeover import PLANNER
from odometry_ros.view.commands import Command
from odometry_ros.view.scene import Scene

_CLICK = Covariance(xx=0.25, yy=0.25, yawyaw=0.0685)  # as from RViz
_NO_PLANNER = "No planner is running. Start navigation instead of localization."
_NO_LOCALISER = "The localiser is not running."
_SERVERS = {
    "save_map": "landmark_ekf",
    "save_calibration": "landmark_ekf",
    "save_route": PLANNER,
    "take_back": PLANNER,
}


class Requests:
    def __init__(self, node: BaseNode[Any], scene: Scene) -> None:
        self._node, self._scene, self._numbers = node, scene, itertools.count()
        self._goals = node.create_publisher(PoseStamped, "goal_pose", RELIABLE)
        self._points = node.create_publisher(PointStamped, "clicked_point", RELIABLE)
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "initialpose", RELIABLE)
        self._edits = ValuePublisher(node, EDIT)
        self._services = {
            name: node.create_client(Trigger, f"{server}/{name}") for name, server in _SERVERS.items()
        }
        self.recorder = DriveRecorder(node, scene)

    def carry_out(self, command: Command, robot: Pose | None, our_planner: bool) -> None:
        try:
            if command.name in self._services:
                self._call(command.name)
            elif command.name == "record":
                self.recorder.begin()
            elif command.name == "discard_drive":
                self.recorder.discard()
            elif command.name == "save_drive":
                self._save_drive()
            elif command.name in ("carry", "move"):
                self._edits.send(**command.values)
            else:
                self._point_at(command, robot, our_planner)
        except InputError as error:
            self._say(str(error), good=False)

    def _point_at(self, command: Command, robot: Pose | None, our_planner: bool) -> None:
        place = Pose(**{"yaw": math.nan, **command.values})
        head = header(self._node.now(), self._node.settings.frames.map_frame)
        if command.name == "pose":
            given = PoseWithCovarianceStamped(header=head)
            kept = robot.yaw if robot else 0.0
            write_pose(given.pose.pose, place._replace(yaw=command.values.get("yaw", kept)))
            given.pose.covariance = covariance_matrix(_CLICK)
            self._send(self._poses, given, _NO_LOCALISER)
        elif robot is None:  # it would set off at some later time, when nobody expects it
            raise InputError("The robot does not know where it is yet. Drive it by hand, or set its pose.")
        elif command.name == "waypoint":
            point = PointStamped(header=head)
            point.point.x, point.point.y = place[:2]
            self._send(self._points, point, _NO_PLANNER)
        else:
            goal = PoseStamped(header=head)
            write_pose(goal.pose, place._replace(yaw=command.values.get("yaw", direction(robot, place))))
            if our_planner and math.isnan(place.yaw):  # Nav2 has no way to say that any heading will do
                goal.pose.orientation.z = goal.pose.orientation.w = 0.0
            self._send(self._goals, goal, _NO_PLANNER)

    def _send(self, publisher: Any, message: Any, unheard: str) -> None:
        readers = self._node.get_subscriptions_info_by_topic(publisher.topic_name)
        if all(ONLOOKERS.search(reader.node_name) for reader in readers):
            raise InputError(unheard)
        publisher.publish(message)

    def _call(self, name: str) -> None:
        def tell(future: Any) -> None:
            answer = future.result()
            if answer and name == "take_back":
                self._say(f"{answer.message.capitalize()}.", answer.success)
            elif answer:
                self._say(f"{'Saved' if answer.success else 'Not saved:'} {answer.message}", answer.success)

        client = self._services[name]
        if not client.service_is_ready():
            raise InputError(_NO_PLANNER if _SERVERS[name] == PLANNER else _NO_LOCALISER)
        client.call_async(Trigger.Request()).add_done_callback(tell)

    def _save_drive(self) -> None:
        try:
            self._say(f"Saved {self.recorder.save()}", good=True)
        except InputError as error:
            self._say(f"Not saved: {error}", good=False)

    def _say(self, text: str, good: bool) -> None:
        self._scene.show(notice={"number": next(self._numbers), "text": text, "good": good})
