"""Follow a robot that moves without its wheels knowing, and keep the calibration from learning that."""

import math
from collections.abc import Callable

from odometry_ros.core.geometry import ORIGIN, Pose
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.integrity import jumps
from odometry_ros.estimation.integrity.jumps import JumpTest
from odometry_ros.estimation.integrity.slip import Slip
from odometry_ros.estimation.integrity.tally import Tally
from odometry_ros.estimation.models.measurement import site_scale
from odometry_ros.estimation.models.odometry import ODOMETRY
from odometry_ros.estimation.sensor import SUSPICION, Candidate, Observation, Outliers
from odometry_ros.estimation.state import Belief

BeliefChange = Callable[[Belief], Belief]


class PushFollower:
    """Its attributes are replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self) -> None:
        self.slip = Slip()
        self._test = JumpTest()
        self._calibrations: tuple[list[float], ...] = ()
        """The odometry's errors, as they were one and two seconds ago."""
        self._remembered_at = -math.inf

    def sudden_jump(
        self, observation: Observation, stamp: int, accepted: Innovation | None, belief: Belief
    ) -> Pose | None:
        """Return the jump that the last few measurements show, if any. `accepted` has those that fit."""
        measurements = observation.measurements
        if observation.outliers is Outliers.IN_RUNS or not measurements:
            return None
        if observation.outliers is Outliers.NEVER:
            return jumps.jump_shown_by(accepted or Innovation(belief, measurements))
        if not (accepted and jumps.can_show_jump(accepted, len(measurements))):
            return None
        self._test, jump = self._test.after(stamp, accepted)
        return jump

    def push_behind(
        self, dissent: Tally, observation: Observation, found: Candidate | None, belief: Belief
    ) -> Pose | None:
        """Return the push that explains a sensor's lasting dissent, if one does. A search `found` a pose."""
        if not dissent.insists or self.slip.goes_on(int(dissent.voted_at)):
            return None
        may_be_glitch = observation.outliers is Outliers.IN_RUNS and not dissent.refutes
        scale = 1.0 if may_be_glitch else site_scale(observation.measurements)
        push = None
        if found:
            push = jumps.shift_between(belief.pose, found.pose)
        elif dissent.doubt >= SUSPICION:
            push = jumps.push_that_fits(belief.afresh(), observation.measurements, scale)
        return push if push and jumps.is_push(push, scale) else None

    def follow(self, jump: Pose, shown_by: SensorId, stamp: int, is_calibrated: bool) -> BeliefChange:
        """Return the change that lets a belief follow the jump.

        A slip takes a moment to notice. What a calibrated filter has learned meanwhile is taken back.
        """
        self.slip = self.slip.jumped(stamp, shown_by)
        earlier = self._calibrations[:1]
        self._calibrations = earlier

        def change(belief: Belief) -> Belief:
            belief = belief.loosened(jumps.doubt_of(jump))
            return belief.with_values(ODOMETRY, earlier[0]) if earlier and is_calibrated else belief

        return change

    def add_correction(self, before: Belief, after: Belief, used: Innovation) -> None:
        """Count how far an update has moved the pose towards the size of the slip."""
        shift = jumps.shift_between(before.pose, after.pose)
        self.slip = self.slip.corrected(shift, site_scale(used.measurements))

    def forget_corrections(self) -> None:
        self.slip = self.slip._replace(correction=ORIGIN)

    def remember_calibration(self, stamp: int, belief: Belief) -> bool:
        """Do so once a second, and tell whether it was time."""
        if stamp - self._remembered_at <= SECOND:
            return False
        self._remembered_at = stamp
        self._calibrations = (*self._calibrations[-1:], belief.values(ODOMETRY))
        return True

    def forget_calibrations(self) -> None:
        self._calibrations = ()

    def restart_test(self) -> None:
        self._test = JumpTest()
