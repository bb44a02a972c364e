"""A detector's own topic or TF frames in; landmarks out."""

from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.expand_topic_name import expand_topic_name
from sensor_msgs.msg import PointCloud2, PointField

from odometry_ros.catalogue.landmark_bridge import LandmarkBridgeParameters
from odometry_ros.core.errors import InputError
from odometry_ros.formats.ros.detections import DetectionDecoder, Detections, NotMetric
from odometry_ros.nodes.receiving.inputs import weaker_qos
from odometry_ros.nodes.support.base import ERROR, OK, RELIABLE, WARN, BaseNode, Health
from odometry_ros.nodes.support.outgoing import header, message_class
from odometry_ros.nodes.support.transforms import TransformSender


class LandmarkBridge(BaseNode[LandmarkBridgeParameters]):
    """TF is read as a topic, because a buffer would go on offering a tag that is out of view."""

    def __init__(self, **options: Any) -> None:
        super().__init__("landmark_bridge", LandmarkBridgeParameters, **options)
        self._topic = self.settings.detector_topic
        self._check_topic()
        self._output = self.create_publisher(PointCloud2, "landmarks", RELIABLE)
        self._mount_frame = f"{self.settings.frames.base_frame}_landmark_sensor"
        self._mount_sender: TransformSender | None = None
        self._kind = self._problem = ""
        self._messages = self._sightings = 0
        self.start_afresh()
        self._search = self.every(0.1, self._find_type, wall=True)

    def start_afresh(self) -> None:
        self._decoder = DetectionDecoder(self.settings.tags, self.settings.frames)

    def health(self) -> Health:
        values = {"type": self._kind or "unknown", "messages": self._messages, "sightings": self._sightings}
        if self._problem:
            return Health(ERROR, self._problem, values)
        if not self._messages:
            return Health(WARN, f"nothing arrives on {self._topic}; start the detector", values)
        if not self._sightings and self._kind.startswith("tf2_msgs/"):
            return Health(
                WARN, "no frame like tag36h11:7 or marker_7 yet; show a tag, or set tag_names", values
            )
        return Health(OK, "bridging", values)

    def _check_topic(self) -> None:
        try:
            expand_topic_name(self._topic, self.get_name(), self.get_namespace())
        except (NameValidationException, ValueError):
            raise InputError(f"parameter 'detector_topic' is {self._topic!r}; give a topic's name") from None
        if self.resolve_topic_name(self._topic) == self.resolve_topic_name("landmarks"):
            raise InputError(
                f"{self._topic} is this node's output; remap the detector's topic to another name"
            )

    def _find_type(self) -> None:
        publishers = self.get_publishers_info_by_topic(self._topic)
        if not publishers:
            return
        self._search.cancel()
        self._kind = publishers[0].topic_type
        # A detection may carry its image or its cloud, and so large a message is lost unless it is reliable.
        qos = weaker_qos(self, self.resolve_topic_name(self._topic), RELIABLE)
        try:
            self.subscribe(message_class(self._kind), self._topic, self._on_message, qos)
        except (ImportError, AttributeError):
            package = self._kind.partition("/")[0]
            self._report(
                f"{self._topic} is a {self._kind}; source the workspace of {package}, and start again"
            )

    def _on_message(self, message: Any) -> None:
        self._messages += 1
        try:
            found = self._decoder.decode(message, self.now())
        except NotMetric as error:
            self._report(f"{self._topic} is a {self._kind}, and {error}")
            return
        for detections in found:
            self._publish(detections)

    def _publish(self, detections: Detections) -> None:
        stamp, frame, points, mount = detections
        if mount is not None:  # a cloud can name its sensor's frame, but not place it
            frame = self._mount_frame
            base = self.settings.frames.base_frame
            self._mount_sender = self._mount_sender or TransformSender(self, base, frame)
            self._mount_sender.send(stamp, mount)
        cloud = vars(detections.cloud())
        layout = [PointField(count=1, **vars(field)) for field in cloud["fields"]]
        self._output.publish(PointCloud2(**cloud | {"header": header(stamp, frame), "fields": layout}))
        if len(points):
            self._sightings = self._sightings + len(points)
            self._problem = ""

    def _report(self, problem: str) -> None:
        if problem != self._problem:
            self.get_logger().error(problem)
        self._problem = problem
