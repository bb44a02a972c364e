"""Which of a bag's topics hold sightings, judged by their names and by what the decoder makes of them."""

import re
from enum import IntEnum
from typing import TYPE_CHECKING

from odometry_ros.core.errors import InputError
from odometry_ros.formats.ros.clouds import MAX_SIGHTINGS
from odometry_ros.formats.ros.detections import DetectionDecoder, Detections, NotMetric, PixelsOnly
from odometry_ros.formats.ros.mounts import TRANSFORMS
from odometry_ros.inputs.context import NoTransformError
from odometry_ros.inputs.sensors.landmark_sensors import sensor_topics
from odometry_ros.inputs.sources import CLOUD
from odometry_ros.inputs.topics import called

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader

_POSES = "geometry_msgs/msg/PoseArray"
_LIKELY = re.compile(
    "landmark|marker|tag(?!e)|aruco|fiducial|detection|beacon|observation|bearing", re.IGNORECASE
)
_ADVICE = "if one holds landmarks, name it with --landmarks-topic"


class Merit(IntEnum):
    NONE = 0
    ANONYMOUS = 1
    UNPLACED = 2
    """It has ids, but nothing says where its sensor is."""
    IDENTIFIED = 3


def find_topics(reader: "BagReader") -> list[str]:
    planners = called(reader.of_type(CLOUD), "obstacle_points")
    clouds = [topic for topic in reader.of_type(CLOUD) if topic not in planners]
    found = (
        called(clouds, "landmarks")
        or [topic for topic in clouds if _holds_sightings(reader, topic)]
        or _detector_topics(reader)
        or sensor_topics(reader)
    )
    if clouds and not found:
        reader.recording.warnings.append(
            f"no point cloud was taken for sightings ({', '.join(clouds)}); {_ADVICE}"
        )
    return found


def check_detector(reader: "BagReader", topic: str) -> None:
    """Refuses a topic from which no sighting can come."""
    bag = reader.bag
    if problem := bag.unreadable(topic):
        raise InputError(f"{bag.path}: {topic} cannot be read, because {problem}")
    try:
        if not _merit(reader, topic) and bag.topics[topic] == TRANSFORMS:
            raise InputError(f"{bag.path}: {topic} has no frame like tag36h11:7 or marker_7; set tag_names")
    except NotMetric as error:
        raise InputError(f"{bag.path}: {topic} is a {bag.topics[topic]}, and {error}") from None


def new_decoder(reader: "BagReader") -> DetectionDecoder:
    return DetectionDecoder(reader.options.tags, reader.options.frames)


def _holds_sightings(reader: "BagReader", topic: str) -> bool:
    """A lidar's cloud has neither ids nor bearings."""
    cloud = next(reader.bag.peek(topic), None)
    if cloud is None or cloud.width * cloud.height > MAX_SIGHTINGS:
        return False
    return any(field.name in ("id", "bearing") for field in cloud.fields)


def _detector_topics(reader: "BagReader") -> list[str]:
    """A detector often sends the same in several forms. Its own message with ids is the fullest."""
    bag = reader.bag
    warnings = []
    merits = {}
    for topic, kind in reader.topics.items():
        # Paths and RViz's markers are lists of poses too.
        if kind != _POSES and kind in bag.standard_types:
            continue
        if problem := bag.unreadable(topic):
            warnings += [f"{topic} may hold sightings, but {problem}"] if _LIKELY.search(topic + kind) else []
            continue
        try:
            merits[topic] = _merit(reader, topic)
        except PixelsOnly as error:
            warnings.append(f"{topic}: {error}")
        except InputError:
            continue
    own = [topic for topic, value in merits.items() if value is Merit.IDENTIFIED]
    best = (
        own
        or [one for one in reader.of_type(TRANSFORMS) if not one.endswith("_static") and _merit(reader, one)]
        or [topic for topic, value in merits.items() if value is Merit.UNPLACED]
    )
    if best:
        return best
    # Poses without ids may as well be waypoints or people, so their name has to speak for them.
    anonymous = [topic for topic, value in merits.items() if value]
    likely = [topic for topic in anonymous if _LIKELY.search(topic + bag.topics[topic])]
    if anonymous and not likely:
        warnings.append(f"no list of poses was taken for sightings ({', '.join(anonymous)}); {_ADVICE}")
    reader.recording.warnings += warnings
    return likely


def _merit(reader: "BagReader", topic: str) -> Merit:
    """Judge a topic by its first message that is not empty."""
    decoder = new_decoder(reader)
    for message in reader.bag.peek(topic):
        try:
            found = [one for one in decoder.decode(message, 0) if len(one.points)]
        except NotMetric:
            raise
        except InputError:
            continue
        if any((one.points["id"] >= 0).any() for one in found):
            return Merit.IDENTIFIED if _is_placed(reader, found[0]) else Merit.UNPLACED
        if found:
            return Merit.ANONYMOUS
    return Merit.NONE


def _is_placed(reader: "BagReader", found: Detections) -> bool:
    try:
        return bool(found.mount or reader.context.mount(found.frame, found.stamp, reader.options.mount))
    except NoTransformError:
        return False
