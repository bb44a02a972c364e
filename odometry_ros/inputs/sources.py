"""The table of sources: how each kind of input arrives from a topic, a bag or a log folder.

The localiser's node, the readers of recordings and the command line all work from this table.
`--help` reads it too, so code that needs numpy is named with `later` and not imported.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Protocol

from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import TruePose
from odometry_ros.formats.ros.messages import given_pose, odometry_sample, true_pose
from odometry_ros.formats.tables.columns import SIGMA, TURN_RATE, YAW, YAW_SIGMA, Column, X, Y

if TYPE_CHECKING:
    from odometry_ros.inputs.context import Context
    from odometry_ros.inputs.readers import BagReader, LogReader

ODOMETRY = "nav_msgs/msg/Odometry"
JOINTS = "sensor_msgs/msg/JointState"
IMU = "sensor_msgs/msg/Imu"
CLOUD = "sensor_msgs/msg/PointCloud2"
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
SATELLITES = "sensor_msgs/msg/NavSatFix"


class Stamped(Protocol):
    @property
    def stamp(self) -> int: ...


@dataclass(frozen=True)
class Source:
    """A new sensor needs only the first group of fields. Its decoders may raise InputError."""

    name: str
    """The key in summary.json's `sources`, and the NAME in --NAME-topic."""
    topic: str
    message: str
    """The topic's type."""
    from_message: Callable[[Any, "Context"], Stamped]
    file: str = ""
    """Its name in a log folder."""
    columns: tuple[Column, ...] = ()
    """The file's columns after `t`."""
    from_row: Callable[[tuple[Any, ...], "Context"], Stamped] | None = None
    """The row holds the stamp, and then a value for each of `columns`. A gap is NaN."""
    by_type: bool = False
    """Whether, in a bag, a topic of this type will do under any name."""

    other_types: tuple[str, ...] = ()
    """What a bag's topic may be instead of `message`. "*" is any type."""
    needs: str = ""
    """What to give so that a bag's topic is used, if naming the topic is not enough."""
    kept_in: str = "measurements"
    """The list of `Recording` that takes the events."""
    live: bool = True
    """Whether the node subscribes."""
    wanted: Callable[["Context"], bool] = lambda context: True
    """If not, the node does not subscribe, and a bag's topic is read only if an option names it."""
    unused: str = ""
    """How to make it wanted. If set, a topic that is there and not read is mentioned once."""
    from_user: bool = False
    """Sent by a tool such as RViz: each message must arrive, and its stamp may be from another clock."""
    calibrates: bool = False
    """Whether `calibrate` reads it."""
    find_topics: Callable[["BagReader"], list[str]] | None = None
    """Replaces the search of a bag by name and type."""
    read_topic: Callable[["BagReader", str], list[Any]] | None = None
    """Replaces `from_message` in a bag, where one message is not one event."""
    read_file: Callable[["LogReader", "Source"], list[Any]] | None = None
    """Replaces `from_row`, where one row is not one event."""

    @property
    def type_names(self) -> str:
        names = [kind.rpartition("/")[2] for kind in (self.message, *self.other_types)]
        return " or ".join(names).replace("*", "another type")


def later(name: str) -> Callable[..., Any]:
    """A function or class of this package, which is imported when it is first called."""
    imported = cache(partial(pkgutil.resolve_name, f"odometry_ros.{name}"))
    return lambda *arguments: imported()(*arguments)


def sources_to_read(calibrating: bool) -> list[Source]:
    """Return the sources that are read from a recording, in the order of the table."""
    return [source for source in SOURCES if source.calibrates or not calibrating]


TRUTH = Source(
    "truth",
    topic="ground_truth",
    message=ODOMETRY,
    from_message=lambda message, _: true_pose(message),
    file="truth.csv",
    columns=(X, Y, YAW.optional()),
    from_row=lambda row, _: TruePose(row[0], Pose(row[1], row[2], wrap(row[3]))),
    other_types=("geometry_msgs/msg/PoseStamped", POSE, "geometry_msgs/msg/PointStamped"),
    kept_in="truth",
    live=False,
    calibrates=True,
    find_topics=later("inputs.topics:truth_topics"),
)

# Odometry stands first, because it decides which robot of a bag is read, and which lap.
SOURCES = [
    Source(
        "odometry",
        topic="odom",
        message=ODOMETRY,
        from_message=lambda message, _: odometry_sample(message),
        file="odometry.csv",
        other_types=(JOINTS,),
        kept_in="odometry",
        calibrates=True,
        find_topics=later("inputs.sensors.odometry:find_topics"),
        read_topic=later("inputs.sensors.odometry:read_topic"),
        read_file=later("inputs.sensors.odometry:read_file"),
    ),
    # The gyro goes into the odometry. Live, wheel_odometry does that.
    Source(
        "imu",
        topic="imu",
        message=IMU,
        from_message=later("inputs.sensors.gyro:from_imu"),
        file="gyro.csv",
        columns=(TURN_RATE._replace(gaps=True),),
        live=False,
        find_topics=later("inputs.sensors.odometry:find_gyro_topics"),
        read_topic=later("inputs.sensors.odometry:read_gyro_topic"),
        read_file=later("inputs.sensors.odometry:read_gyro_file"),
    ),
    Source(
        "landmarks",
        topic="landmarks",
        message=CLOUD,
        from_message=later("inputs.sensors.landmarks:from_cloud"),
        file="observations.csv",
        other_types=("*",),
        kept_in="readings",
        find_topics=later("inputs.sensors.landmark_topics:find_topics"),
        read_topic=later("inputs.sensors.landmarks:read_topic"),
        read_file=later("inputs.sensors.landmarks:read_file"),
    ),
    Source(
        "fix",
        topic="pose_fix",
        message=POSE,
        from_message=later("inputs.sensors.fixes:from_message"),
        file="fixes.csv",
        columns=(X, Y, YAW.optional(), SIGMA, YAW_SIGMA),
        read_file=later("inputs.sensors.fixes:read_file"),
        other_types=(SATELLITES, "geometry_msgs/msg/PoseStamped", ODOMETRY),
    ),
    Source(
        "gnss",
        topic="fix",
        message=SATELLITES,
        from_message=later("inputs.sensors.fixes:from_message"),
        wanted=lambda context: context.fixes.use_gnss,
        unused="set use_gnss to true",
        find_topics=later("inputs.sensors.fixes:satellite_topics"),
    ),
    Source(
        "scans",
        topic="scan",
        message="sensor_msgs/msg/LaserScan",
        from_message=later("inputs.sensors.scan_matching:from_message"),
        by_type=True,
        wanted=lambda context: context.walls is not None or context.draws_map,
        unused="set match_scans to true to localise by it on a map",
        needs="--map FILE to replay or tune",
        read_topic=later("inputs.sensors.scan_matching:read_topic"),
    ),
    TRUTH,
    Source(
        "initialpose",
        topic="initialpose",
        message=POSE,
        from_message=lambda message, context: given_pose(message, context.frames.map_frame),
        kept_in="given_poses",
        from_user=True,
    ),
]
