"""The values that pass between sub-packages. Stamps are integer nanoseconds."""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from enum import Enum
from typing import Any, NamedTuple, TypeVar

from odometry_ros.core.geometry import ORIGIN, STILL, Covariance, Pose, Twist

T = TypeVar("T")

SECOND = 1_000_000_000
UNKNOWN_ID = -1
LARGEST_TAG = 5.0
"""No tag is wider than so many metres. A larger size was given in another unit."""


class WheelSample(NamedTuple):
    stamp: int
    positions: Mapping[str, float]
    """Cumulative radians, by joint name."""


class GyroSample(NamedTuple):
    stamp: int
    rate: float
    """About the robot's upward axis, in rad/s."""
    raw: float
    """This is the reading on the gyro's own axis that is nearest to upright.

    It shows when that axis is stuck.
    """

    @property
    def sensor_id(self) -> "SensorId":
        return SensorId("gyro")


class OdometrySample(NamedTuple):
    """The base in the odom frame. A zero covariance means that the source gave none."""

    stamp: int
    pose: Pose
    covariance: Covariance = Covariance()
    velocity: Twist = STILL
    has_gyro: bool = False
    """Whether the turns rest on a gyro that is in use. Rest and short gaps do not change it."""


class TruePose(NamedTuple):
    stamp: int
    pose: Pose
    """Its yaw is NaN where only the position is known."""


class Landmark(NamedTuple):
    id: int
    x: float
    y: float
    sigma: float = 0.0
    size: float = 0.0
    """The side of its tag, in metres. Zero stands for the parameter `tag_size`."""


class Sighting(NamedTuple):
    """One landmark, seen from the sensor. NaN: not measured. A zero sigma: use the default."""

    range: float
    bearing: float
    id: int = UNKNOWN_ID
    range_sigma: float = 0.0
    bearing_sigma: float = 0.0


class SensorId(NamedTuple):
    name: str
    """The kind of sensor, such as `landmarks`."""
    frame: str = ""
    """It tells two sensors of one kind apart."""


class Reading(NamedTuple):
    """All that a sensor saw at one instant, and where on the base that sensor sat."""

    stamp: int
    sightings: tuple[Sighting, ...]
    mount: Pose = ORIGIN
    frame: str = ""
    """The sensor's frame, which tells two sensors apart."""
    scanner: bool = False
    """Whether it is known to come from a laser scanner, which has no lens to distort it."""

    @property
    def sensor_id(self) -> SensorId:
        return SensorId("landmarks", self.frame)

    def contents(self) -> dict[Hashable, object]:
        """Return the values by id. Coarse values repeat by chance, so those with no id count as one."""
        contents: dict[Hashable, object] = {}
        anonymous = []
        for distance, bearing, number, _, _ in self.sightings:
            # NaN differs from itself, so it would never seem to repeat.
            value = None if math.isnan(distance) else distance, None if math.isnan(bearing) else bearing
            if number == UNKNOWN_ID:
                anonymous.append(value)
                contents[number] = anonymous
            else:
                contents[number] = value
        return contents

    def refused(self, outcome: "Outcome") -> list["Decision"]:
        return [Decision(self.stamp, sighting, outcome) for sighting in self.sightings]


class Wall(NamedTuple):
    x1: float
    y1: float
    x2: float
    y2: float


class GivenPose(NamedTuple):
    """A user's word on where the base was in the map frame."""

    stamp: int
    pose: Pose
    covariance: Covariance

    def doubt(self) -> Covariance:
        """Its own covariance if that is usable, and else 0.1 m and 0.1 rad."""
        return self.covariance if self.covariance.proper() else Covariance(0.1**2, 0, 0, 0.1**2, 0, 0.1**2)


def order(event: Any) -> tuple[int, int]:
    """The key by which events are sorted. Odometry is last at its stamp, so its estimate has the rest."""
    return event.stamp, _RANKS.get(type(event), 0)


def tie_break(event: Any) -> str:
    """Events of one `order` are sorted by their content, so that their arrival decides nothing."""
    return repr(event)


def in_order(events: Iterable[T]) -> list[T]:
    """Of odometry samples with one stamp, only the first is kept."""
    ordered = sorted(events, key=order)
    if len(set(map(order, ordered))) == len(ordered):
        return ordered
    groups = ((rank, list(same)) for (_, rank), same in itertools.groupby(ordered, order))
    last = _RANKS[OdometrySample]
    return [
        one
        for rank, same in groups
        for one in (same[:1] if rank == last or len(same) == 1 else sorted(same, key=tie_break))
    ]


_RANKS = {GivenPose: 1, OdometrySample: 2}


class Status(Enum):
    WAITING = "waiting"
    TRACKING = "tracking"
    DEAD_RECKONING = "dead_reckoning"
    LOST = "lost"


class Estimate(NamedTuple):
    """The base in the map frame, and the odometry pose of the same instant."""

    stamp: int
    pose: Pose
    covariance: Covariance
    status: Status
    odometry: Pose


class Outcome(Enum):
    """What became of a sighting. The value is what users read."""

    USED = "used"
    OUTLIER = "too far from where it was expected"
    NOT_ON_MAP = "id is not on the map"
    UNMATCHED = "no id, and no landmark fits"
    MISFIT = "does not fit the map"
    INVALID = "no usable range or bearing"
    REPEATED = "repeats the previous detection"
    NO_POSE = "seen before the robot had a pose"
    NO_ODOMETRY = "no odometry near its stamp"
    SET_ASIDE = "the landmark is not where the map says"
    CONTRADICTED = "the set-up is wrong"
    LEFT_OUT = "the sensor disagrees with the others"
    TOO_LATE = "arrived later than the history reaches"


class Decision(NamedTuple):
    """What the localizer made of one sighting, or of one measurement by another kind of sensor."""

    stamp: int
    measured: Any
    """The `Sighting` or the `Measurement`."""
    outcome: Outcome
    errors: tuple[float, ...] = ()
    """Measured minus expected, if it was compared. A sighting's are of range and bearing, and may be NaN."""
    score: float = float("nan")
    """The errors' squared Mahalanobis length."""
    landmark_id: int = UNKNOWN_ID
    """This is the id of the landmark that it was compared with."""
