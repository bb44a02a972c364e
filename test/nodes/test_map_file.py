"""landmark_ekf with map_file, and no map server."""

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Odometry
from PIL import Image
from rover import pose_message
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from odometry_ros.core.records import Wall
from odometry_ros.formats.occupancy import grid_of
from odometry_ros.formats.ros.messages import pose_of
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.outgoing import header
from odometry_ros.simulation.maps import draw_map

WALLS = [Wall(0, 0, 6, 0), Wall(6, 0, 6, 3), Wall(6, 3, 0, 4), Wall(0, 4, 0, 0), Wall(4, 0, 4, 1.2)]
ORIGIN, RESOLUTION, CELLS = draw_map(WALLS, inside=(1, 1))
START = [1.5, 1.0, 0.5]


def write_map(folder, cells=CELLS):
    shades = np.select([cells < 0, cells > 0], [128, 0], 255).astype(np.uint8)
    Image.fromarray(shades[::-1]).save(folder / "map.png")
    (folder / "map.yaml").write_text(f"image: map.png\nresolution: {RESOLUTION}\norigin: {list(ORIGIN)}\n")
    return str(folder / "map.yaml")


def start_robot(ros, *ros_arguments, **world):
    ros.start("robot_simulator", *ros_arguments, use_sim_time=True, speed=3.0, true_start_pose=START, **world)
    ros.start("wheel_odometry", use_sim_time=True)


def tracked_pose(ros):
    statuses = ros.listen(String, "localization_status", LATCHED)
    poses = ros.listen(Odometry, "odometry/map")
    ros.wait(lambda: len(poses) > 50 and statuses and statuses[-1].data == "tracking")
    return pose_of(poses[-1].pose.pose)


def reads_scans(node):
    return "/scan" in [each.topic_name for each in node.subscriptions]


@pytest.mark.parametrize(("given", "matches"), [({}, True), ({"match_scans": False}, False)])
def test_the_map_is_latched_in_the_map_frame(ros, tmp_path, given, matches):
    node = ros.start("landmark_ekf", map_file=write_map(tmp_path), map_frame="flat", **given)
    assert node.get_parameter("match_scans").value is reads_scans(node) is matches
    maps = ros.listen(OccupancyGrid, "map", LATCHED)
    (message,) = ros.wait(lambda: maps)
    origin, resolution, cells = grid_of(message)
    assert message.header.frame_id == "flat"
    assert origin == pytest.approx(ORIGIN)
    assert resolution == pytest.approx(RESOLUTION)
    np.testing.assert_array_equal(cells, CELLS)


def test_a_robot_with_a_laser_finds_itself_on_the_map(ros, tmp_path):
    np.savetxt(tmp_path / "walls.csv", WALLS, delimiter=",", header="x1,y1,x2,y2")
    start_robot(ros, walls_file=str(tmp_path / "walls.csv"), scan_turning=True, sensor_range=0.0)
    ros.start("landmark_ekf", use_sim_time=True, map_file=write_map(tmp_path))
    assert tracked_pose(ros) == pytest.approx(START, abs=0.03)


def test_a_robot_with_no_laser_finds_itself_by_its_landmarks(ros, tmp_path):
    (tmp_path / "landmarks.csv").write_text("id,x,y\n1,1,2\n2,3,1\n3,0.5,0.5\n")
    landmarks = {"landmarks_file": str(tmp_path / "landmarks.csv")}
    start_robot(ros, **landmarks)
    ros.start("landmark_ekf", use_sim_time=True, map_file=write_map(tmp_path), **landmarks)
    assert tracked_pose(ros) == pytest.approx(START, abs=0.05)
    assert ros.health("landmark_ekf")[0] == "tracking"


@pytest.mark.parametrize(("has_landmarks", "advice"), [(True, "two landmarks"), (False, "no scan arrives")])
def test_the_advice_to_a_waiting_robot_fits_its_sensors(ros, tmp_path, has_landmarks, advice):
    (tmp_path / "landmarks.csv").write_text("id,x,y\n1,1,2\n2,3,1\n")
    landmarks_file = str(tmp_path / "landmarks.csv") if has_landmarks else ""
    start_robot(ros, sensor_range=0.0)
    ros.start("landmark_ekf", use_sim_time=True, map_file=write_map(tmp_path), landmarks_file=landmarks_file)
    ros.health("landmark_ekf", lambda message, _: message.startswith("waiting") and advice in message)


def test_a_laser_whose_scans_have_not_been_judged_yet_is_not_called_silent(ros, tmp_path):
    node = ros.start("landmark_ekf", map_file=write_map(tmp_path))
    odometry = ros.publisher(Odometry, "odom")
    scans = ros.publisher(LaserScan, "scan")

    def sense():
        odometry.publish(pose_message(node.now(), (), "odom"))
        scans.publish(
            LaserScan(header=header(node.now(), ""), angle_increment=0.1, range_max=5.0, ranges=[3.0])
        )

    ros.probe.create_timer(0.1, sense)
    ros.wait(lambda: not node.is_silent("scan"))
    assert "no scan arrives" not in node.health().message


@pytest.mark.parametrize(
    ("name", "said"),
    [("missing.yaml", "missing.yaml"), ("map.png", "map.png"), ("map.yaml", "occupied and free cells")],
)
def test_a_bad_file_gets_one_line(ros, tmp_path, name, said):
    write_map(tmp_path, np.zeros((5, 5)))
    process = ros.spawn("landmark_ekf", map_file=tmp_path / name)
    assert process.wait(timeout=60) == 2
    (line,) = process.log.read_text().splitlines()
    assert said in line
