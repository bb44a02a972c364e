import itertools
import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, NavSatFix, PointCloud2
from test_landmark_ekf import Localiser, ns

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.formats.ros.clouds import decode_cloud
from odometry_ros.formats.ros.messages import odometry_sample, stamp_of
from odometry_ros.formats.ros.mounts import Mount
from odometry_ros.nodes.support.outgoing import header, write_pose

DATUM = [48.1, 11.6]


def test_once_fixes_have_a_publisher_it_waits_until_travel_shows_the_heading(ros):
    localiser = Localiser(ros)
    assert localiser.move(0.9).pose == (0, 0, 0)
    fixes = ros.publisher(PoseWithCovarianceStamped, "pose_fix")
    localiser.send(1, Pose())
    ros.wait(lambda: localiser.status_is("waiting"))
    ros.health("landmark_ekf", lambda message, _: "no fix has come" in message)

    def drive(step, metres, y=0.0):
        fix = PoseWithCovarianceStamped(header=header(ns(1 + step / 10), "map"))
        write_pose(fix.pose.pose, Pose(5.0, 2.0 + metres + y))
        fix.pose.covariance[[0, 7]] = 0.02**2
        fixes.publish(fix)
        localiser.send(1 + step / 10, Pose(metres))
        ros.executor.spin_once(timeout_sec=0.01)

    for step in range(1, 15):
        drive(step, 0.0, math.nan if step == 5 else 0.0)
    ros.wait(lambda: localiser.status_is("waiting"))
    ros.health("landmark_ekf", lambda message, _: "drive the robot a little by hand" in message)
    for step in range(15, 45):
        drive(step, (step - 14) * 0.04)
    assert localiser.move(5.5, Pose(1.2)).pose == pytest.approx((5.0, 3.2, math.pi / 2), abs=0.05)
    ros.wait(lambda: localiser.status_is("tracking"))


def test_fixes_from_the_future_are_named(ros):
    process = ros.spawn("landmark_ekf")
    fixes, odometry = ros.publisher(PoseWithCovarianceStamped, "pose_fix"), ros.publisher(Odometry, "odom")
    stamps = itertools.count(ros.probe.get_clock().now().nanoseconds, ns(0.1))

    def named():
        odometry.publish(Odometry(header=header(stamp := next(stamps), "odom")))
        fixes.publish(PoseWithCovarianceStamped(header=header(stamp + ns(3), "map")))
        return "s ahead of the odometry" in process.log.read_text()

    ros.wait(named)


def test_satellite_fixes_are_left_alone_unless_asked_for(ros):
    process = ros.spawn("landmark_ekf")
    publisher = ros.probe.create_publisher(NavSatFix, "fix", 1)
    ros.wait(lambda: "fix is published but not used; set use_gnss to true" in process.log.read_text())
    assert not publisher.get_subscription_count()


@pytest.mark.parametrize(
    ("switch", "kind", "topic"),
    [("use_gnss", NavSatFix, "/gps/fix"), ("match_scans", LaserScan, "/base_scan")],
)
def test_a_sensor_on_another_topic_is_still_named_after_its_subscription_ends(ros, switch, kind, topic):
    ros.probe.create_publisher(kind, topic, 1)
    node = ros.start("landmark_ekf", **{switch: True})
    odometry, stamps = ros.publisher(Odometry, "odom"), itertools.count(ns(1), ns(0.1))
    ros.probe.create_timer(0.1, lambda: odometry.publish(Odometry(header=header(next(stamps), "odom"))))
    ros.wait(lambda: not any(each.msg_type is kind for each in node.subscriptions))
    ros.health("landmark_ekf", lambda message, _: f"if {topic} is meant" in message)


def test_the_simulated_robot_finds_itself_by_gnss_and_saves_the_datum(ros, tmp_path):
    shared = {"use_sim_time": True}
    ros.start("wheel_odometry", **shared)
    ros.start("landmark_ekf", use_gnss=True, save_folder=str(tmp_path), **shared)
    ros.health("landmark_ekf", lambda message, _: "no " in message)
    start = [1.0, 2.0, 2.0]
    simulator = ros.start("robot_simulator", fix_rate=5.0, true_datum=DATUM, true_start_pose=start, **shared)
    simulator.pace.cancel()
    poses, commands = ros.listen(Odometry, "odometry/map"), ros.publisher(Twist, "cmd_vel")
    odometry, command = ros.listen(Odometry, "odom"), Twist()
    command.linear.x = 0.2

    def driven():
        commands.publish(command)
        simulator.step(ns(0.1))
        ros.wait(lambda: odometry and stamp_of(odometry[-1]) == simulator.stamp)
        return len(poses) > 30

    ros.wait(lambda: ros.probe.count_subscribers("joint_states"))
    ros.wait(driven, timeout=60)
    ours, (x, y, yaw) = odometry_sample(poses[-1]).pose, simulator.pose
    assert distance(ours, Pose(x - 1.0, y - 2.0)) < 0.2 and ours.yaw == pytest.approx(yaw, abs=0.25)
    saved = yaml.safe_load(Path(ros.call("landmark_ekf/save_calibration").message.split()[-1]).read_text())
    assert saved["/**"]["ros__parameters"]["datum"] == pytest.approx(DATUM, abs=1e-4)


def test_the_simulator_gives_ranges_alone_on_request(ros, tmp_path):
    (tmp_path / "map.csv").write_text("id,x,y\n1,2,0\n")
    ros.start(
        "robot_simulator", ranges_only=True, outlier_share=0.0, landmarks_file=str(tmp_path / "map.csv")
    )
    clouds = ros.listen(PointCloud2, "landmarks")
    (seen,) = decode_cloud(ros.wait(lambda: clouds)[0], Mount(Pose(), np.eye(3))).sightings
    assert seen.range == pytest.approx(2.0, abs=0.1) and math.isnan(seen.bearing)


def test_fixes_by_another_clock_are_named_on_diagnostics(ros):
    localiser, steps = Localiser(ros), itertools.count(10)
    fixes = ros.publisher(PoseWithCovarianceStamped, "pose_fix")

    def send():
        localiser.send(seconds := next(steps) / 2, Pose())
        fixes.publish(PoseWithCovarianceStamped(header=header(ns(seconds + 1000), "map")))

    ros.probe.create_timer(0.1, send)
    ros.health("landmark_ekf", lambda message, _: "clock_offset" in message and "1000.0 s ahead" in message)


def test_a_sensor_with_no_transform_is_named_on_diagnostics(ros):
    localiser, steps = Localiser(ros), itertools.count(10)
    ros.probe.create_timer(0.1, lambda: localiser.see(next(steps) / 10, Pose(), "camera"))
    ros.health("landmark_ekf", lambda message, _: "landmarks are dropped: no transform leads" in message)


@pytest.mark.parametrize(("lead", "way"), [(-1.5, "behind"), (1.5, "ahead of")])
def test_satellite_time_that_is_a_little_off_is_named(ros, lead, way):
    localiser = Localiser(ros, use_gnss=True)
    fixes = ros.publisher(NavSatFix, "fix")

    def send():
        seconds = ros.probe.get_clock().now().nanoseconds / 1e9
        localiser.send(seconds, Pose())
        fixes.publish(NavSatFix(header=header(ns(seconds + lead), ""), latitude=DATUM[0], longitude=DATUM[1]))

    ros.probe.create_timer(0.1, send)
    message, _ = ros.health("landmark_ekf", lambda message, _: "clock_offset" in message)
    assert f"s {way} the odometry's" in message and "stamp_on_arrival" in message
