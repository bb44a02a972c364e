"""A bag's scans and images as landmarks, found by the code of scan_landmarks and tag_detector.

Each message is let go once it is read. The detectors are imported late, since most bags need neither.
"""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from odometry_ros.core.errors import MISSING_OPENCV, InputError
from odometry_ros.core.records import Landmark
from odometry_ros.core.scans import Scan
from odometry_ros.core.settings import load
from odometry_ros.formats.ros.clouds import encode_points, marked
from odometry_ros.formats.ros.detections import Detections
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.formats.ros.scans import scan_of
from odometry_ros.inputs.topics import called

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader

Detector = Callable[[Any], tuple[Detections, Scan | None]]
"""From a message to what it shows, and to the scan that it holds."""

SCAN = "sensor_msgs/msg/LaserScan"
_IMAGES = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
_INFO = "sensor_msgs/msg/CameraInfo"
_MOST_TRIED = 200  # images, spread over the bag, in which a tag is sought before a camera is chosen


def sensor_topics(reader: "BagReader") -> list[str]:
    """If landmarks are wanted: the cameras that saw a tag, or else the scanners."""
    if not reader.options.wants_landmarks:
        return []
    scans = [] if reader.options.walls else reader.of_type(SCAN)  # or else they are matched to that map
    return (
        [one for one in _image_topics(reader) if _shows_tags(reader, one)] or called(scans, "scan") or scans
    )


def mention_images(reader: "BagReader") -> None:
    """If none are read, and no warning has said why."""
    warnings = reader.recording.warnings
    read = reader.recording.sources.get("landmarks", "")
    for topic in [] if reader.bag.topics.get(read) in _IMAGES else _image_topics(reader)[:1]:
        if not any(text.startswith(f"{topic} is not used") for text in warnings):
            warnings.append(f"{topic} is not used; to find tags in it, give --landmarks-topic {topic}")


def detector_for(reader: "BagReader", topic: str) -> Detector | None:
    """None unless the topic holds scans or images."""
    kind = reader.bag.topics[topic]
    if kind not in _IMAGES:
        return _scan_detector(reader) if kind == SCAN else None
    landmarks = reader.options.landmarks()
    try:
        return _tag_detector(reader, topic, landmarks)
    except InputError as error:
        raise InputError(f"{reader.bag.path}: {topic}: {error}") from None


def _scan_detector(reader: "BagReader") -> Detector:
    from odometry_ros.perception.features import FeatureSettings, find_landmarks

    settings = load(FeatureSettings, reader.options.parameters("scan_landmarks"))

    def detect(message: Any) -> tuple[Detections, Scan]:
        scan = scan_of(message)
        points = marked(encode_points(find_landmarks(scan, settings)), "scanner")
        return Detections(scan.stamp, frame_of(message), points), scan

    return detect


def _tag_detector(reader: "BagReader", topic: str, landmarks: Sequence[Landmark] = ()) -> Detector:
    from odometry_ros.formats.ros.images import camera_of, tags_in
    from odometry_ros.perception.tag_settings import PrintedTagSettings, needs_tag_size
    from odometry_ros.perception.tags import TagFinder

    given = reader.options.parameters("tag_detector")
    settings = load(PrintedTagSettings, given)
    info = _camera_info(reader, topic)
    camera = camera_of(info, topic)
    finder = TagFinder(settings, landmarks)
    recording = reader.recording
    if recording.sources.get("landmarks") == topic:
        recording.tag_size = settings.tag_size
        recording.tag_sizes = {mark.id: mark.size for mark in landmarks if mark.size}
        if "tag_size" not in given and needs_tag_size(landmarks):
            recording.warnings.append(settings.assumption)

    def detect(message: Any) -> tuple[Detections, None]:
        found = tags_in(message, camera, finder)
        return found._replace(frame=found.frame or frame_of(info)), None

    return detect


def _image_topics(reader: "BagReader") -> list[str]:
    """One for each camera, the raw before the compressed. Depth images are no use."""
    cameras: dict[str, str] = {}
    for topic in sorted(
        one for kind in _IMAGES for one in reader.of_type(kind) if "depth" not in one.lower()
    ):
        cameras.setdefault(topic.removesuffix("/compressed").rpartition("/")[0], topic)
    return list(cameras.values())


def _camera_info(reader: "BagReader", topic: str) -> Any:
    """The first one from the image's own namespace, or else from the only camera."""
    topics = reader.of_type(_INFO)
    space = topic.removesuffix("/compressed").rpartition("/")[0]
    topics = [one for one in topics if one.rpartition("/")[0] == space] or topics
    if len(topics) != 1 or (info := next(reader.bag.peek(topics[0]), None)) is None:
        raise InputError(f"there is no camera_info for these images; record {space}/camera_info too")
    return info


def _shows_tags(reader: "BagReader", topic: str) -> bool:
    cause = ""
    try:
        detect = _tag_detector(reader, topic)
        for message in islice(reader.bag.peek(topic), 0, None, 1 + reader.bag.counts[topic] // _MOST_TRIED):
            try:
                if len(detect(message)[0].points):
                    return True
                cause = "no tag was found in it; check tag_family"
            except InputError as error:
                cause = cause or str(error)
    except InputError as error:
        cause = str(error)
    except ModuleNotFoundError:
        cause = MISSING_OPENCV
    reader.recording.warnings.append(f"{topic} is not used: {cause or 'its messages are damaged'}")
    return False
