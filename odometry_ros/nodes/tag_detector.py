"""image or image/compressed, and camera_info, in; the tags in view out, on landmarks."""

import math
import time
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2

from odometry_ros.catalogue.tag_detector import TagDetectorParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import path_of
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.ros.images import camera_of, tags_in
from odometry_ros.nodes.receiving.inputs import SILENCE, weaker_qos
from odometry_ros.nodes.support.base import LATCHED, NEWEST, OK, RELIABLE, WARN, BaseNode, Health
from odometry_ros.nodes.support.outgoing import points_message
from odometry_ros.perception.tag_settings import needs_tag_size
from odometry_ros.perception.tags import TagFinder

# A large image travels in many packets, and is lost with any of them unless that is sent again.
_IMAGES = QoSProfile(depth=1)


class TagDetector(BaseNode[TagDetectorParameters]):
    """Only the newest image waits, so a slow computer skips images and does not fall behind."""

    def __init__(self, **options: Any) -> None:
        super().__init__("tag_detector", TagDetectorParameters, **options)
        file = self.settings.map.landmarks_file
        landmarks = read_landmarks(path_of(file)) if file else []
        self._finder = TagFinder(self.settings.tags, landmarks)
        if "tag_size" not in self.given_parameters and needs_tag_size(landmarks):
            self.get_logger().warning(self.settings.tags.assumption)
        self._output = self.create_publisher(PointCloud2, "landmarks", RELIABLE)
        self._info: CameraInfo | None = None
        self._topic = "image"
        self._used_at = -math.inf
        self._started = time.monotonic()
        self._ids: list[int] = []
        self.subscribe(CameraInfo, "camera_info", self._on_info, NEWEST)
        kinds = {"image": Image, "image/compressed": CompressedImage}
        if self.resolve_topic_name("image").endswith("/compressed"):
            kinds = {"image": CompressedImage}
        for topic, kind in kinds.items():
            self.subscribe_sensor(kind, topic, partial(self._on_image, topic), _IMAGES)
        self._search = self.every(0.5, self._fetch_latched_info, wall=True)

    def health(self) -> Health:
        if time.monotonic() - max(self._used_at, self._started) > SILENCE:
            nothing = "no image arrives on image or image/compressed"
            cause = self.refusal("image/compressed") or self.explain_silence("image", nothing)
            return Health(WARN, cause, {})
        values: dict[str, object] = {"tags in the last image": ", ".join(map(str, self._ids)) or "none"}
        return Health(OK, f"looking for {self.settings.tags.tag_family} tags", values)

    def _on_info(self, info: CameraInfo) -> None:
        self._info = info

    def _fetch_latched_info(self) -> None:
        """Most drivers send camera_info with each image. One that sent it once must be asked for it."""
        offered = weaker_qos(self, self.resolve_topic_name("camera_info"), LATCHED)
        if self._info or offered.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            self._search.cancel()
            if not self._info:
                self.subscribe(CameraInfo, "camera_info", self._on_info, offered)

    def _on_image(self, topic: str, message: Image | CompressedImage) -> None:
        if topic != self._topic and time.monotonic() - self._used_at < SILENCE:
            return  # a driver sends each image in both forms
        if self._info is None:
            if time.monotonic() - self._started < SILENCE:
                return
            nothing = "no camera_info arrives, and the camera's driver must send it"
            raise InputError(self.explain_silence("camera_info", nothing))
        message.header.frame_id = message.header.frame_id or self._info.header.frame_id
        found = tags_in(message, camera_of(self._info, self.resolve_topic_name(topic)), self._finder)
        self._topic = topic
        self._used_at = time.monotonic()
        self._ids = found.points["id"].tolist()
        self._output.publish(points_message(message.header, found.points))
