"""Fast DDS loses most messages of over half a megabyte, unless both ends are reliable."""

import pytest
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import CompressedImage, Image
from test_web_view import open_tab

from odometry_ros.nodes.support.base import RELIABLE, SENSOR

LARGE = CompressedImage, Image, OccupancyGrid, Path


def reliabilities(node, kinds):
    return {each.qos_profile.reliability for each in node.subscriptions if each.msg_type in kinds}


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("landmark_ekf", {"match_scans": True}),
        ("path_planner", {}),
        ("path_smoother", {}),
        ("waypoint_follower", {}),
        ("tag_detector", {}),
    ],
)
def test_images_maps_and_paths_are_asked_for_reliably(ros, name, parameters):
    assert reliabilities(ros.start(name, **parameters), LARGE) == {ReliabilityPolicy.RELIABLE}


def test_the_page_asks_for_maps_and_paths_reliably(ros):
    node = open_tab(ros).node
    ros.wait(lambda: reliabilities(node, [OccupancyGrid]))
    assert reliabilities(node, LARGE) == {ReliabilityPolicy.RELIABLE}


@pytest.mark.parametrize("qos", [RELIABLE, SENSOR], ids=["reliable", "best effort"])
def test_the_bridge_is_as_reliable_as_its_detector(ros, qos):
    ros.publisher(PoseArray, "detections", qos, subscribers=0)
    node = ros.start("landmark_bridge", detector_topic="detections")
    assert ros.wait(lambda: reliabilities(node, [PoseArray])) == {qos.reliability}
