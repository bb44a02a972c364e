"""What is wrong with a robot's set-up, in the user's terms."""

from enum import Enum
from typing import NamedTuple

Point = tuple[float, float]

ODOMETRY_FAULT = "odometry"
"""The `sensor` of a problem that lies in the odometry."""
GYRO_FAULT = "gyro"
"""The same for the gyro, which gives the odometry its turns."""


class Effect(Enum):
    """What a problem means for the pose. The gravest comes first."""

    CONTRADICTED = "the sensor's set-up is wrong, so it is not used"
    SCALED = "a scale is far off, but near enough that the localiser may learn it"
    NO_NEWS = "the sensor says nothing new"
    SET_ASIDE = "some landmarks or parts of the map cannot be trusted, but the others can"
    LEFT_OUT = "the sensor disagrees with the others, which go on without it"
    NOTICE = "the pose is not in question"


class Evidence(NamedTuple):
    """Sightings placed on the map as well as they fit, before and after the correction."""

    ids: tuple[int, ...]
    """The landmark that each sighting names."""
    before: tuple[Point, ...]
    after: tuple[Point, ...]
    """It is empty where no correction is known."""
    landmarks_before: tuple[tuple[int, float, float], ...]
    landmarks_after: tuple[tuple[int, float, float], ...]


class Problem(NamedTuple):
    code: str
    message: str
    remedy: str
    effect: Effect = Effect.NOTICE
    ids: tuple[int, ...] = ()
    """The landmarks concerned."""
    frame: str = ""
    """The frame of the sensor that showed it."""
    parameters: tuple[str, ...] = ()
    """Lines for a parameter file that mend it. The remedy quotes them."""
    evidence: Evidence | None = None
    sensor: str | None = None
    """Whose fault it is: the odometry's, or that of the kind of sensor with this name. None is unknown."""

    @property
    def is_of_motion(self) -> bool:
        """Whether it spoils the odometry, and with that the use of every sensor."""
        return self.sensor in (ODOMETRY_FAULT, GYRO_FAULT)

    @property
    def key(self) -> tuple[str, str | None, str, tuple[int, ...]]:
        """This stays the same while the sizes in the message are refined."""
        return self.code, self.sensor, self.frame, self.ids


class Episode(NamedTuple):
    """A problem in its latest words, and the stamps between which it stood."""

    problem: Problem
    start: int
    end: int | None = None
    """It is None while the problem lasts."""
