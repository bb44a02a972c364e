"""The one judge of the pose. It hears the sensors, and decides what a disagreement means.

There are three answers. The robot was pushed, and the filter follows. One sensor is at fault, and is left
out, because another vouches for the pose. Or the robot is lost. `reconsider` has that decision.

The judge never writes the belief. Where it wants a change, it returns the belief that it would have.
"""

import copy
import math
from collections.abc import Sequence

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.problems import Effect, Episode
from odometry_ros.core.records import SECOND, GivenPose, Outcome, SensorId, Status
from odometry_ros.estimation.diagnosis.messages import Soundness
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.integrity import jumps, relearning
from odometry_ros.estimation.integrity.arbiter import Leader
from odometry_ros.estimation.integrity.health import SensorHealth
from odometry_ros.estimation.integrity.jumps import PUSH
from odometry_ros.estimation.integrity.ledger import Ledger
from odometry_ros.estimation.integrity.monitor import IntegrityMonitor
from odometry_ros.estimation.integrity.origin import PoseOrigin, has_been_driven
from odometry_ros.estimation.integrity.plausibility import implausible
from odometry_ros.estimation.integrity.pushes import BeliefChange, PushFollower
from odometry_ros.estimation.integrity.search import PoseSearch
from odometry_ros.estimation.integrity.slip import doubt_while_slipping
from odometry_ros.estimation.models.measurement import site_scale
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep, true_step
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.odometry_history import Mileage
from odometry_ros.estimation.sensor import (
    LONGEST_GLITCH,
    STRONG,
    Candidate,
    LocalizerView,
    Observation,
    OdometryView,
    Outliers,
    Sensor,
    Trust,
    Vote,
)
from odometry_ros.estimation.state import Belief

# A given pose is young until so many votes have agreed, and the filter is calibrated after ten times that.
_YOUNG = 10
_NO_SEARCH = PoseSearch()


class Judge:
    def __init__(self, self_calibration: bool) -> None:
        self._self_calibration = self_calibration
        self.monitor = IntegrityMonitor()
        self.origin = PoseOrigin()
        self.forget_time()

    def __copy__(self) -> "Judge":
        twin = object.__new__(Judge)
        vars(twin).update(vars(self))
        for part in "monitor", "health", "_pushes":
            setattr(twin, part, copy.copy(getattr(self, part)))
        return twin

    def forget_time(self) -> None:
        """The clock has been set, so every stamp that is remembered is void."""
        self.monitor.forget_votes()
        self.origin = self.origin._replace(survey_ends=-math.inf)
        self.health = SensorHealth()
        self._pushes = PushFollower()
        self._search = _NO_SEARCH
        self._innovations: dict[SensorId, Innovation] = {}
        """Each sensor's latest that agreed with the pose."""

    # What others ask.

    @property
    def ledger(self) -> Ledger:
        return self.health.ledger

    def status(self, stamp: int, mileage: Mileage) -> Status:
        return Status.WAITING if self.origin.must_wait(stamp, mileage) else self.monitor.status(stamp)

    def has_pose_for(self, sensor: Sensor) -> bool:
        """Tell whether the belief has a pose that this sensor's measurements can be compared with."""
        return self.monitor.placed and not self.origin.is_in_other_frame(sensor)

    def trust(self, sensor: Sensor) -> Trust:
        if not self.has_pose_for(sensor) or self.ledger.is_faulty(sensor.id):
            return Trust.NONE
        return self.monitor.trust(sensor.id)

    def view_for(self, sensor: Sensor, stamp: int, belief: Belief, odometry: OdometryView) -> LocalizerView:
        trail = self._search.due_trail(stamp) if self._must_solve(sensor) else ()
        repeated = self.health.repeated(sensor.id)
        set_aside = self.ledger.set_aside(sensor.id)
        return LocalizerView(belief, odometry, self.trust(sensor), repeated, set_aside, trail)

    def gate(self, sensor: Sensor, observation: Observation, stamp: int) -> float:
        """Return the score beyond which a measurement is refused. A glitch must not drag the pose along."""
        may_be_glitch = stamp - self.monitor.agreed_at < LONGEST_GLITCH
        if observation.outliers is Outliers.IN_RUNS and may_be_glitch:
            return DISAGREES
        return DISAGREES if self.vouching(sensor.id, stamp) else math.inf

    def admit(self, sensor: Sensor, stamp: int, odometer: float) -> Outcome:
        """Decide whether the measurements that fit are used."""
        if self.monitor.without_pose:
            return Outcome.NO_POSE
        if sensor.id in self.monitor.left_out:
            return Outcome.LEFT_OUT
        return Outcome.USED if self.health.take_if_news(sensor.id, stamp, odometer) else Outcome.REPEATED

    def is_troubled(self, sensor: SensorId, stamp: int) -> bool:
        is_slipping = self._pushes.slip.is_under_way(stamp)
        return bool(self.monitor.without_pose or self.monitor.tally(sensor).doubts or is_slipping)

    # Poses that are given.

    def start_at(self, given: GivenPose, odometry: Pose, may_be_restart: bool, belief: Belief) -> Belief:
        """A node that was restarted while the robot drove has a start pose that may be out of date."""
        is_current = not (may_be_restart and has_been_driven(odometry))
        self.origin = PoseOrigin((given.pose, given.covariance), is_given=is_current)
        self.monitor.place(trusted=is_current)
        return belief.placed(given.pose, given.covariance)

    def assume(self, odometry: Pose, belief: Belief) -> Belief:
        """With no map and no given pose, the robot is where its odometry says."""
        self.origin = PoseOrigin((odometry, Covariance()), frame_is_assumed=True)
        self.monitor.place(trusted=True)
        return belief.placed(odometry, Covariance())

    def begin_survey(self, stamp: int) -> None:
        self.origin = self.origin._replace(survey_ends=stamp + SECOND)

    def accept(self, given: GivenPose, belief: Belief) -> Belief:
        """The user's word is a fresh start, and a new trial for a set-up that was found wrong."""
        self.health.give_new_trial(given.stamp)
        self.monitor.start_afresh()
        self.origin = PoseOrigin(self.origin.start, is_given=True)
        self._pushes = PushFollower()
        self._begin()
        return belief.placed(given.pose, given.doubt())

    # What happens at each event, in this order.

    def moved(self, stamp: int, step: MotionStep, belief: Belief) -> Covariance | None:
        """Return the doubt to add to the pose, if the wheels are slipping."""
        if self._search.trail.stops:
            self._search = self._search.moved(true_step(step, belief.values(ODOMETRY)))
        return doubt_while_slipping(step) if self._pushes.slip.is_under_way(stamp) else None

    def heed_problems(
        self, before: Ledger, sensors: Sequence[Sensor], stamp: int, belief: Belief
    ) -> Belief | None:
        """Forget what was learned under a set-up that is now known to be wrong. The pose may go with it."""
        spoiled = self.health.spoiled_since(before, sensors)
        if not spoiled or not self.monitor.placed:
            return None
        faulty = [sensor for sensor in spoiled if self.ledger.is_faulty(sensor)]
        for sensor in faulty:
            self.monitor.discard_votes(sensor)
        # A pose that was found since a loss may rest on a landmark that is now set aside.
        is_baseless = not self.vouching(faulty[0], stamp) if faulty else self.monitor.was_lost_lately
        if is_baseless:
            self._lose(counts=False)
            self._begin()
        is_scaled = any(each.effect is Effect.SCALED for each in self.ledger.shown_by(spoiled[0]))
        self._pushes.forget_calibrations()
        return relearning.uncalibrated(belief, is_scaled and self._self_calibration).loosened(PUSH)

    def test_jump(
        self,
        sensor: Sensor,
        observation: Observation,
        stamp: int,
        accepted: Innovation | None,
        belief: Belief,
    ) -> BeliefChange | None:
        """If the robot has jumped, return the change that lets each hypothesis follow."""
        if self.monitor.without_pose:
            return None
        jump = self._pushes.sudden_jump(observation, stamp, accepted, belief)
        if not jump or self._another_objects(sensor, jump, stamp):
            return None
        return self._follow(sensor, jump, stamp)

    def hear_vote(self, sensor: Sensor, vote: Vote | None, stamp: int, accepted: Innovation | None) -> None:
        if vote is None:
            return
        monitor = self.monitor
        was_in_doubt = monitor.without_pose or monitor.tally(sensor.id).dissent
        monitor.count(sensor, vote, stamp, self._may_confirm(sensor, vote, stamp))
        if vote.agrees and accepted:
            self._innovations = self._innovations | {sensor.id: accepted}
        if vote.agrees and was_in_doubt and sensor.locates and not monitor.without_pose:
            self._search = _NO_SEARCH
        if sensor.id not in monitor.left_out:
            self.health.report(sensor.id, "votes", (), stamp)

    def corrected(
        self, stamp: int, before: Belief, after: Belief, used: Innovation | None, rivals: Covariance
    ) -> None:
        """Take note of an update. `rivals` is what other hypotheses add to the covariance."""
        if rivals.xx + rivals.yy > 2 * PUSH.xx:
            self.monitor.withdraw_confirmations()
        if not used:
            return
        pushes = self._pushes
        tests_given_pose = self._given_pose_is_young and not used.measurements[0].needs_travel()
        if not (tests_given_pose or pushes.slip.is_under_way(stamp)):
            return
        pushes.add_correction(before, after, used)
        if pushes.slip.is_notable and self._given_pose_is_young:
            self.origin = self.origin._replace(was_contradicted=True)
            pushes.forget_corrections()
            self.monitor.withdraw_confirmations()
        elif pushes.slip.is_notable and (self.monitor.was_pinned or not self.origin.is_given):
            self.health.note(pushes.slip.incident(stamp))

    def reconsider(
        self, sensor: Sensor, observation: Observation, stamp: int, belief: Belief, odometry: Pose
    ) -> Belief | None:
        """Decide, after a sensor's event, whether the robot is found, pushed or lost."""
        leader = self._search_on(sensor, observation, belief, odometry)
        found = leader.candidate if leader and leader.clear else None
        if self.monitor.without_pose or not self.has_pose_for(sensor):
            return self._place(sensor, found, belief) if found else None
        if found and self._checks_given_pose(sensor, observation):
            self.origin = self.origin._replace(is_given=False)
            if self._shows_other_heading(sensor, found, stamp, belief):
                self.origin = self.origin._replace(start=None)
                return self._place(sensor, found, relearning.uncalibrated(belief), trusted=True)
        if self._pushes.slip.is_endless or self._has_learned_nonsense(stamp, belief):
            self._lose()
            return relearning.uncalibrated(belief)
        tally = self.monitor.tally(sensor.id)
        if not tally.dissent:
            return None
        # The sensor disagrees. Was the robot pushed?
        push = self._pushes.push_behind(tally, observation, found, belief) if sensor.locates else None
        if push and not self._another_objects(sensor, push, stamp):
            self.monitor.clear_dissent(sensor.id)
            if observation.outliers is Outliers.IN_RUNS:
                self.origin = self.origin._replace(was_contradicted=True)
            self._search = _NO_SEARCH
            return self._follow(sensor, push, stamp)(belief.afresh())
        # If not, wait for proof. Then either the sensor or the pose must go.
        if not (tally.refutes or _fits_only_elsewhere(observation, leader, tally.doubt, belief)):
            return None
        if self._is_at_fault(sensor, found, stamp, belief):
            return self._leave_out(sensor, stamp, belief)
        self._lose()
        belief = relearning.less_sure(belief) if self._self_calibration else belief
        return self._place(sensor, found, belief) if found else belief

    # The search for another pose.

    def _search_on(
        self, sensor: Sensor, observation: Observation, belief: Belief, odometry: Pose
    ) -> Leader | None:
        """Hand the observation to the search for a pose, unless nothing speaks against the present one."""
        if self.origin.is_in_other_frame(sensor) and observation.measurements:
            self.origin = self.origin._replace(frame_is_wanted=True)
        solve = self._checks_given_pose(sensor, observation) or self._must_solve(sensor)
        if not (solve or (sensor.locates and self.monitor.tally(sensor.id).dissent)):
            return None
        has_pose = not self.monitor.without_pose and self.has_pose_for(sensor)
        self._search, leader = self._search.after(
            sensor.id, observation, belief, odometry, solve, has_pose, self.ledger.set_aside(sensor.id)
        )
        return leader

    def _must_solve(self, sensor: Sensor) -> bool:
        if self.monitor.without_pose or not self.has_pose_for(sensor):
            return True
        return sensor.locates and self.monitor.tally(sensor.id).insists

    def _checks_given_pose(self, sensor: Sensor, observation: Observation) -> bool:
        """Coarse fixes agree with a wrong heading for many metres. Their own track shows it sooner."""
        return self.origin.is_given and observation.outliers is Outliers.IN_RUNS and sensor.locates

    def _shows_other_heading(self, sensor: Sensor, found: Candidate, stamp: int, belief: Belief) -> bool:
        shift = jumps.shift_between(belief.pose, found.pose)
        return not (jumps.is_push(Pose(yaw=shift.yaw), 1.0) or self._another_objects(sensor, shift, stamp))

    # One sensor against another.

    def _is_at_fault(self, sensor: Sensor, found: Candidate | None, stamp: int, belief: Belief) -> bool:
        """Tell whether a sensor that refutes the pose is itself at fault."""
        if not self.vouching(sensor.id, stamp):
            return not sensor.locates or sensor.id in self.monitor.left_out
        return not found or self._another_objects(sensor, jumps.shift_between(belief.pose, found.pose), stamp)

    def vouching(self, against: SensorId, stamp: int) -> list[SensorId]:
        """Return the other sensors that stand by the pose. One that made it jump cannot vouch for that."""
        tally = self.monitor.tally(against)
        slip = self._pushes.slip
        jumper = slip.shown_by if tally.dissent and slip.spans(tally.dissent_since) else None
        return [sensor for sensor in self.monitor.agreeing(stamp) if sensor not in (against, jumper)]

    def _another_objects(self, sensor: Sensor, shift: Pose, stamp: int) -> bool:
        """Tell whether another sensor vouches for the pose, and would have noticed this shift of it."""
        return any(jumps.would_notice(each, shift) for each in self._vouching_innovations(sensor, stamp))

    def _vouching_innovations(self, against: Sensor, stamp: int) -> list[Innovation]:
        vouching = self.vouching(against.id, stamp)
        return [self._innovations[each] for each in vouching if each in self._innovations]

    # Doubts of the set-up.

    def _may_confirm(self, sensor: Sensor, vote: Vote, stamp: int) -> bool:
        soundness = self.health.soundness(sensor.id)
        is_suspect = self.origin.was_contradicted and soundness is not Soundness.PROVED
        if is_suspect or self._pushes.slip.goes_on(stamp) or self._is_jump_disputed(sensor, stamp):
            self.monitor.withdraw_confirmations(sensor.id)
            return False
        return soundness is not Soundness.DOUBTED or vote.weight >= STRONG

    def _is_jump_disputed(self, sensor: Sensor, stamp: int) -> bool:
        """Tell whether this sensor has just made the pose jump to where another, sound one doubts it."""
        slip = self._pushes.slip
        if slip.shown_by != sensor.id or not slip.is_near(stamp):
            return False
        return any(each != sensor.id and not self.ledger.is_faulty(each) for each in self.monitor.doubting())

    @property
    def _given_pose_is_young(self) -> bool:
        return self.origin.is_given and self.monitor.agreeing_votes < _YOUNG

    def _has_learned_nonsense(self, stamp: int, belief: Belief) -> bool:
        problem = implausible(belief) if self._pushes.remember_calibration(stamp, belief) else None
        if problem:
            self.health.note(Episode(problem, stamp, stamp))
        return problem is not None

    # The outcomes.

    def _follow(self, sensor: Sensor, jump: Pose, stamp: int) -> BeliefChange:
        self.health.forget_uses()
        return self._pushes.follow(jump, sensor.id, stamp, self.monitor.agreeing_votes > 10 * _YOUNG)

    def _leave_out(self, sensor: Sensor, stamp: int, belief: Belief) -> Belief | None:
        """The pose is now only as sure as the sensors that vouch for it."""
        if sensor.id in self.monitor.left_out:
            return None
        self.monitor.leave_out(sensor.id)
        self.health.report(sensor.id, "votes", [sensor.disagreement()], stamp)
        scales = [site_scale(each.measurements) for each in self._vouching_innovations(sensor, stamp)]
        return belief.loosened(jumps.push_on_site(min(scales, default=1.0)))

    def _lose(self, counts: bool = True) -> None:
        was_contradicted = self.origin.was_contradicted or (counts and self._given_pose_is_young)
        self.origin = self.origin._replace(is_given=False, was_contradicted=was_contradicted)
        self.monitor.lose(counts)
        self._pushes = PushFollower()

    def _place(self, sensor: Sensor, found: Candidate, belief: Belief, trusted: bool = False) -> Belief:
        """A map that was begun in an assumed frame moves into the true one."""
        was_assumed = self.origin.is_in_other_frame(sensor)
        self.monitor.place(trusted or was_assumed)
        self._begin()
        if was_assumed:
            self.origin = self.origin._replace(start=None, frame_is_assumed=False, frame_is_wanted=False)
        if was_assumed and belief.layout.mapped:
            return belief.reframed(found.pose, found.covariance)
        return belief.placed(found.pose, found.covariance)

    def _begin(self) -> None:
        """Drop all that was gathered about the earlier pose."""
        self.health.forget_uses()
        self._search = _NO_SEARCH
        self._pushes.restart_test()
        self._pushes.forget_calibrations()


def _fits_only_elsewhere(
    observation: Observation, leader: Leader | None, doubt: float, belief: Belief
) -> bool:
    """A fit far from the pose refutes it as votes do, unless the sensor may have a glitch."""
    if not leader or observation.outliers is Outliers.IN_RUNS:
        return False
    scale = site_scale(observation.measurements)
    poses = leader.candidate.pose, *leader.rivals
    is_near = any(jumps.is_push(jumps.shift_between(belief.pose, pose), scale) for pose in poses)
    return not is_near and (leader.clear or doubt > 0)
