"""scan in; the posts, corners and wall ends in it out, on landmarks."""

import time
from typing import Any

from sensor_msgs.msg import LaserScan, PointCloud2

from odometry_ros.catalogue.scan_landmarks import ScanLandmarksParameters
from odometry_ros.formats.ros.clouds import encode_points, marked
from odometry_ros.formats.ros.scans import scan_of
from odometry_ros.nodes.receiving.inputs import SILENCE
from odometry_ros.nodes.support.base import OK, RELIABLE, WARN, BaseNode, Health
from odometry_ros.nodes.support.outgoing import points_message
from odometry_ros.perception.features import find_landmarks


class ScanLandmarks(BaseNode[ScanLandmarksParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("scan_landmarks", ScanLandmarksParameters, **options)
        self._output = self.create_publisher(PointCloud2, "landmarks", RELIABLE)
        self._heard_at = time.monotonic()
        self._found = 0
        self.subscribe_sensor(LaserScan, "scan", self._on_scan)

    def health(self) -> Health:
        if time.monotonic() - self._heard_at > SILENCE:
            return Health(WARN, self.explain_silence("scan", "no scan arrives on scan"), {})
        return Health(OK, "looking", {"landmarks in the last scan": self._found})

    def _on_scan(self, message: LaserScan) -> None:
        sightings = find_landmarks(scan_of(message), self.settings.features)
        self._heard_at = time.monotonic()
        self._found = len(sightings)
        self._output.publish(points_message(message.header, marked(encode_points(sightings), "scanner")))
