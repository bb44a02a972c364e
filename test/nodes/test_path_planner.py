import math

import numpy as np
import pytest
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from nav_msgs.msg import Odometry, Path
from rover import Rover, pose_message, route_of

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.support.outgoing import header, write_pose
from odometry_ros.nodes.support.transforms import TransformSender

UP = math.pi / 2


class User:
    """RViz's tools, and a localiser that repeats wherever the test puts the robot."""

    def __init__(self, ros, robot=(0, 0, 0), **parameters):
        self.ros, self.robot = ros, robot
        self.planner = ros.start("path_planner", **parameters)
        self.paths = ros.listen(Path, "path")
        self._goals = ros.publisher(PoseStamped, "goal_pose")
        self._points = ros.publisher(PointStamped, "clicked_point")
        self._poses = ros.publisher(Odometry, "odometry/map")
        ros.probe.create_timer(0.02, self._locate)

    def goal(self, *pose, frame="map"):
        message = PoseStamped(header=header(0, frame))
        write_pose(message.pose, Pose(*pose))
        self._goals.publish(message)

    def click(self, x, y):
        self._points.publish(PointStamped(header=header(0, "map"), point=Point(x=float(x), y=float(y))))

    def sees(self, *route):
        self.ros.wait(lambda: self.paths)
        assert np.array(route_of(self.paths.pop(0))) == pytest.approx(np.array(route))

    def has_waypoints(self, count):
        self.ros.wait(lambda: self.planner.health().values["waypoints"] == count)

    def _locate(self):
        if self.robot:
            self._poses.publish(pose_message(self.planner.now(), self.robot))


@pytest.fixture
def route_file(tmp_path):
    (tmp_path / "route.csv").write_text("x,y\n0,0\n1,0\n1,1\n")
    return str(tmp_path / "route.csv")


def test_a_goal_gives_a_leg_from_the_robot_once_there_is_a_pose(ros):
    user = User(ros, robot=None)
    user.goal(1, 2, -1)
    user.has_waypoints(1)
    assert not user.paths
    user.robot = (1, 0, 3)
    assert ros.wait(lambda: user.paths)[0].header.frame_id == "map"
    user.sees((1, 0, UP), (1, 2, -1))


def test_clicks_extend_what_is_left_of_the_route_and_a_goal_replaces_it(ros):
    user = User(ros)
    user.click(1, 0)
    user.sees((0, 0, 0), (1, 0, 0))
    user.click(1, 1)
    user.sees((0, 0, 0), (1, 0, UP), (1, 1, UP))
    user.robot = (1, 0.02, UP)
    user.has_waypoints(1)
    user.click(2, 1)
    user.sees((1, 0.02, UP), (1, 1, 0), (2, 1, 0))
    user.goal(3, 0.02, 1)
    user.sees((1, 0.02, 0), (3, 0.02, 1))


def test_a_click_after_a_cancel_starts_a_new_route(ros):
    user = User(ros)
    user.click(1, 0)
    user.sees((0, 0, 0), (1, 0, 0))
    follower = ros.start("waypoint_follower")
    follower.publish(Report(State.CANCELED))
    user.has_waypoints(0)
    user.click(0, 1)
    user.sees((0, 0, UP), (0, 1, UP))


def test_a_path_that_waits_for_a_subscriber_is_dropped_when_the_follower_restarts(ros):
    user = User(ros)
    follower = ros.start("waypoint_follower")
    user.click(1, 0)
    user.sees((0, 0, 0), (1, 0, 0))
    follower.publish(Report(State.FOLLOWING))
    ros.wait(lambda: user.planner._follower.report.active)
    ros.probe.destroy_subscription(next(each for each in ros.probe.subscriptions if each.msg_type is Path))
    ros.wait(lambda: not user.planner.count_subscribers("path"))
    user.click(1, 1)
    ros.wait(lambda: "holding" in user.planner.health().message)
    follower.publish(Report())
    user.has_waypoints(0)
    assert user.planner.health().message == "ready"


def test_the_route_file_waits_for_a_subscriber_and_is_sent_once(ros, route_file):
    planner = ros.start("path_planner", route_file=route_file)
    poses = ros.publisher(Odometry, "odometry/map")
    ros.probe.create_timer(0.02, lambda: poses.publish(pose_message(planner.now(), (0, 0, 1))))
    ros.wait(lambda: "holding" in planner.health().message)
    paths = ros.listen(Path, "path")
    ros.health("path_planner", lambda message, _: message == "ready" and paths)
    assert len(paths) == 1
    assert np.array(route_of(paths[0])) == pytest.approx(np.array([(0, 0, 0), (1, 0, UP), (1, 1, UP)]))


def test_the_route_file_is_sent_again_when_the_clock_jumps_back(ros, route_file):
    user = User(ros, robot=None, route_file=route_file, use_sim_time=True)
    for seconds in (130, 100):
        ros.set_clock(seconds * SECOND)
        user.robot = (0, -1, 0)
        user.sees((0, -1, UP), (0, 0, 0), (1, 0, UP), (1, 1, UP))


def test_a_missing_route_file_is_named_at_the_start(ros, tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv"):
        ros.start("path_planner", route_file=str(tmp_path / "nowhere.csv"))


def test_a_goal_in_another_frame_is_transformed_and_bad_ones_are_dropped(ros, monkeypatch):
    pytest.importorskip("tf2_ros")
    user = User(ros)
    TransformSender(ros.probe, "map", "odom", static=True).send(SECOND, Pose(1, 0, UP))
    user.goal(math.nan, 0, 0)
    user.goal(0, -1, 0, frame="odom")
    user.sees((0, 0, 0), (2, 0, UP))
    monkeypatch.setattr("odometry_ros.nodes.navigation.request_queue._TF_WAIT", 0.1)
    user.goal(1, 1, 0, frame="moon")
    user.has_waypoints(0)
    user.goal(0, 1, 0)
    user.sees((0, 0, UP), (0, 1, 0))


def test_a_route_file_is_driven_by_the_three_nodes_in_one_process(ros, tmp_path):
    (tmp_path / "route.csv").write_text("x,y,yaw\n0.15,0,\n0.3,0.05,0.3\n")
    ros.spawn("path_planner path_smoother waypoint_follower", route_file=tmp_path / "route.csv")
    rover = Rover(ros)
    rover.stops("arrived")
    assert rover.pose == pytest.approx((0.3, 0.05, 0.3), abs=0.03)
