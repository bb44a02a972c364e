"""Two lasers that each see half of the way round, and publish on one topic."""

import copy
import math

import pytest
import tf2_ros
from rover import Rover, scan_among
from sensor_msgs.msg import LaserScan
from test_map_file import START, WALLS, start_robot, tracked_pose, write_map

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import Wall
from odometry_ros.nodes.support.outgoing import header, transform_message

YAWS = {"left": math.pi / 2, "right": -math.pi / 2}


def split_scans(ros):
    """Send each scan of the topic `whole` again as two. Return the frames that send, which may change."""
    mounts = [transform_message(header(0, "base_link"), frame, Pose(yaw=yaw)) for frame, yaw in YAWS.items()]
    tf2_ros.StaticTransformBroadcaster(ros.probe).sendTransform(mounts)
    publisher = ros.publisher(LaserScan, "scan")
    frames = list(YAWS)

    def split(whole):
        middle = len(whole.ranges) // 2
        for frame in frames:
            first = middle if frame == "left" else 0
            half = copy.deepcopy(whole)
            half.header.frame_id = frame
            half.ranges = whole.ranges[first : first + middle]
            half.angle_min += first * whole.angle_increment - YAWS[frame]
            half.angle_max = half.angle_min + (middle - 1) * whole.angle_increment
            publisher.publish(half)

    ros.probe.create_subscription(LaserScan, "whole", split, 10)
    return frames


def test_the_localiser_matches_both(ros, tmp_path):
    walls = tmp_path / "walls.csv"
    walls.write_text("\n".join(["x1,y1,x2,y2", *(",".join(map(str, wall[:4])) for wall in WALLS)]))
    node = ros.start("landmark_ekf", use_sim_time=True, map_file=write_map(tmp_path))
    split_scans(ros)
    start_robot(ros, "-r", "scan:=whole", walls_file=str(walls), scan_beams=180, sensor_range=0.0)
    assert tracked_pose(ros) == pytest.approx(START, abs=0.05)
    assert {sensor.id.frame for sensor in node._timeline.localizer.sensors} == set(YAWS)


@pytest.mark.parametrize(("frame", "side"), [("left", 1), ("right", -1)])
def test_the_robot_stops_for_what_only_one_sees_and_when_only_one_fails(ros, frame, side):
    ros.start("waypoint_follower", max_linear_velocity=0.6, max_linear_acceleration=2.0)
    rover = Rover(ros)
    walls = [Wall(0.7, side * 0.03, 0.7, side)]
    frames = split_scans(ros)
    scan_among(rover, walls, topic="whole")
    rover.pass_cycles(6)
    rover.set_off().stops("holding: an obstacle")
    walls.clear()
    rover.says("following")
    frames.remove(frame)
    rover.stops(f"holding: scans from '{frame}' have stopped")
