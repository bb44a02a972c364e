"""Pass a user's clicks on to the other nodes, and say what came of them."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

from geometry_msgs.msg import PointStamped, PoseStamped, PoseWithCovarianceStamped
from std_srvs.srv import Trigger

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Covariance, Pose, direction
from odometry_ros.nodes.receiving.inputs import ONLOOKERS
from odometry_ros.nodes.support.base import RELIABLE, BaseNode
from odometry_ros.nodes.support.outgoing import covariance_matrix, header, write_pose
from odometry_ros.nodes.support.values import EDIT, ValuePublisher
from odometry_ros.nodes.view.routes import DriveRecorder
from odometry_ros.nodes.view.saves import Saves
from odometry_ros.view.activity import LINE_FOLLOWER, PLANNER
from odometry_ros.view.commands import Command
from odometry_ros.view.scene import Scene
from odometry_ros.view.wording import sentence

_CLICK = Covariance(xx=0.25, yy=0.25, yawyaw=0.0685)  # as from RViz
_NO_PLANNER = "No planner is running. Start navigation instead of localization."
_FOLLOWS_A_LINE = "This robot follows a line, and takes no goals. You can drive it by hand."
_NO_LOCALISER = "The localiser is not running."
_BY_HAND = "The robot is being driven by hand, so it takes no goal. Try again once the driver has let go."
_SERVERS = {
    "save_map": "landmark_ekf",
    "save_calibration": "landmark_ekf",
    "save_route": PLANNER,
    "take_back": PLANNER,
}


class RobotSituation(NamedTuple):
    robot: Pose | None
    drivers: Collection[str]
    """The names of our nodes that can drive the robot."""
    by_hand: bool

    @property
    def why_no_planner(self) -> str:
        return _FOLLOWS_A_LINE if LINE_FOLLOWER in self.drivers else _NO_PLANNER


class Requests:
    def __init__(self, node: BaseNode[Any], scene: Scene) -> None:
        self._node = node
        self._scene = scene
        self._goals = node.create_publisher(PoseStamped, "goal_pose", RELIABLE)
        self._points = node.create_publisher(PointStamped, "clicked_point", RELIABLE)
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "initialpose", RELIABLE)
        self._edits = ValuePublisher(node, EDIT)
        self._services = {
            name: node.create_client(Trigger, f"{server}/{name}") for name, server in _SERVERS.items()
        }
        self.recorder = DriveRecorder(node, scene)
        self.saves = Saves(node, scene)

    def carry_out(self, command: Command, situation: RobotSituation) -> None:
        try:
            if command.name in self._services:
                self._call(command, situation)
            elif command.name == "record":
                self.recorder.begin()
            elif command.name == "discard_drive":
                self.recorder.discard()
            elif command.name == "save_drive":
                self._save_drive(command.sender)
            elif command.name in ("carry", "move"):
                self._edits.send(**command.values)
            else:
                self._point_at(command, situation)
        except InputError as error:
            self._scene.tell(command.sender, str(error), good=False)

    def _point_at(self, command: Command, situation: RobotSituation) -> None:
        robot = situation.robot
        place = Pose(**{"yaw": math.nan, **command.values})
        head = header(self._node.now(), self._node.settings.frames.map_frame)
        if command.name == "pose":
            given = PoseWithCovarianceStamped(header=head)
            kept = robot.yaw if robot else 0.0
            write_pose(given.pose.pose, place._replace(yaw=command.values.get("yaw", kept)))
            given.pose.covariance = covariance_matrix(_CLICK)
            self._send(self._poses, given, _NO_LOCALISER)
        elif situation.by_hand:
            raise InputError(_BY_HAND)
        elif robot is None:  # it would set off at some later time, when nobody expects it
            raise InputError("The robot does not know where it is yet. Drive it by hand, or press Set pose.")
        elif command.name == "waypoint":
            point = PointStamped(header=head)
            point.point.x, point.point.y = place[:2]
            self._send(self._points, point, situation.why_no_planner)
        else:
            goal = PoseStamped(header=head)
            write_pose(goal.pose, place._replace(yaw=command.values.get("yaw", direction(robot, place))))
            # Nav2 has no way to say that any heading will do.
            if PLANNER in situation.drivers and math.isnan(place.yaw):
                goal.pose.orientation.z = goal.pose.orientation.w = 0.0
            self._send(self._goals, goal, situation.why_no_planner)

    def _send(self, publisher: Any, message: Any, unheard: str) -> None:
        readers = self._node.get_subscriptions_info_by_topic(publisher.topic_name)
        if all(ONLOOKERS.search(reader.node_name) for reader in readers):
            raise InputError(unheard)
        publisher.publish(message)

    def _call(self, command: Command, situation: RobotSituation) -> None:
        def tell(future: Any) -> None:
            answer = future.result()
            if answer and command.name == "take_back":
                self._scene.tell(command.sender, sentence(answer.message), answer.success)
            elif answer:
                what = command.name.removeprefix("save_")
                self._tell_of_save(command.sender, what, answer.message, answer.success)

        client = self._services[command.name]
        if not client.service_is_ready():
            raise InputError(situation.why_no_planner if _SERVERS[command.name] == PLANNER else _NO_LOCALISER)
        if command.name != "take_back":  # a large map takes a while
            self._scene.tell(command.sender, "Saving…", good=True)
        client.call_async(Trigger.Request()).add_done_callback(tell)

    def _save_drive(self, browser: int) -> None:
        try:
            self._tell_of_save(browser, "route", self.recorder.save(), success=True)
        except InputError as error:
            self._tell_of_save(browser, "route", str(error), success=False)

    def _tell_of_save(self, browser: int, what: str, answer: str, success: bool) -> None:
        text = self.saves.succeed(what, answer) if success else self.saves.fail(what, answer)
        self._scene.tell(browser, text, success)
