"""Write a recording as one MCAP file that `ros2 bag play` plays."""

from collections.abc import Iterable
from pathlib import Path

from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from odometry_ros.formats.outputs import replacing

LATCHED = ("tf_static", "localization_status", "status", "landmark_pose", "map", "robot_description")


def write_mcap(path: Path, messages: Iterable[tuple[str, str, int, bytes]]) -> None:
    """Write rows of topic, type name, receive stamp and CDR bytes.

    Latched topics are offered as transient local.
    """
    types = get_typestore(Stores.LATEST)
    with replacing(path) as scratch:
        folder = scratch.with_name(path.stem + "_bag")
        # Version 8 writes QoS in the form that every distribution since Humble reads.
        with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            connections = {}
            for topic, kind, stamp, data in messages:
                if (topic, kind) not in connections:
                    name = "/" + topic.lstrip("/")
                    keep = name.rpartition("/")[2] in LATCHED and "Odometry" not in kind
                    connections[topic, kind] = writer.add_connection(
                        name, kind, typestore=types, offered_qos_profiles=[_qos(keep)]
                    )
                writer.write(connections[topic, kind], stamp, data)
        next(folder.glob("*.mcap")).rename(scratch)


def _qos(latched: bool) -> interfaces.Qos:
    never = interfaces.QosTime(9223372036, 854775807)
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=10,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=interfaces.QosDurability.TRANSIENT_LOCAL if latched else interfaces.QosDurability.VOLATILE,
        deadline=never,
        lifespan=never,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=never,
        avoid_ros_namespace_conventions=False,
    )
