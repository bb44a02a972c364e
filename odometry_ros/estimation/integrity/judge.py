"""The one judge of the pose. It hears the sensors, and decides what a disagreement means.

There are three answers. The robot was pushed, and the filter follows. One sensor is at fault, and is left
out, because another vouches for the pose. Or the robot is lost. `reconsider` has that decision.

The judge never writes the belief. Where it wants a change, it returns the belief that it would have.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

from odometry_ros.core.geometry import ORIGIN, Covariance, Pose, distance
from odometry_ros.core.problems import Effect, Episode, Problem
from odometry_ros.core.records import SECOND, GivenPose, Outcome, SensorId, Status
from odometry_ros.core.streams import Novelty, StreamCheck, Untimely
from odometry_ros.estimation.diagnosis.messages import Advice, Soundness
from odometry_ros.estimation.diagnosis.stream_problems import stream_problems
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.integrity import jumps, relearning
from odometry_ros.estimation.integrity.arbiter import Leader
from odometry_ros.estimation.integrity.jumps import PUSH, JumpTest
from odometry_ros.estimation.integrity.ledger import Ledger, Reporter
from odometry_ros.estimation.integrity.monitor import IntegrityMonitor
from odometry_ros.estimation.integrity.plausibility import implausible
from odometry_ros.estimation.integrity.search import PoseSearch
from odometry_ros.estimation.integrity.slip import Slip, doubt_while_slipping
from odometry_ros.estimation.models.measurement import site_scale
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep, true_step
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.odometry_history import Mileage
from odometry_ros.estimation.sensor import (
    FAIR,
    PROOF,
    STRONG,
    SUSPICION,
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

# A given pose is young until so many votes have agreed, and a calibration is practised after ten times that.
_YOUNG = 10
_NO_SEARCH = PoseSearch()
_NO_STREAM = StreamCheck()


class Judge:
    """Its attributes are replaced and never changed in place, except for the monitor."""

    def __init__(self, self_calibration: bool) -> None:
        self._self_calibration = self_calibration
        self.monitor = IntegrityMonitor()
        self.ledger = Ledger()
        self.start_pose: tuple[Pose, Covariance] | None = None
        """What was known of the pose at the first odometry sample."""
        self._frame_is_assumed = False
        """The map's frame is the odometry's only for want of anything better."""
        self._frame_is_wanted = False
        """A sensor that knows the true frame has been heard since then."""
        self._pose_is_given = False
        """The user gave the pose, and no search has checked it."""
        self._set_up_is_suspect = False
        """The first readings contradicted a given pose. Either that or the set-up is wrong."""
        self._used_at: dict[SensorId, tuple[float, float]] = {}
        self._search = _NO_SEARCH
        self._jumps = JumpTest()
        self._calibrations: tuple[list[float], ...] = ()
        """The odometry's errors, as they were at the last two checks."""
        self.forget_time()

    def __copy__(self) -> "Judge":
        twin = object.__new__(Judge)
        vars(twin).update(vars(self), monitor=copy.copy(self.monitor))
        return twin

    def forget_time(self) -> None:
        """The clock has been set, so every stamp that is remembered is void."""
        self.monitor.forget_votes()
        self.ledger = Ledger()
        self._streams: dict[SensorId, StreamCheck] = {}
        self._soundness: dict[SensorId, Soundness] = {}
        self._innovations: dict[SensorId, Innovation] = {}
        """Each sensor's latest that agreed with the pose."""
        self._slip = Slip()
        self._surveying_until = self._checked_at = -math.inf
        self._begin()

    # What others ask.

    def status(self, stamp: int, mileage: Mileage) -> Status:
        surveying = stamp < self._surveying_until and mileage.odometer < 0.01
        return Status.WAITING if surveying or self._frame_is_wanted else self.monitor.status(stamp)

    def has_pose_for(self, sensor: Sensor) -> bool:
        """Tell whether the belief has a pose that this sensor's measurements can be compared with."""
        return self.monitor.placed and not (self._frame_is_assumed and sensor.knows_map_frame)

    def trust(self, sensor: Sensor) -> Trust:
        if not self.has_pose_for(sensor) or self.ledger.is_faulty(sensor.id):
            return Trust.NONE
        return self.monitor.trust(sensor.id)

    def view_for(self, sensor: Sensor, stamp: int, belief: Belief, odometry: OdometryView) -> LocalizerView:
        trail = self._search.due_trail(stamp) if self._must_solve(sensor) else ()
        repeated = self._streams[sensor.id].repeated
        return LocalizerView(
            belief, odometry, self.trust(sensor), repeated, self.ledger.set_aside(sensor.id), trail
        )

    def gate(self, sensor: Sensor, observation: Observation, stamp: int) -> float:
        """Return the score beyond which a measurement is refused. A glitch must not drag the pose along."""
        may_be_glitch = FAIR * (stamp - self.monitor.agreed_at) < PROOF * SECOND
        if observation.outliers is Outliers.IN_RUNS and may_be_glitch:
            return DISAGREES
        return DISAGREES if self._vouching(sensor.id, stamp) else math.inf

    def admit(self, sensor: Sensor, stamp: int, odometer: float) -> Outcome:
        """Decide whether the measurements that fit are used. Unchanged ones are news only after some motion."""
        if self.monitor.withheld:
            return Outcome.NO_POSE
        if sensor.id in self.monitor.left_out:
            return Outcome.LEFT_OUT
        unchanged = self._streams[sensor.id].novelty is Novelty.SAME
        used_at, odometer_then = self._used_at.get(sensor.id, (-math.inf, -math.inf))
        if unchanged and (stamp - used_at < SECOND or odometer == odometer_then):
            return Outcome.REPEATED
        self._used_at = self._used_at | {sensor.id: (stamp, odometer)}
        return Outcome.USED

    def is_troubled(self, sensor: SensorId, stamp: int) -> bool:
        return bool(
            self.monitor.withheld or self.monitor.tally(sensor).doubts or self._slip.is_under_way(stamp)
        )

    # Poses that are given.

    def start_at(self, given: GivenPose, odometry: Pose, may_be_restart: bool, belief: Belief) -> Belief:
        """A node that was restarted while the robot drove has a start pose that may be out of date."""
        self.start_pose = given.pose, given.covariance
        self._pose_is_given = True
        has_driven = distance(ORIGIN, odometry) > 0.05 or abs(odometry.yaw) > 0.1
        self.monitor.place(trusted=not (may_be_restart and has_driven))
        return belief.placed(*self.start_pose)

    def assume(self, odometry: Pose, belief: Belief) -> Belief:
        self.start_pose = odometry, Covariance()
        self._frame_is_assumed = True
        self.monitor.place(trusted=True)
        return belief.placed(*self.start_pose)

    def survey(self, stamp: int) -> None:
        """A new map is tied to the start by its first landmarks, so the robot waits while they are taken."""
        self._surveying_until = stamp + SECOND

    def accept(self, given: GivenPose, belief: Belief) -> Belief:
        """The user's word is a fresh start, and a new trial for a set-up that was found wrong."""
        self.ledger = self.ledger.without(Effect.CONTRADICTED, given.stamp)
        self.monitor.start_afresh()
        self._frame_is_assumed = self._frame_is_wanted = self._set_up_is_suspect = False
        self._pose_is_given = True
        self._surveying_until = -math.inf
        self._slip = Slip()
        self._begin()
        return belief.placed(given.pose, given.doubt())

    # Problems.

    def hear_message(
        self, sensor: Sensor, event: Any, odometry: Pose, change: Callable[[Pose], float]
    ) -> Novelty:
        check = self._streams.get(sensor.id, _NO_STREAM).after(
            event.stamp, event.contents(), odometry, change
        )
        self._streams = self._streams | {sensor.id: check}
        self._state(sensor.id, "stream", stream_problems(sensor.id, check, event.stamp), event.stamp)
        return check.novelty

    def hear_untimely(self, sensor: Sensor, untimely: Untimely, belief: Belief) -> Belief | None:
        check = self._streams.get(sensor.id, _NO_STREAM).after_untimely(untimely)
        self._streams = self._streams | {sensor.id: check}
        before = self.ledger
        self._state(sensor.id, "stream", stream_problems(sensor.id, check, untimely.stamp), untimely.stamp)
        return self._consequence(before, [sensor], untimely.stamp, belief)

    def listen(self, stamp: int) -> None:
        """Notice the sensors that have fallen silent."""
        for sensor, check in self._streams.items():
            if check.is_silent(stamp):
                self._state(sensor, "stream", stream_problems(sensor, check, stamp), stamp)

    def hear_problems(
        self, sensor: Sensor, problems: Sequence[Problem], stamp: int, belief: Belief
    ) -> Belief | None:
        before = self.ledger
        self._state(sensor.id, "sensor", problems, stamp)
        return self._consequence(before, [sensor], stamp, belief)

    def hear_advice(self, advice: Advice, sensors: Sequence[Sensor], belief: Belief) -> Belief | None:
        before = self.ledger
        self._soundness = self._soundness | {advice.sensor: advice.soundness}
        self.ledger = before.stating(Reporter(advice.sensor, "diagnosis"), advice.problems, advice.stamp)
        return None if advice.is_recent else self._consequence(before, sensors, advice.stamp, belief)

    def _state(self, sensor: SensorId, check: str, problems: Sequence[Problem], stamp: int) -> None:
        if problems or self.ledger.standing:
            own = [problem._replace(sensor=sensor.name, frame=sensor.frame) for problem in problems]
            self.ledger = self.ledger.stating(Reporter(sensor, check), own, stamp)

    def _consequence(
        self, before: Ledger, sensors: Sequence[Sensor], stamp: int, belief: Belief
    ) -> Belief | None:
        """What the filter has learned under a wrong set-up is forgotten. The pose may go with it."""
        if self.ledger is before:
            return None
        tainted = [each for each in sensors if each.locates and self.ledger.is_worse(each.id, than=before)]
        if not tainted or not self.monitor.placed:
            return None
        faulty = [each.id for each in tainted if self.ledger.is_faulty(each.id)]
        for sensor in faulty:
            self.monitor.dismiss(sensor)
        vouched_for = faulty and self._vouching(faulty[0], stamp)
        # A pose that was found since a loss may rest on a landmark that is now set aside.
        if (faulty and not vouched_for) or (not faulty and self.monitor.was_lost_lately):
            self._lose(counts=False)
        scaled = any(each.effect is Effect.SCALED for each in self.ledger.shown_by(tainted[0].id))
        self._calibrations = ()
        return relearning.uncalibrated(belief, any_scale=scaled and self._self_calibration).loosened(PUSH)

    # Votes, and what follows from them.

    def moved(self, stamp: int, step: MotionStep, belief: Belief) -> Covariance | None:
        """Return the doubt to add to the pose, if the wheels are slipping."""
        if self._search.trail.stops:
            self._search = self._search.moved(true_step(step, belief.values(ODOMETRY)))
        return doubt_while_slipping(step) if self._slip.is_under_way(stamp) else None

    def test_jump(
        self,
        sensor: Sensor,
        observation: Observation,
        stamp: int,
        accepted: Innovation | None,
        belief: Belief,
    ) -> Callable[[Belief], Belief] | None:
        """If the robot has jumped, return the change that lets each hypothesis follow."""
        measurements = observation.measurements
        if observation.outliers is Outliers.IN_RUNS or self.monitor.withheld or not measurements:
            return None
        jump = None
        if observation.outliers is Outliers.NEVER:
            jump = jumps.jump_shown_by(accepted or Innovation(belief, measurements))
        elif accepted and jumps.can_show_jump(accepted, len(measurements)):
            self._jumps, jump = self._jumps.after(stamp, accepted)
        if not jump or self._objects(sensor, jump, stamp):
            return None
        return self._following(sensor, jump, stamp)

    def hear_vote(self, sensor: Sensor, vote: Vote | None, stamp: int, accepted: Innovation | None) -> None:
        if vote is None:
            return
        monitor = self.monitor
        was_in_doubt = monitor.withheld or monitor.tally(sensor.id).dissent
        monitor.count(sensor, vote, stamp, self._may_confirm(sensor, vote, stamp))
        if vote.agrees and accepted:
            self._innovations = self._innovations | {sensor.id: accepted}
        if vote.agrees and was_in_doubt and sensor.locates and not monitor.withheld:
            self._search = _NO_SEARCH
        if sensor.id not in monitor.left_out:
            self._state(sensor.id, "votes", (), stamp)

    def corrected(
        self, stamp: int, before: Belief, after: Belief, used: Innovation | None, rivals: Covariance
    ) -> None:
        """Take note of an update. `rivals` is what other hypotheses add to the covariance."""
        if rivals.xx + rivals.yy > 2 * PUSH.xx:
            self.monitor.withdraw_confirmations()
        may_show_set_up = self._given_pose_is_young and used and not used.measurements[0].needs_travel()
        if not (used and (may_show_set_up or self._slip.is_under_way(stamp))):
            return
        shift = jumps.shift_between(before.pose, after.pose)
        self._slip = self._slip.corrected(shift, site_scale(used.measurements))
        if self._slip.is_notable and self._given_pose_is_young:
            self._set_up_is_suspect = True
            self._slip = self._slip._replace(correction=ORIGIN)
            self.monitor.withdraw_confirmations()
        elif self._slip.is_notable:
            self.ledger = self.ledger.noting(self._slip.incident(stamp))

    def reconsider(
        self, sensor: Sensor, observation: Observation, stamp: int, belief: Belief, odometry: Pose
    ) -> Belief | None:
        """Decide, after a sensor's event, whether the robot is found, pushed or lost."""
        leader = self._look_around(sensor, observation, belief, odometry)
        winner = leader.candidate if leader and leader.clear else None
        if self.monitor.withheld or not self.has_pose_for(sensor):
            return self._place(sensor, winner, belief) if winner else None
        if winner and self._pose_is_given and observation.outliers is Outliers.IN_RUNS:
            self._pose_is_given = False
            # Coarse fixes agree with a wrong heading for many metres. Their own track shows it sooner.
            shift = jumps.shift_between(belief.pose, winner.pose)
            if not (jumps.is_push(Pose(yaw=shift.yaw), 1.0) or self._objects(sensor, shift, stamp)):
                self.start_pose = None
                return self._place(sensor, winner, relearning.uncalibrated(belief), trusted=True)
        if self._slip.is_endless or self._has_learned_nonsense(stamp, belief):
            self._lose()
            return relearning.uncalibrated(belief)
        if not self.monitor.tally(sensor.id).dissent:
            return None
        push = self._push(sensor, observation, winner, stamp, belief)
        if push:
            self.monitor.acquit(sensor.id)
            self._search = _NO_SEARCH
            return self._following(sensor, push, stamp)(belief.afresh())
        if not self._is_refuted(sensor, observation, leader, belief):
            return None
        if self._is_outvoted(sensor, winner, stamp, belief):
            return self._leave_out(sensor, stamp, belief)
        self._lose()
        belief = relearning.less_sure(belief) if self._self_calibration else belief
        return self._place(sensor, winner, belief) if winner else belief

    def _look_around(
        self, sensor: Sensor, observation: Observation, belief: Belief, odometry: Pose
    ) -> Leader | None:
        """Hand the observation to the search for a pose, unless nothing speaks against the present one."""
        if self._frame_is_assumed and sensor.knows_map_frame and observation.measurements:
            self._frame_is_wanted = True
        checks_given = self._pose_is_given and observation.outliers is Outliers.IN_RUNS and sensor.locates
        solve = checks_given or self._must_solve(sensor)
        if not (solve or (sensor.locates and self.monitor.tally(sensor.id).dissent)):
            return None
        self._search, leader = self._search.after(sensor.id, observation, belief, odometry, solve)
        return leader

    def _must_solve(self, sensor: Sensor) -> bool:
        if self.monitor.withheld or not self.has_pose_for(sensor):
            return True
        return sensor.locates and self.monitor.tally(sensor.id).insists

    def _push(
        self, sensor: Sensor, observation: Observation, winner: Candidate | None, stamp: int, belief: Belief
    ) -> Pose | None:
        """Return the push that explains a sensor's lasting dissent, if there is one."""
        tally = self.monitor.tally(sensor.id)
        if not (sensor.locates and tally.insists) or self._slip.goes_on(stamp):
            return None
        may_be_glitch = observation.outliers is Outliers.IN_RUNS and not tally.refutes
        scale = 1.0 if may_be_glitch else site_scale(observation.measurements)
        push = None
        if winner:
            push = jumps.shift_between(belief.pose, winner.pose)
        elif tally.doubt >= SUSPICION:
            push = jumps.push_that_fits(belief.afresh(), observation.measurements, scale)
        return (
            push if push and jumps.is_push(push, scale) and not self._objects(sensor, push, stamp) else None
        )

    def _is_refuted(
        self, sensor: Sensor, observation: Observation, leader: Leader | None, belief: Belief
    ) -> bool:
        """Votes refute a pose. So does a fit somewhere else, unless the sensor may have a glitch."""
        tally = self.monitor.tally(sensor.id)
        if tally.refutes:
            return True
        if not leader or observation.outliers is Outliers.IN_RUNS:
            return False
        scale = site_scale(observation.measurements)
        shifts = [jumps.shift_between(belief.pose, pose) for pose in (leader.candidate.pose, *leader.rivals)]
        elsewhere = not any(jumps.is_push(shift, scale) for shift in shifts)
        return elsewhere and (leader.clear or tally.doubt > 0)

    def _is_outvoted(self, sensor: Sensor, winner: Candidate | None, stamp: int, belief: Belief) -> bool:
        """Tell whether a sensor that refutes the pose is itself at fault."""
        vouching = self._vouching(sensor.id, stamp)
        if not vouching:
            return not sensor.locates or sensor.id in self.monitor.left_out
        return not winner or self._objects(sensor, jumps.shift_between(belief.pose, winner.pose), stamp)

    def _vouching(self, against: SensorId, stamp: int) -> list[SensorId]:
        """Return the other sensors that stand by the pose. One that made the pose jump cannot vouch for that."""
        tally = self.monitor.tally(against)
        jumper = self._slip.shown_by if tally.dissent and self._slip.is_near(tally.dissent_since) else None
        return [sensor for sensor in self.monitor.agreeing(stamp) if sensor not in (against, jumper)]

    def _objects(self, sensor: Sensor, shift: Pose, stamp: int) -> bool:
        """Tell whether another sensor vouches for the pose, and would have noticed this shift of it."""
        vouching = self._vouching(sensor.id, stamp)
        latest = [self._innovations[each] for each in vouching if each in self._innovations]
        return any(jumps.would_notice(innovation, shift) for innovation in latest)

    def _may_confirm(self, sensor: Sensor, vote: Vote, stamp: int) -> bool:
        soundness = self._soundness.get(sensor.id, Soundness.UNPROVED)
        if self._slip.goes_on(stamp) or (self._set_up_is_suspect and soundness is not Soundness.PROVED):
            self.monitor.withdraw_confirmations(sensor.id)
            return False
        return soundness is not Soundness.DOUBTED or vote.weight >= STRONG

    @property
    def _given_pose_is_young(self) -> bool:
        return self._pose_is_given and self.monitor.agreeing_votes < _YOUNG

    def _has_learned_nonsense(self, stamp: int, belief: Belief) -> bool:
        """Check the calibration once a second, and remember it for `_following`."""
        if stamp - self._checked_at <= SECOND:
            return False
        self._checked_at = stamp
        self._calibrations = (*self._calibrations[-1:], belief.values(ODOMETRY))
        if problem := implausible(belief):
            self.ledger = self.ledger.noting(Episode(problem, stamp, stamp))
        return problem is not None

    def _following(self, sensor: Sensor, jump: Pose, stamp: int) -> Callable[[Belief], Belief]:
        """A slip takes a moment to notice. What a practised filter has learned meanwhile is taken back."""
        self._slip = self._slip.jumped(stamp, sensor.id)
        self._used_at = {}
        self._calibrations = earlier = self._calibrations[:1]
        practised = self.monitor.agreeing_votes > 10 * _YOUNG

        def follow(belief: Belief) -> Belief:
            belief = belief.loosened(jumps.doubt_of(jump))
            return belief.with_values(ODOMETRY, earlier[0]) if earlier and practised else belief

        return follow

    def _leave_out(self, sensor: Sensor, stamp: int, belief: Belief) -> Belief | None:
        if sensor.id in self.monitor.left_out:
            return None
        self.monitor.leave_out(sensor.id)
        self._state(sensor.id, "votes", [sensor.disagreement()], stamp)
        return belief.loosened(PUSH)

    def _lose(self, counts: bool = True) -> None:
        self._set_up_is_suspect = self._set_up_is_suspect or (counts and self._given_pose_is_young)
        self._pose_is_given = False
        self.monitor.lose(counts)
        self._slip = Slip()
        self._jumps = JumpTest()
        if not counts:
            self._begin()

    def _place(self, sensor: Sensor, winner: Candidate, belief: Belief, trusted: bool = False) -> Belief:
        """A map that was begun in an assumed frame moves into the true one."""
        was_assumed = self._frame_is_assumed and sensor.knows_map_frame
        self.monitor.place(trusted or was_assumed)
        self._begin()
        if was_assumed:
            self._frame_is_assumed = self._frame_is_wanted = False
            self.start_pose = None
        if was_assumed and belief.layout.mapped:
            return belief.reframed(winner.pose, winner.covariance)
        return belief.placed(winner.pose, winner.covariance)

    def _begin(self) -> None:
        self._used_at = {}
        self._search = _NO_SEARCH
        self._jumps = JumpTest()
        self._calibrations = ()
