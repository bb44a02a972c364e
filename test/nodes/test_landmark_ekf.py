import math

import pytest
import tf2_ros
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from odometry_ros.core.geometry import ORIGIN, STILL, Covariance, Pose, between, compose
from odometry_ros.core.records import SECOND, Sighting
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.ros.messages import odometry_sample, planar_pose, pose_of, stamp_of
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.outgoing import (
    cloud_message,
    header,
    odometry_message,
    transform_message,
    write_pose,
)

LANDMARKS = {1: Pose(3, 0), 2: Pose(0, 2), 3: Pose(-2, -1)}
START = [0.0, 0.0, 0.0]


def ns(seconds):
    return round(seconds * SECOND)


class Localiser:
    def __init__(self, ros, **parameters):
        self.ros = ros
        ros.start("landmark_ekf", **parameters)
        self.poses = ros.listen(Odometry, "odometry/map")
        self.statuses = ros.listen(String, "localization_status", LATCHED)
        self.odometry = ros.publisher(Odometry, "odom")
        self.sightings = ros.publisher(PointCloud2, "landmarks")

    def send(self, seconds, pose, spoil=lambda message: None):
        message = odometry_message(header(ns(seconds), "odom"), "base_link", pose, Covariance(), STILL)
        spoil(message)
        self.odometry.publish(message)

    def move(self, seconds, pose=ORIGIN):
        self.send(seconds, pose)
        self.ros.wait(lambda: self.poses and stamp_of(self.poses[-1]) == ns(seconds))
        return odometry_sample(self.poses[-1])

    def see(self, seconds, sensor, frame="base_link", extra=()):
        seen = {number: between(sensor, place) for number, place in LANDMARKS.items()}
        sightings = [Sighting(math.hypot(x, y), math.atan2(y, x), n) for n, (x, y, _) in seen.items()]
        self.sightings.publish(cloud_message(header(ns(seconds), frame), [*sightings, *extra]))

    def status_is(self, status):
        return self.statuses and self.statuses[-1].data == status


@pytest.fixture
def mapped(ros, tmp_path):
    path = tmp_path / "landmarks.csv"
    path.write_text("id,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y, _) in LANDMARKS.items()))
    return lambda **parameters: Localiser(ros, landmarks_file=str(path), **parameters)


def test_with_no_map_it_starts_with_map_equal_to_odom(ros):
    localiser = Localiser(ros)
    assert localiser.move(1, Pose(2, 1, 0.5)).pose == pytest.approx((2, 1, 0.5))
    assert (localiser.poses[0].header.frame_id, localiser.poses[0].child_frame_id) == ("map", "base_link")
    ros.wait(lambda: localiser.status_is("dead_reckoning"))
    latched = ros.listen(PoseWithCovarianceStamped, "landmark_pose", LATCHED)
    assert pose_of(ros.wait(lambda: latched)[0].pose.pose) == pytest.approx((2, 1, 0.5))


def test_while_waiting_there_is_no_pose_and_no_tf_until_initialpose(ros, mapped):
    localiser, buffer = mapped(), tf2_ros.Buffer()
    tf2_ros.TransformListener(buffer, ros.probe)
    localiser.send(1, ORIGIN)
    assert ros.health("landmark_ekf")[0].startswith("waiting")
    assert localiser.status_is("waiting") and not localiser.poses
    with pytest.raises(tf2_ros.TransformException):
        buffer.lookup_transform("map", "odom", Time())
    clicks = ros.publisher(PoseWithCovarianceStamped, "initialpose")
    for frame, pose in (("map", Pose(1, 2, 3)), ("odom", Pose(9, 9, 0))):
        click = PoseWithCovarianceStamped(header=header(ns(1.7e9), frame))
        write_pose(click.pose.pose, pose)
        clicks.publish(click)
    ros.health("landmark_ekf", lambda _, values: values.get("dropped on initialpose") == "1")
    assert localiser.move(1.1).pose == pytest.approx((1, 2, 3))


def test_map_to_odom_is_steady_ahead_of_odometry_and_agrees_with_the_pose(ros, mapped):
    localiser, buffer = mapped(initial_pose=[1.0, 0.5, 0.2]), tf2_ros.Buffer()
    tf2_ros.TransformListener(buffer, ros.probe)
    ros.health("landmark_ekf")

    def correction(seconds):
        try:
            found = buffer.lookup_transform("map", "odom", Time(nanoseconds=ns(seconds))).transform
        except tf2_ros.TransformException:
            return None
        return planar_pose(found.translation, found.rotation)

    variances = []
    for step in range(100):
        seconds, odometry = 139.7 + step / 5, Pose(step / 25)
        sample = localiser.move(seconds, odometry)
        ros.wait(lambda seconds=seconds: correction(seconds + 0.25))
        assert compose(correction(seconds), odometry) == pytest.approx(sample.pose, abs=1e-6)
        variances.append(sample.covariance.yy)
    assert variances == sorted(set(variances))
    assert localiser.status_is("dead_reckoning")


def test_the_mount_comes_from_tf_and_refusals_are_reported_and_drawn(ros, mapped):
    localiser, mount = mapped(initial_pose=[0.05, -0.05, 0.0]), Pose(0.3, 0.1, 1.0)
    broadcaster = tf2_ros.StaticTransformBroadcaster(ros.probe)
    broadcaster.sendTransform(transform_message(header(0, "base_link"), "laser", mount))
    markers, steps = ros.listen(MarkerArray, "landmark_markers"), iter(range(10, 10**6))

    def drawn():
        seconds = next(steps) / 100
        localiser.see(seconds, mount, "laser", extra=[Sighting(1, 0, 99), Sighting(9, 0, 1)])
        localiser.move(seconds)
        shown = {marker.ns for array in markers for marker in array.markers if marker.action == marker.ADD}
        return seconds > 2 and shown == {"floor", "landmarks", "ids", "ellipse", "sightings"}

    ros.wait(drawn)
    assert localiser.move(1e4).pose == pytest.approx(ORIGIN, abs=0.02)
    _, values = ros.health("landmark_ekf")
    assert int(values["sightings: id is not on the map"]) > 0
    assert values["last refusal"].startswith("id 1: too far from where it was expected (score ")
    assert "tracking" in [status.data for status in localiser.statuses]


def test_bad_messages_are_dropped_and_counted(ros):
    localiser = Localiser(ros)
    localiser.move(1.0, Pose(1.0))
    localiser.send(1.1, Pose(math.nan))
    localiser.send(1.2, Pose(math.inf))
    localiser.send(1.3, ORIGIN, lambda message: setattr(message.pose.pose.orientation, "w", 0.0))
    localiser.sightings.publish(PointCloud2(width=3, height=1, point_step=16))
    assert localiser.move(1.4, Pose(1.1)).pose == pytest.approx((1.1, 0, 0))
    assert len(localiser.poses) == 2
    _, values = ros.health("landmark_ekf")
    assert (values["dropped on odom"], values["dropped on landmarks"]) == ("3", "1")


def test_a_paused_clock_changes_nothing(ros, mapped):
    localiser = mapped(initial_pose=START, use_sim_time=True)
    ros.set_clock(5 * SECOND)
    before = localiser.move(5)
    ros.health("landmark_ekf", lambda message, _: "no odometry" in message)
    assert len(localiser.poses) == 1
    ros.set_clock(6 * SECOND)
    assert localiser.move(6)[1:] == before[1:]


def test_each_lap_of_a_looping_bag_gives_the_same_track(ros, mapped):
    localiser, laps = mapped(initial_pose=START, use_sim_time=True), []
    for _ in range(2):
        for step in range(31):
            ros.set_clock(ns(100 + step / 10))
            localiser.see(100 + step / 10, Pose(step * 0.022))
            localiser.move(100 + step / 10, Pose(step * 0.02))
        ros.set_clock(130 * SECOND)
        ros.health("landmark_ekf")
        laps.append(localiser.move(130, Pose(0.6)))
    assert laps[0] == laps[1]
    assert laps[0].pose.x == pytest.approx(0.66, abs=0.02)


def test_it_maps_learns_and_saves_both_without_replacing_a_file(ros, tmp_path):
    localiser = Localiser(ros, mapping=True, save_folder=str(tmp_path / "saved"))
    assert "no landmark has been mapped" in ros.call("landmark_ekf/save_map").message
    localiser.send(0.9, Pose(yaw=-0.02))
    for step in range(200):
        localiser.see(1 + step / 10, Pose(yaw=0.094 * step))
        localiser.move(1 + step / 10, Pose(yaw=0.1 * step))
    _, values = ros.health("landmark_ekf")
    assert values["mapped landmarks"] == "3"
    assert values["learned 1"].startswith("turns are ") and "% smaller" in values["learned 1"]
    path = tmp_path / "saved" / "landmarks.csv"
    assert ros.call("landmark_ekf/save_map").message == str(path)
    path.write_text("edited")
    assert ros.call("landmark_ekf/save_map").message == f"{path} (the earlier one is now landmarks_1.csv)"
    assert path.with_stem("landmarks_1").read_text() == "edited"
    for mark in read_landmarks(tmp_path / "saved" / "landmarks.csv"):
        assert mark[1:3] == pytest.approx(LANDMARKS[mark.id][:2], abs=0.05)
    saved = ros.call("landmark_ekf/save_calibration").message
    again = ros.start("landmark_ekf", "--params-file", saved, "-r", "__ns:=/again")
    turn = sum(again.get_parameter(f"odometry_turn_{name}").value for name in ("scale", "asymmetry"))
    assert turn == pytest.approx(-0.06, abs=0.003)


def test_a_folder_that_cannot_be_written_is_reported(ros, tmp_path):
    (tmp_path / "file").touch()
    ros.start("landmark_ekf", save_folder=str(tmp_path / "file"))
    response = ros.call("landmark_ekf/save_calibration")
    assert not response.success and "set another save_folder" in response.message


@pytest.mark.parametrize(
    ("code", "mount", "side"),
    [("sensor_mount", math.pi, 1), ("map_mirrored", 0.0, -1)],
    ids=["backwards", "mirrored"],
)
def test_a_wrong_set_up_is_lost_within_half_a_metre_and_named_on_diagnostics(ros, mapped, code, mount, side):
    localiser = mapped(initial_pose=START)
    for step in range(1, 51):
        seconds, pose = step / 10, Pose(step / 100)
        seen = {n: between(pose._replace(yaw=mount), Pose(x, side * y)) for n, (x, y, _) in LANDMARKS.items()}
        sightings = [
            Sighting(math.hypot(x, y) + step % 3 / 1e3, math.atan2(y, x), n) for n, (x, y, _) in seen.items()
        ]
        localiser.sightings.publish(cloud_message(header(ns(seconds), "base_link"), sightings))
        localiser.move(seconds, pose)
    ros.wait(lambda: localiser.status_is("lost"))
    assert "tracking" not in [status.data for status in localiser.statuses]
    _, values = ros.health("landmark_ekf", lambda _, values: "problem 1" in values)
    assert any(text.startswith(f"{code}: ") for text in values.values())


@pytest.mark.parametrize("x", [1e300, 1e12])
def test_a_pose_on_no_map_is_refused_and_the_next_one_works(ros, mapped, x):
    localiser, clicks = mapped(initial_pose=START), ros.publisher(PoseWithCovarianceStamped, "initialpose")
    localiser.move(1)
    click = PoseWithCovarianceStamped(header=header(ns(1), "map"))
    write_pose(click.pose.pose, Pose(x))
    clicks.publish(click)
    ros.health("landmark_ekf", lambda _, values: values.get("dropped on initialpose") == "1")
    assert localiser.move(1.1, Pose(0.02)).pose == pytest.approx((0.02, 0, 0))


def test_silent_odometry_means_waiting_until_it_returns(ros, mapped):
    localiser = mapped(initial_pose=START)
    localiser.see(1, ORIGIN)
    localiser.move(1)
    ros.wait(lambda: len(localiser.statuses) > 1 and localiser.status_is("waiting"))
    assert localiser.move(5, Pose(0.1)).pose == pytest.approx((0.1, 0, 0), abs=0.01)
    ros.wait(lambda: not localiser.status_is("waiting"))


def test_a_burst_of_late_sightings_is_no_fault_but_a_stream_of_them_is_explained(ros, mapped):
    steps = iter(range(100, 10**6))
    localiser = mapped(initial_pose=START)
    localiser.move(10)
    for stamp in range(1, 4):
        localiser.see(8 + stamp / 10, ORIGIN)
    message, _ = ros.health("landmark_ekf", lambda _, values: any("later than" in key for key in values))
    assert "arrive, but are refused: arrived later" in message and "clock_offset" not in message

    def late():
        seconds = next(steps) / 10
        localiser.send(seconds + 0.1, ORIGIN)
        localiser.see(seconds - 1.5, ORIGIN)

    ros.probe.create_timer(0.1, late)
    message, _ = ros.health("landmark_ekf", lambda message, _: "clock_offset" in message)
    assert "s behind the odometry's" in message and "raise history" in message
