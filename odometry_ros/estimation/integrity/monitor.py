"""The state machine that counts the sensors' votes, and gives the status.

    waiting or lost --- place() ---> on trial --- a vote agrees ---> trusted --- lose() ---> lost

A trusted pose is `tracking` while some sensor confirms it, and `dead_reckoning` otherwise. After a loss it is
first on probation, which is not yet `tracking`. After repeated losses, the probation begins as `lost`.

Whatever this says, the status is `waiting` while there is no odometry, or while the map has no frame yet.
"""

import math

from odometry_ros.core.records import SECOND, SensorId, Status
from odometry_ros.estimation.integrity.tally import Tally
from odometry_ros.estimation.sensor import FAIR, PROOF, Sensor, Trust, Vote

CONFIRMATION_LASTS = 2 * SECOND
# A loss is forgiven over this many seconds of agreement. No more than so many are held against the robot.
_FORGIVING = 60.0
_MOST_LOSSES = 4.0
_NO_VOTES = Tally()


class IntegrityMonitor:
    """Its attributes are replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self) -> None:
        self.without_pose: Status | None = Status.WAITING
        """It is WAITING or LOST while there is no pose to trust."""
        self.placed = False
        """Whether the belief has ever been given a pose."""
        self.left_out: frozenset[SensorId] = frozenset()
        """The sensors that the others have outvoted. They go on voting, so that they can come back."""
        self.agreed_at = -math.inf
        self.agreeing_votes = 0
        """They are counted from the start, or from the last pose that the user gave."""
        self.was_pinned = False
        """Whether one of those votes rested on more than one thing."""
        self._on_trial = False
        self._tallies: dict[SensorId, Tally] = {}
        self._agreements: dict[SensorId, int] = {}
        """For each sensor that stands by the pose, when it last agreed with it."""
        self._confirmations: dict[SensorId, int] = {}
        """The same for the votes that were enough for `tracking`."""
        self._losses = 0.0
        self._probation = 0.0
        """The evidence that a pose must still gather after a loss."""

    def status(self, stamp: int) -> Status:
        if self.without_pose:
            return self.without_pose
        if self.is_checking:
            return Status.LOST
        confirmed_at = max(self._confirmations.values(), default=-math.inf)
        if self._probation > 0 or stamp - confirmed_at > CONFIRMATION_LASTS:
            return Status.DEAD_RECKONING
        return Status.TRACKING

    @property
    def is_checking(self) -> bool:
        """Whether a robot that keeps getting lost has been found, but is `lost` while that is checked."""
        return not self.without_pose and self._probation > PROOF

    @property
    def was_lost_lately(self) -> bool:
        return self._losses > 0.5

    def trust(self, sensor: SensorId) -> Trust:
        if self.without_pose:
            return Trust.ON_TRIAL if self._on_trial else Trust.NONE
        return Trust.DOUBTED if self.tally(sensor).doubts else Trust.TRUSTED

    def tally(self, sensor: SensorId) -> Tally:
        return self._tallies.get(sensor, _NO_VOTES)

    def agreeing(self, stamp: int) -> list[SensorId]:
        """Return the sensors that locate the robot, and whose recent votes have agreed with the pose."""
        return [
            sensor
            for sensor, agreed_at in self._agreements.items()
            if stamp - agreed_at <= CONFIRMATION_LASTS and not self._tallies[sensor].dissent
        ]

    def doubting(self) -> list[SensorId]:
        """Return the sensors that doubt the pose, and have not been outvoted."""
        return [key for key, tally in self._tallies.items() if tally.doubts and key not in self.left_out]

    def count(self, sensor: Sensor, vote: Vote, stamp: int, may_confirm: bool) -> None:
        """Unless `may_confirm`, the vote keeps the pose from being lost, but cannot make it `tracking`."""
        before = self.tally(sensor.id)
        tally = before.after(vote, stamp)
        self._tallies = self._tallies | {sensor.id: tally}
        if tally.doubts:
            self._discount(sensor.id)
        if vote.agrees and not tally.doubt:
            self.left_out -= {sensor.id}
        if not sensor.locates or sensor.id in self.left_out:
            return
        self._on_trial = False
        if not vote.agrees:
            return
        if self.without_pose and not tally.doubt:
            self._begin_probation()
        if self.without_pose:
            return
        self.agreed_at = stamp
        self.agreeing_votes += 1
        self.was_pinned = self.was_pinned or vote.weight >= FAIR
        self._serve_probation(vote, seconds=min(abs(stamp - before.voted_at) / SECOND, 0.5))
        if not tally.doubts:
            self._agreements = self._agreements | {sensor.id: stamp}
        if may_confirm and not tally.doubts:
            self._confirmations = self._confirmations | {sensor.id: stamp}

    def place(self, trusted: bool) -> None:
        """The belief has a new pose. Unless it is `trusted`, it is on trial."""
        self.placed = True
        self._on_trial = not trusted
        self.without_pose = None if trusted else self.without_pose or Status.WAITING
        self.forget_votes()

    def start_afresh(self) -> None:
        """The user has given the pose, which is trusted at once."""
        self.place(trusted=True)
        self.agreeing_votes = 0
        self.was_pinned = False
        self._losses = min(self._losses, 1.0)
        self._probation = 0.0

    def lose(self, counts: bool = True) -> None:
        """Give the pose up. A loss that a known mistake explains does not count against later poses."""
        self.without_pose = Status.LOST
        self._on_trial = False
        self._losses = min(self._losses + 1, _MOST_LOSSES) if counts else min(self._losses, 1.0)
        voters = list(self._tallies)
        self.forget_votes()
        self._tallies = dict.fromkeys(voters, Tally(doubt=PROOF))

    def leave_out(self, sensor: SensorId) -> None:
        self.left_out |= {sensor}
        self._discount(sensor)

    def clear_dissent(self, sensor: SensorId) -> None:
        """This sensor's dissent has been explained."""
        self._tallies = self._tallies | {sensor: _NO_VOTES}
        self.left_out -= {sensor}

    def discard_votes(self, sensor: SensorId) -> None:
        """This sensor's set-up is wrong, so its word counts for nothing, and it has outvoted nobody."""
        self._tallies = self._tallies | {sensor: Tally(doubt=PROOF)}
        self._discount(sensor)
        self.left_out = frozenset()

    def withdraw_confirmations(self, sensor: SensorId | None = None) -> None:
        """Withdraw the confirmation of one sensor, or of all."""
        self._confirmations = {
            key: at for key, at in self._confirmations.items() if sensor not in (key, None)
        }

    def forget_votes(self) -> None:
        self._tallies = {}
        self._agreements = {}
        self._confirmations = {}
        self.left_out = frozenset()
        self.agreed_at = -math.inf

    def _discount(self, sensor: SensorId) -> None:
        self._agreements = {key: at for key, at in self._agreements.items() if key != sensor}
        self.withdraw_confirmations(sensor)

    def _begin_probation(self) -> None:
        """After one loss the robot drives on at once. Each further loss doubles the evidence needed."""
        self.without_pose = None
        self._probation = PROOF * 2 ** (self._losses - 1) if self._losses else 0.0
        self._tallies = {key: tally._replace(doubt=0.0) for key, tally in self._tallies.items()}

    def _serve_probation(self, vote: Vote, seconds: float) -> None:
        # A robot that holds still cannot turn to get a better view, so faint votes must do then.
        weight = max(vote.weight, FAIR) if self.is_checking else vote.weight
        self._probation = max(self._probation - weight * seconds, 0.0)
        self._losses *= 1 - seconds / _FORGIVING
