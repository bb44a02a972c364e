"""The contract between the localizer and a sensor.

A sensor turns its events into measurements, and votes on the pose. It is an immutable value: each step
returns a new sensor, so going back in time costs nothing. It reads the localizer through a view, and can
change neither the belief nor the status.
"""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple, Protocol

from odometry_ros.core.geometry import ORIGIN, Covariance, Pose, Twist
from odometry_ros.core.problems import Effect, Problem
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Decision, SensorId
from odometry_ros.estimation.diagnosis.sentences import called
from odometry_ros.estimation.diagnosis.witness import Witness
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.measurement import Measurement, Viewpoint
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.odometry_history import Mileage
from odometry_ros.estimation.state import Belief, Block

PROOF = math.log(1000)
"""The log-likelihood ratio that settles whether the pose is right. Chance gives it once in 1000 trials."""
SUSPICION = PROOF / 3
"""The doubt from which a pose is no longer confirmed."""

# The weight of a vote is the log-likelihood ratio that one second of such readings gives.
STRONG = PROOF
"""Nothing but the pose explains the reading."""
FAIR = PROOF / 8
"""The sensor can be wrong like this for a few seconds, as GNSS beside a wall or a laser in a crowd."""
FAINT = PROOF / 20
"""It rests on one thing, such as a landmark that may have been moved."""
LONGEST_GLITCH = PROOF / FAIR * SECOND
"""After so long, fair votes against the pose add up to proof."""


class Vote(NamedTuple):
    """What one reading says of the pose. A sensor that cannot tell gives None in its place."""

    agrees: bool
    weight: float
    limit: float = SUSPICION
    """The most that this one reading can weigh, however long ago the last one was."""


class Trust(Enum):
    """How far the belief's pose can be trusted."""

    NONE = "there is no pose, or it has been refuted"
    ON_TRIAL = "the pose is new, and the next vote decides"
    DOUBTED = "this sensor's last votes were against it"
    TRUSTED = "nothing speaks against it"


class Outliers(Enum):
    """How a sensor's gross errors come. That decides whom a sudden disagreement is blamed on."""

    NEVER = "the measurement has been checked, so it is the robot that has jumped"
    SINGLY = "one at a time, so several in a row mean that the robot has jumped"
    IN_RUNS = "for seconds on end, so the sensor is blamed first"


class Candidate(NamedTuple):
    """A pose at which the robot may be."""

    pose: Pose
    covariance: Covariance
    cost: float = 0.0
    """How much worse it fits than the best candidate, as a squared Mahalanobis distance."""
    sharp: bool = True
    """Whether it is known well enough to start the filter."""


class Proposal(NamedTuple):
    """All the poses that a search has found, the best first."""

    candidates: Sequence[Candidate]
    odometry: Pose | None = None
    """The odometry's pose at the one reading that was searched. A search of the whole trail has None."""


class TrailPoint(NamedTuple):
    """A recent measurement, which odometry ties to the present pose."""

    measurement: Measurement
    base: Pose = ORIGIN
    """Where the base was, as seen from where it is now."""
    slip: float = 0.0
    """How far off that position may be."""
    swing: float = 0.0
    """How far off that heading may be."""


class OdometryView(Protocol):
    """The part of `OdometryHistory` that changes nothing."""

    @property
    def anchor_pose(self) -> Pose: ...

    @property
    def mileage(self) -> Mileage: ...

    def at(self, stamp: int) -> Pose: ...

    def velocity(self, stamp: int) -> Twist: ...

    def interval(self, stamp: int) -> int: ...

    def viewpoint(self, stamp: int, mount: Pose, moment: int) -> Viewpoint: ...


class LocalizerView(NamedTuple):
    """All that a sensor may know of the localizer."""

    belief: Belief
    odometry: OdometryView
    trust: Trust
    repeated: Collection[Hashable] = ()
    """The subjects whose values this event repeats."""
    set_aside: Collection[int] = ()
    """The ids that the diagnosis has found in the wrong place."""
    trail: Sequence[TrailPoint] = ()
    """The recent measurements, whenever it is time to search for the pose."""


class Observation(NamedTuple):
    """What a sensor makes of one event."""

    measurements: Sequence[Measurement] = ()
    refusals: Sequence[Decision] = ()
    outliers: Outliers = Outliers.IN_RUNS
    alternatives: Callable[[Belief], list[list[Measurement]]] | None = None
    """It lists what each measurement may be of, if some have no id."""
    vote: Vote | None = None
    """It counts where there is no measurement, as for a scan that fits nowhere near the pose."""
    proposal: Proposal | None = None
    problems: tuple[Problem, ...] = ()
    """All that stand now, of those that only this kind of sensor can notice."""
    map_shift: Pose | None = None
    """A map that is being made has moved under the robot. This is the change of its x, y and yaw."""
    testimony: Any = None
    """What the diagnosis should keep for this sensor's witness."""


class Match(NamedTuple):
    """A measurement, compared with what it was taken for."""

    measurement: Measurement
    errors: Sequence[float]
    """They are empty where a measurement with no id was matched to nothing."""
    score: float
    """The errors' squared Mahalanobis length. With no match, it is that of the nearest alternative."""

    @property
    def agrees(self) -> bool:
        if not self.errors:
            return False
        return self.score <= DISAGREES or self.measurement.subject() == UNKNOWN_ID


class Lesson(NamedTuple):
    """What an update has shown."""

    event: Any
    matches: Sequence[Match]
    innovation: Innovation | None
    """It holds the measurements that were used, if any."""
    after: Belief
    mileage: Mileage


class StateRequest(NamedTuple):
    """The changes to the state that a sensor asks the localizer for."""

    add: Sequence[Measurement] = ()
    """Each is solved for its last block."""
    remove: Sequence[Block] = ()
    rescale: Sequence[tuple[Block, float]] = ()
    """These errors are counted in sigmas, and each sigma is now so many times smaller."""
    doubt: Covariance | None = None
    """Earlier measurements were worse than was thought. If they alone hold the pose, it gains this."""


@dataclass(frozen=True)
class Sensor:
    """One sensor of one kind. A subclass adds what it must remember as fields."""

    id: SensorId
    witness: Witness
    """It tells the diagnosis how badly the sensor's recent data fit under any set-up."""

    @property
    def locates(self) -> bool:
        """Whether it tells where the robot is. If not, it can neither confirm a pose nor refute it."""
        return True

    @property
    def knows_map_frame(self) -> bool:
        """Whether it tells where the map's origin is. A sensor that only makes its own map does not."""
        return self.locates

    def disagreement(self) -> Problem:
        """Return what to tell the user when the other sensors outvote this one."""
        return Problem(
            "sensor_disagrees",
            f"What comes from {called(self.id)} disagrees with the other sensors, and is left out.",
            "Check its mount, its units and its stamps, and that it shares the map's frame.",
            Effect.LEFT_OUT,
        )

    def delay(self, belief: Belief) -> int:
        """Return how long before its stamp an event shows the robot. The localizer waits that long."""
        return 0

    def restamped(self, stamp: int) -> "Sensor":
        """The clock has been set to this stamp, so every stamp that the sensor remembers is void."""
        return self

    def change(self, event: Any, motion: Pose, belief: Belief) -> float:
        """Return how much this motion should change the event, in units of the least change that shows."""
        raise NotImplementedError

    def observe(self, event: Any, view: LocalizerView) -> tuple["Sensor", Observation]:
        raise NotImplementedError

    def vote(self, matches: Sequence[Match], trust: Trust) -> tuple["Sensor", Vote | None]:
        """Say whether the measurements of one event agree with the pose."""
        if all(match.agrees for match in matches):
            return self, Vote(True, STRONG)
        return self, Vote(False, FAIR)

    def learn(self, lesson: Lesson, trust: Trust) -> tuple["Sensor", StateRequest | None]:
        """Learn from an update. Systematic errors are states, so the filter has learned those already."""
        return self, None
