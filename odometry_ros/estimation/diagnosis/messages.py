"""What passes between the localizer and the diagnosis."""

from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

from odometry_ros.core.geometry import Pose
from odometry_ros.core.problems import Problem
from odometry_ros.core.records import SensorId
from odometry_ros.estimation.diagnosis.witness import Witness


class Testimony(NamedTuple):
    """What one event of one sensor has shown."""

    stamp: int
    sensor: SensorId
    witness: Witness
    data: Any
    """Only the witness can read these."""
    troubled: bool
    """Whether the localizer had trouble with this sensor at that moment."""


class JournalEntry(NamedTuple):
    """What the localizer has taken in with one odometry sample."""

    stamp: int
    odometry: Pose
    """The odometry's pose, as it would be had there been no reset."""
    testimonies: Sequence[Testimony] = ()
    pose_was_given: bool = False
    has_gyro: bool = False
    """Whether a gyro gives the odometry its turns."""


class Soundness(Enum):
    UNPROVED = "the robot has not yet driven far enough to show a mistake"
    PROVED = "the sensor's data fit, although the robot has driven"
    DOUBTED = "they do not fit, for a cause that is not yet known"


class Advice(NamedTuple):
    """What the diagnosis has concluded about one sensor. It is an event, so a rewind repeats it."""

    stamp: int
    sensor: SensorId
    problems: tuple[Problem, ...] = ()
    soundness: Soundness = Soundness.UNPROVED
    is_recent: bool = False
    """The problems have only just begun, so they have taught the filter nothing."""
