import math

import pytest
from geometry_msgs.msg import Point, Pose, PoseArray
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from odometry_ros.core.records import SECOND
from odometry_ros.estimation.engine.timeline import Timeline
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions
from odometry_ros.nodes.support.outgoing import header


def test_with_sensor_pose_a_camera_is_known_by_its_sightings(ros, monkeypatch, capfd):
    readings = []
    monkeypatch.setattr(Timeline, "add", lambda _, event, clock: readings.append(event))
    ros.start("landmark_ekf", sensor_pose=[0.1, 0.0, 0.0])
    ros.start("landmark_bridge", detector_topic="tags")
    detector = ros.publisher(PoseArray, "tags")
    seen = PoseArray(
        header=header(SECOND, "default_cam"), poses=[Pose(position=Point(x=-0.3, y=-0.1, z=2.0))]
    )
    ros.probe.create_timer(0.05, lambda: detector.publish(seen))
    ros.wait(lambda: len(readings) > 1)
    assert readings[0].sightings[0][:2] == pytest.approx((2.02, math.radians(8.5)), abs=0.005)
    assert readings[0].frame == "default_cam"
    assert capfd.readouterr().err.count("'default_cam' are read with a camera's axes") == 1


@pytest.mark.parametrize("frame", ["", "base"])  # the frame's length decides how many bytes are spare
def test_joint_states_that_rclpy_serialised_are_read(tmp_path, frame):
    names = ["left_wheel_joint", "right_wheel_joint"]
    states = {
        t: JointState(header=header(t * SECOND, frame), name=names, position=[1.0 * t] * 2) for t in (1, 3)
    }
    kind = "sensor_msgs/msg/JointState"
    write_mcap(
        tmp_path / "run.mcap",
        [("/joint_states", kind, t, serialize_message(one)) for t, one in states.items()],
    )
    assert read_recording(tmp_path / "run.mcap", ReadOptions()).odometry[-1].pose.x == pytest.approx(0.056)


def test_messages_check_their_fields_in_tests_as_they_do_on_humble():
    with pytest.raises(AssertionError):
        Point(x="1")
