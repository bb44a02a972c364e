"""Robots whose drivers send ticks, velocities, poor stamps or other topics, over real topics."""

import functools
import math
from pathlib import Path

import pytest
import rclpy
import yaml
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState, LaserScan, PointCloud2
from std_msgs.msg import String

from odometry_ros.core import geometry
from odometry_ros.core.geometry import STILL, Covariance, Pose, advance, distance
from odometry_ros.core.records import SECOND, Sighting
from odometry_ros.formats.ros.messages import odometry_sample
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.outgoing import cloud_message, header, odometry_message, write_pose

CONFIG = Path(__file__).parents[2] / "config"
NAMES = ["left_wheel_joint", "right_wheel_joint"]
DRIVING = ("landmark_ekf", "path_planner", "path_smoother", "waypoint_follower")


class Robot:
    """It obeys commands on the wall clock, and reports as `report(robot, stamp)` says."""

    def __init__(self, ros, report, kind=Twist, topic="cmd_vel"):
        self.ros, self._report = ros, report
        self.pose, self.velocity, self.angles, self.rates = Pose(), STILL, [0.0, 0.0], [0.0, 0.0]
        self.booted = self._then = self.now()
        self._commands = ros.listen(kind, topic, connected=False)
        ros.probe.create_timer(0.02, self._move)

    def now(self):
        return self.ros.probe.get_clock().now().nanoseconds

    def goes_to(self, x):
        statuses = self.ros.listen(String, "waypoint_follower/status", LATCHED)
        goal = PoseStamped(header=header(0, "map"))
        write_pose(goal.pose, Pose(x))
        self.ros.publisher(PoseStamped, "goal_pose").publish(goal)
        self.ros.wait(lambda: statuses and statuses[-1].data.startswith(("arrived", "failed")), 40)
        assert statuses[-1].data == "arrived"
        assert distance(self.pose, Pose(x)) < 0.05

    def _move(self):
        now = self.now()
        seconds, self._then = (now - self._then) / SECOND, now
        if self._commands:
            twist = getattr(self._commands[-1], "twist", self._commands[-1])
            self.velocity = geometry.Twist(twist.linear.x, 0.0, twist.angular.z)
        self.pose = advance(self.pose, self.velocity.scaled(seconds))
        self.rates = [(self.velocity.forward + side * 0.06 * self.velocity.turn) / 0.028 for side in (-1, 1)]
        self.angles = [angle + rate * seconds for angle, rate in zip(self.angles, self.rates, strict=True)]
        self._report(self, now)


def joints(stamp, position=(), velocity=()):
    return JointState(header=header(stamp, ""), name=NAMES, position=list(position), velocity=list(velocity))


def ticks(robot, stamp):
    return joints(stamp, [float(round(angle * 1200 / math.tau)) for angle in robot.angles])


def from_boot(robot, stamp):
    return joints(stamp - robot.booted, robot.angles)


def whole_seconds(robot, stamp):
    return joints(stamp // SECOND * SECOND, robot.angles)


def velocities(robot, stamp):
    return joints(stamp, velocity=robot.rates)


def with_joints(ros, message):
    publisher = ros.publisher(JointState, "joint_states")
    return Robot(ros, lambda robot, stamp: publisher.publish(message(robot, stamp)))


@pytest.mark.parametrize(
    ("message", "told"),
    [
        (ticks, {"ticks_per_revolution": 1200}),
        (velocities, {}),
        (from_boot, {"stamp_on_arrival": True}),
        (whole_seconds, {"stamp_on_arrival": True}),
    ],
)
def test_it_arrives_with_one_parameter_at_most(ros, message, told):
    for name in ("wheel_odometry", *DRIVING):
        ros.start(name, **told)
    with_joints(ros, message).goes_to(0.3)


@pytest.mark.parametrize(
    ("message", "remedy"),
    [(ticks, "ticks_per_revolution"), (from_boot, "stamp_on_arrival"), (whole_seconds, "stamp_on_arrival")],
)
def test_without_that_parameter_a_warning_names_it(ros, capfd, message, remedy):
    ros.start("wheel_odometry")
    with_joints(ros, message).velocity = geometry.Twist(0.1)
    ros.wait(lambda: remedy in capfd.readouterr().err)
    ros.health("wheel_odometry", lambda text, _: remedy in text)


@pytest.mark.parametrize(
    "spoil", [lambda stamp: stamp % (1000 * SECOND), lambda stamp: stamp // SECOND * SECOND]
)
def test_the_localisers_diagnostics_name_the_parameter_too(ros, tmp_path, spoil):
    (tmp_path / "map.csv").write_text("id,x,y\n1,2,0\n2,1,1\n")
    ros.start("landmark_ekf", landmarks_file=str(tmp_path / "map.csv"))
    odom = ros.publisher(Odometry, "odom")
    message = functools.partial(odometry_message, child="", pose=Pose(), spread=Covariance(), velocity=STILL)
    Robot(ros, lambda _, stamp: odom.publish(message(header(spoil(stamp), "odom"))))
    text, _ = ros.health("landmark_ekf", lambda text, _: "set stamp_on_arrival to true" in text)
    assert "arrives" not in text


def test_whole_seconds_are_still_named_just_after_a_new_second_begins(ros, monkeypatch):
    node = ros.start("landmark_ekf")
    monkeypatch.setattr(node, "now", lambda: 101 * SECOND)
    odom = ros.publisher(Odometry, "odom")
    poses = ros.listen(Odometry, "odometry/map")
    for seconds in 100, 100, 101:
        odom.publish(odometry_message(header(seconds * SECOND, "odom"), "", Pose(), Covariance(), STILL))
    ros.wait(lambda: poses and odometry_sample(poses[-1]).stamp == 101 * SECOND)
    ros.health("landmark_ekf", lambda text, _: "stamped in whole seconds" in text)


def test_a_localiser_takes_odometry_that_is_stamped_from_boot(ros, tmp_path):
    (tmp_path / "map.csv").write_text("id,x,y\n1,2,0\n2,1,1\n")
    ros.start("landmark_ekf", stamp_on_arrival=True, landmarks_file=str(tmp_path / "map.csv"))
    odom, camera = ros.publisher(Odometry, "odom"), ros.publisher(PointCloud2, "landmarks")
    poses = ros.listen(Odometry, "odometry/map")

    def report(robot, stamp):
        head = header(stamp - robot.booted, "odom")
        odom.publish(odometry_message(head, "base_link", Pose(), Covariance(), STILL))
        noise = stamp % 1000003 * 1e-9
        seen = [Sighting(1 + noise, 0.0, 1), Sighting(1 - noise, math.pi / 2, 2)]
        camera.publish(cloud_message(header(stamp, "base_link"), seen))

    Robot(ros, report)
    assert odometry_sample(ros.wait(lambda: poses)[-1]).pose == pytest.approx((1, 0, 0), abs=0.05)


def test_a_twist_beside_a_pose_that_stays_zero_is_integrated(ros, capfd):
    for name in DRIVING:
        ros.start(name)
    odom = ros.publisher(Odometry, "odom")

    def report(robot, stamp):
        odom.publish(
            odometry_message(header(stamp, "odom"), "base_link", Pose(), Covariance(), robot.velocity)
        )

    Robot(ros, report).goes_to(0.3)
    assert "odom: the pose stands still" in capfd.readouterr().err


def test_a_second_publisher_of_zeros_is_named_and_spoils_neither_pose_nor_twist(ros):
    ros.start("wheel_odometry")
    odometry, zeros = ros.listen(Odometry, "odom"), ros.publisher(JointState, "joint_states")
    robot = with_joints(ros, lambda robot, stamp: joints(stamp, robot.angles))
    ros.probe.create_timer(0.1, lambda: zeros.publish(joints(robot.now(), [0.0, 0.0])))
    ros.wait(lambda: odometry)
    robot.velocity = geometry.Twist(0.2)
    ros.health("wheel_odometry", lambda text, _: "second publisher" in text and "probe" in text)
    ros.wait(lambda: robot.pose.x > 0.3)
    robot.velocity = STILL
    ros.wait(lambda: abs(odometry[-1].pose.pose.position.x - robot.pose.x) < 1e-6)


def test_a_second_publisher_of_odom_is_named(ros):
    ros.start("wheel_odometry")
    ros.publisher(Odometry, "odom", subscribers=0)
    with_joints(ros, velocities)
    ros.health("wheel_odometry", lambda text, _: "probe publishes odom too" in text and ":=false" in text)


@pytest.mark.parametrize(
    ("sample", "base", "prefix"),
    [("turtlebot3", "base_footprint", ""), ("ros2_control", "base_link", "diff_drive_controller/")],
)
def test_the_samples_drive_a_robot_with_upstreams_topics_types_and_frames(ros, capfd, sample, base, prefix):
    values = yaml.safe_load((CONFIG / f"{sample}.yaml").read_text())["/**"]["ros__parameters"]
    for name in DRIVING:
        ros.start(name, "-r", f"odom:={prefix}odom", "-r", f"cmd_vel:={prefix}cmd_vel", **values)
    odom = ros.publisher(Odometry, f"{prefix}odom")

    def report(robot, stamp):
        odom.publish(odometry_message(header(stamp, "odom"), base, robot.pose, Covariance(), robot.velocity))

    Robot(ros, report, TwistStamped, f"{prefix}cmd_vel").goes_to(0.3)
    assert "WARN" not in capfd.readouterr().err


def test_odometry_on_another_topic_or_of_another_frame_is_named(ros, capfd):
    ros.start("landmark_ekf")
    ros.publisher(Odometry, "diff_drive_controller/odom", subscribers=0)
    ros.health("landmark_ekf", lambda text, _: text.endswith("odom_topic:=/diff_drive_controller/odom"))
    message = odometry_message(header(SECOND, "odom"), "base_footprint", Pose(), Covariance(), STILL)
    ros.publisher(Odometry, "odom").publish(message)
    ros.wait(lambda: "'base_footprint'; set base_frame" in capfd.readouterr().err)


def test_commands_that_nobody_hears_are_named_with_the_topic_that_would_do(ros):
    ros.start("waypoint_follower")
    ros.health("waypoint_follower", lambda text, _: text.startswith("nobody subscribes to /cmd_vel; start"))
    ros.listen(TwistStamped, "diff_drive_controller/cmd_vel", connected=False)
    remedy = "launch with cmd_vel_topic:=/diff_drive_controller/cmd_vel enable_stamped_cmd_vel:=true"
    ros.health("waypoint_follower", lambda text, _: text.endswith(remedy))


def test_a_driver_that_is_sent_the_other_type_says_so(ros):
    ros.start("robot_simulator")
    context = rclpy.Context()  # one DDS participant cannot hold a topic in two types
    rclpy.init(context=context, domain_id=ros.domain)
    ros.callback(context.try_shutdown)
    teleop = rclpy.create_node("teleop", context=context)
    ros.callback(teleop.destroy_node)
    teleop.create_publisher(TwistStamped, "cmd_vel", 10)
    remedy = "publishes TwistStamped; set enable_stamped_cmd_vel to true"
    ros.health("robot_simulator", lambda text, _: text.endswith(remedy))


@pytest.mark.parametrize(
    ("node", "topic", "message", "why"),
    [
        ("wheel_odometry", "joint_states", lambda stamp: joints(stamp), "0 positions"),
        ("wheel_odometry", "joint_states", lambda stamp: joints(stamp, [math.nan, 0.0]), "NaN"),
        ("scan_landmarks", "scan", lambda stamp: LaserScan(header=header(stamp, "")), "angles"),
        *(
            (node, topic, lambda stamp: pose_of_nan(stamp), "NaN")
            for node, topic in [
                ("landmark_ekf", "odom"),
                ("umbmark_driver", "odom"),
                ("path_planner", "odometry/map"),
                ("waypoint_follower", "odometry/map"),
            ]
        ),
    ],
)
def test_no_node_says_that_nothing_arrives_while_it_drops_messages(ros, tmp_path, node, topic, message, why):
    ros.start(node, errors_file=str(tmp_path / "errors.csv"))
    publisher = ros.publisher(type(message(0)), topic)
    robot = Robot(ros, lambda _, stamp: publisher.publish(message(stamp)))
    ros.wait(lambda: robot.now() > robot.booted + 2.1 * SECOND)  # by then a topic counts as silent
    text, _ = ros.health(node)
    assert topic in text and "dropped" in text and why in text and "arrive" not in text


def pose_of_nan(stamp):
    return odometry_message(header(stamp, "odom"), "base_link", Pose(math.nan), Covariance(), STILL)


def test_a_silent_topic_is_told_from_one_with_another_name(ros):
    ros.start("scan_landmarks")
    ros.publisher(LaserScan, "lidar/scan", subscribers=0)
    hint = "if /lidar/scan is meant, remap scan to it, or launch with scan_topic:=/lidar/scan"
    ros.health("scan_landmarks", lambda text, _: text.endswith(hint))
