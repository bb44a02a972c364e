import math
import random

import pytest
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu
from std_msgs.msg import Bool
from test_wheel_odometry import Wheels
from tf2_msgs.msg import TFMessage

from odometry_ros.core.geometry import STILL, Covariance, Pose
from odometry_ros.core.records import SECOND
from odometry_ros.formats.ros.messages import odometry_sample, stamp_of
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.outgoing import header, odometry_message

WHEEL = 0.06 / 0.028  # radians of each wheel for a radian of the robot


class Robot(Wheels):
    """It turns on the spot. Its gyro has a bias, and is rolled by an angle about the forward axis."""

    def __init__(self, ros, frame="base_link", roll=0.0, **parameters):
        super().__init__(ros, **parameters)
        self.imu, self.frame, self.roll = ros.publisher(Imu, "imu"), frame, roll
        self.time, self.yaw, self.random = round(self.node.now() / SECOND) - 3.0, 0.0, random.Random(1)

    def spin(self, seconds, wheels, gyro):
        for _ in range(round(seconds * 16)):
            self.time, self.yaw = self.time + 1 / 16, self.yaw + wheels / 16
            message, rate = Imu(header=header(round(self.time * SECOND), self.frame)), gyro + 0.02
            rate += self.random.gauss(0, 0.001)
            message.angular_velocity.y = rate * math.sin(self.roll)
            message.angular_velocity.z = rate * math.cos(self.roll)
            self.imu.publish(message)
            sample = self.move()
        return sample

    def move(self):
        return self.turn(self.time, -WHEEL * self.yaw, WHEEL * self.yaw)


def test_a_tilted_gyro_upside_down_is_named_until_tf_places_it_and_then_turns_the_robot(ros):
    robot = Robot(ros, "imu_link", roll=2.4)
    assert robot.spin(5.5, 0.1, 0.1).pose.yaw == pytest.approx(0.1 * (5.5 - 1 / 16))
    ros.health("wheel_odometry", lambda message, _: "gyro_mount" in message and "imu_link" in message)
    mount = TransformStamped(header=header(0, "base_link"), child_frame_id="imu_link")
    mount.transform.rotation.x, mount.transform.rotation.w = math.sin(1.2), math.cos(1.2)
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[mount]))
    ros.wait(lambda: robot.spin(0.1, 0, 0) and not ros.probe.count_subscribers("/tf"))
    before = robot.spin(3, 0, 0)
    assert ros.call("wheel_odometry/reset").success
    after = robot.spin(0.5, 0, 0)
    assert after.pose == (0, 0, 0) and after.covariance.yawyaw < before.covariance.yawyaw / 10
    sample = robot.spin(2, 1.0, 0.7)
    assert (sample.pose.yaw, sample.velocity.turn) == pytest.approx((1.4, 0.7), abs=0.04)
    assert 0 < robot.odometry[-1].twist.covariance[35] < 0.01**2
    message, values = ros.health("wheel_odometry")
    assert message == "integrating, with the gyro"
    assert float(values["gyro: bias"].split()[0]) == pytest.approx(0.02, abs=0.002)


def test_the_localizer_is_told_whether_the_gyro_is_in_use(ros):
    robot = Robot(ros)
    flags = ros.listen(Bool, "odom_has_gyro", LATCHED)
    robot.spin(1, 0, 0)
    localizer = ros.start("landmark_ekf")
    ros.wait(lambda: robot.spin(0.1, 0, 0) and localizer._timeline.localizer.odometry.newest.has_gyro)
    for _ in range(32):
        robot.time += 1 / 16
        robot.move()
    ros.wait(lambda: [flag.data for flag in flags][-2:] == [True, False])


def test_wheel_odom_takes_the_place_of_the_joints_with_no_jump(ros):
    robot = Robot(ros)
    source = ros.publisher(Odometry, "wheel_odom")
    robot.spin(1.5, 0, 0)

    def move():
        stamp, pose = round(robot.time * SECOND), Pose(7.0, 8.0, robot.yaw)
        source.publish(odometry_message(header(stamp, "odom"), "base_link", pose, Covariance(), STILL))
        ros.wait(lambda: stamp_of(robot.odometry[-1]) == stamp)
        robot.send(robot.time + 0.01, 0, 0)
        return odometry_sample(robot.odometry[-1])

    robot.move = move
    assert robot.spin(0.5, 0, 0).pose == (0, 0, 0)
    assert robot.spin(2, 1.0, 0.7).pose == pytest.approx((0, 0, 1.4), abs=0.04)
    assert len(robot.odometry) == 1 + 2.5 * 16


def test_a_robot_with_no_gyro_does_not_stay_subscribed_and_finds_one_that_comes_later(ros):
    wheels = Wheels(ros, "-r", "wheel_odom:=odom")
    ros.start("wheel_odometry", "-r", "__ns:=/deaf", use_imu=False)
    ros.wait(lambda: not ros.probe.count_subscribers("imu"))
    wheels.turn(1, 0, 0)
    assert wheels.turn(2, 10, 10).pose.x == pytest.approx(0.28)
    ros.health("wheel_odometry", lambda _, values: values["samples"] == "2")
    ros.probe.create_publisher(Imu, "/deaf/imu", 1)
    imu, time = ros.publisher(Imu, "imu"), 2

    def heard():
        imu.publish(Imu(header=header(time * SECOND, "")))
        return "gyro readings" in ros.health("wheel_odometry")[1]

    ros.wait(heard)
    assert wheels.turn(2.1, 11, 11).pose.x == pytest.approx(0.308)
    assert not ros.probe.count_subscribers("/deaf/imu")


def test_the_simulator_has_a_gyro_only_on_request(ros):
    ros.start("robot_simulator", "-r", "__ns:=/plain")
    ros.start("robot_simulator", has_gyro=True, true_gyro_bias=0.05)
    readings = ros.listen(Imu, "imu")
    assert ros.wait(lambda: readings)[0].angular_velocity.z == pytest.approx(0.05, abs=0.01)
    assert not ros.probe.count_publishers("/plain/imu")
