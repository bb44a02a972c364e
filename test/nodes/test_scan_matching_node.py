"""landmark_ekf with match_scans, between the simulator and a latched map."""

import array

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Odometry
from std_msgs.msg import String

from odometry_ros.core.geometry import Pose
from odometry_ros.formats.ros.messages import pose_of
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.outgoing import header, write_pose

WALLS = (0, 0, 6, 0), (6, 0, 6, 3), (6, 3, 2, 4), (2, 4, 0, 4), (0, 4, 0, 0), (4, 0, 4, 1.2)
START = [1.5, 1.0, 0.5]


def grid(x, frame="map"):
    """Of the walls, moved by `x`."""
    cells, message = np.zeros((100, 140), np.int8), OccupancyGrid(header=header(0, frame))
    for wall in WALLS:
        columns, rows = np.rint(np.linspace(wall[:2], wall[2:], 400) / 0.05).astype(int).T + 10
        cells[rows, columns] = 100
    message.info.height, message.info.width, message.info.resolution = *cells.shape, 0.05
    write_pose(message.info.origin, Pose(x - 0.525, -0.525))
    message.data = array.array("b", cells.tobytes())
    return message


def test_it_waits_for_a_map_finds_the_robot_and_follows_a_new_map(ros, tmp_path):
    walls = tmp_path / "walls.csv"
    walls.write_text("\n".join(["x1,y1,x2,y2", *(",".join(map(str, wall)) for wall in WALLS)]))
    laser = {"walls_file": str(walls), "scan_beams": 180, "true_sensor_pose": [0.1, 0.05, 1.0]}
    ros.start(
        "robot_simulator", use_sim_time=True, speed=3.0, true_start_pose=START, sensor_range=0.0, **laser
    )
    ros.start("wheel_odometry", use_sim_time=True)
    ros.start("landmark_ekf", use_sim_time=True, match_scans=True)
    statuses, poses = ros.listen(String, "localization_status", LATCHED), ros.listen(Odometry, "odometry/map")
    maps = ros.publisher(OccupancyGrid, "map", LATCHED)
    maps.publish(grid(0.0, "world"))
    ros.health("landmark_ekf", lambda _, values: "no_map" in str(values) and "dropped on map" in values)
    assert not poses

    def shown(*wanted):
        return [each.data for each in statuses][-len(wanted) :] == [*wanted]

    maps.publish(grid(0.0))
    ros.wait(lambda: shown("tracking") and len(poses) > 100)
    assert pose_of(poses[-1].pose.pose) == pytest.approx(START, abs=0.03)

    maps.publish(grid(2.5))
    ros.wait(lambda: shown("lost", "dead_reckoning", "tracking") and poses[-1].pose.pose.position.x > 3)
    assert pose_of(poses[-1].pose.pose) == pytest.approx(np.add(START, (2.5, 0, 0)), abs=0.03)
