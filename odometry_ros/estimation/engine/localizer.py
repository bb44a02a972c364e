"""The algorithm: predict, observe, associate, vote, update. docs/method.md has its equations.

Only this class writes the belief. Sensors and the judge say what they want, and it does it.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

from odometry_ros.core.geometry import ORIGIN, Covariance, Pose, between
from odometry_ros.core.records import SECOND, Decision, GivenPose, OdometrySample, Outcome
from odometry_ros.core.streams import Novelty, Untimely
from odometry_ros.estimation.diagnosis.messages import Advice, Testimony
from odometry_ros.estimation.engine.hypotheses import Association, HypothesisBank
from odometry_ros.estimation.engine.roster import Roster, SensorMaker
from odometry_ros.estimation.engine.settings import EngineSettings
from odometry_ros.estimation.innovation import Innovation, with_solved_block
from odometry_ros.estimation.integrity.judge import Judge
from odometry_ros.estimation.models.measurement import Measurement
from odometry_ros.estimation.models.odometry import with_turns_from
from odometry_ros.estimation.noise.odometry import OdometryNoise
from odometry_ros.estimation.odometry_history import OdometryHistory
from odometry_ros.estimation.sensor import Lesson, LocalizerView, Observation, Sensor, StateRequest
from odometry_ros.estimation.state import Belief

# For so long after an update, the odometry's noise allows for a robot that is touched at rest.
_WATCHED = 3 * SECOND // 2


class MapSite(NamedTuple):
    """What is known of the place before any sensor is heard."""

    locatable: bool
    """Whether some sensor will find the robot on a map. If not, the map's frame is the odometry's."""
    is_new_map: bool
    anywhere: Covariance
    """The covariance of a robot that could be anywhere on it."""


class Localizer:
    def __init__(
        self, settings: EngineSettings, belief: Belief, site: MapSite, make_sensor: SensorMaker
    ) -> None:
        self.settings = settings
        self.site = site
        self.odometry = OdometryHistory(OdometrySample(0, ORIGIN))
        self.odometry_noise = OdometryNoise(settings, settings.robot_width)
        self.sensors = Roster(make_sensor)
        self.bank = HypothesisBank(settings, belief)
        self.judge = Judge(settings.self_calibration)
        self.innovation: Innovation | None = None
        """The innovation of the last update."""
        self.testimonies: tuple[Testimony, ...] = ()
        """What the sensors have for the diagnosis. The stepper takes these away."""
        self.has_gyro = False
        """Whether a gyro gives the odometry its turns."""

    @property
    def belief(self) -> Belief:
        return self.bank.belief

    def predict(self, stamp: int) -> None:
        """Move every hypothesis by the odometry up to this stamp."""
        if stamp <= self.odometry.anchor:
            return
        watched = self.innovation is not None and stamp - self.innovation.measurements[0].stamp < _WATCHED
        step = self.odometry_noise.driven(self.odometry.take_step(stamp), watched)
        if self.has_gyro != (step.gyro_variance is not None):
            self.has_gyro = not self.has_gyro
            self.bank.revise(lambda belief: with_turns_from(belief, gyro=self.has_gyro))
        self.bank.predict(step)
        if slip := self.judge.moved(stamp, step, self.belief):
            self.loosen(slip)

    def correct(self, event: Any) -> list[Decision]:
        """Take in what a sensor sent, and say what became of each of its measurements."""
        judge = self.judge
        sensor = self.sensors.of(event, self.belief)
        # Predict, up to the moment that the event shows.
        moment = event.stamp - sensor.delay(self.belief)
        self.predict(moment)
        if not self.odometry.covers(moment):
            return list(event.refused(Outcome.NO_ODOMETRY))
        # Check that the sensor is not frozen, and have it make measurements.
        if self._check_stream(sensor, event) is Novelty.STALE:
            return list(event.refused(Outcome.REPEATED))
        sensor, observation = sensor.observe(event, self._view(sensor, event.stamp))
        if shift := observation.map_shift:
            self.bank.revise(lambda belief: belief.moved_by(shift))
        known = judge.ledger
        judge.health.report(sensor.id, "sensor", observation.problems, event.stamp)
        self._adopt(judge.heed_problems(known, [sensor], event.stamp, self.belief))
        if judge.ledger.is_faulty(sensor.id):
            decisions = [each.decision(Outcome.CONTRADICTED) for each in observation.measurements]
        else:
            # Vote on the pose, and update it. Then look for another pose, if this one is in doubt.
            sensor, decisions = self._vote_and_update(sensor, event, observation)
            where = self.odometry.anchor_pose
            self._adopt(judge.reconsider(sensor, observation, event.stamp, self.belief, where))
        self.sensors.keep(sensor)
        if observation.testimony is not None:
            troubled = judge.is_troubled(sensor.id, event.stamp)
            self.testimonies += (
                Testimony(event.stamp, sensor.id, sensor.witness, observation.testimony, troubled),
            )
        return [*observation.refusals, *decisions]

    def start(self, first: OdometrySample, live: bool) -> None:
        self.odometry = OdometryHistory(first)
        if self.settings.initial_pose:
            given = GivenPose(first.stamp, Pose(*self.settings.initial_pose), self.settings.initial_doubt())
            self._adopt(self.judge.start_at(given, first.pose, live and self.site.locatable, self.belief))
        elif not self.site.locatable:
            self._adopt(self.judge.assume(first.pose, self.belief))
        if self.site.is_new_map:
            self.judge.begin_survey(first.stamp)

    def accept(self, given: GivenPose) -> None:
        self.predict(given.stamp)
        self._adopt(self.judge.accept(given, self.belief))

    def follow(self, advice: Advice) -> None:
        known = self.judge.ledger
        self.judge.health.hear_advice(advice)
        if not advice.is_recent:
            self._adopt(self.judge.heed_problems(known, list(self.sensors), advice.stamp, self.belief))

    def refuse(self, untimely: Untimely) -> list[Decision]:
        """Take note of an event that is stamped by another clock."""
        event = untimely.event
        sensor = self.sensors.of(event, self.belief)
        known = self.judge.ledger
        self.judge.health.hear_untimely(sensor.id, untimely)
        self._adopt(self.judge.heed_problems(known, [sensor], untimely.stamp, self.belief))
        return list(event.refused(Outcome.TOO_LATE if event.stamp < untimely.stamp else Outcome.NO_ODOMETRY))

    def loosen(self, doubt: Covariance) -> None:
        self.bank.revise(lambda belief: belief.loosened(doubt))

    def _check_stream(self, sensor: Sensor, event: Any) -> Novelty:
        pose = self.odometry.anchor_pose
        return self.judge.health.hear_message(
            sensor.id, event, pose, lambda then: sensor.change(event, between(then, pose), self.belief)
        )

    def _view(self, sensor: Sensor, stamp: int) -> LocalizerView:
        return self.judge.view_for(sensor, stamp, self.belief, self.odometry)

    def _vote_and_update(
        self, sensor: Sensor, event: Any, observation: Observation
    ) -> tuple[Sensor, list[Decision]]:
        judge = self.judge
        measurements = observation.measurements
        if not judge.has_pose_for(sensor):
            return sensor, [each.decision(Outcome.NO_POSE) for each in measurements]
        self._allow_for_size(measurements)
        gate = min(self.settings.outlier_threshold, judge.gate(sensor, observation, event.stamp))
        association = self._associate(sensor, observation, event.stamp, gate)
        vote = observation.vote
        if measurements:
            sensor, vote = sensor.vote(association.matches, judge.trust(sensor))
        judge.hear_vote(sensor, vote, event.stamp, association.innovation)
        outcome = judge.admit(sensor, event.stamp, self.odometry.mileage.odometer)
        if outcome is Outcome.USED:
            sensor = self._update(sensor, event, association)
        return sensor, association.decisions(outcome, gate)

    def _associate(self, sensor: Sensor, observation: Observation, stamp: int, gate: float) -> Association:
        """If the measurements show that the robot has jumped, allow for that and match them anew."""
        association = self.bank.associate(observation.measurements, gate, observation.alternatives)
        if change := self.judge.test_jump(sensor, observation, stamp, association.innovation, self.belief):
            self.bank.revise(change)
            return self.bank.associate(observation.measurements, gate, observation.alternatives)
        return association

    def _update(self, sensor: Sensor, event: Any, association: Association) -> Sensor:
        before = self.belief
        after = self.bank.update(association)
        self.judge.corrected(event.stamp, before, after, association.innovation, self.bank.ambiguity())
        if innovation := association.innovation:
            self.innovation = innovation
            if self.settings.self_calibration:
                self.odometry_noise.learn(innovation.belief, after)
        lesson = Lesson(event, association.matches, innovation, after, self.odometry.mileage)
        sensor, request = sensor.learn(lesson, self.judge.trust(sensor))
        if request:
            self._grant(request)
        if request and request.doubt and not self.judge.vouching(sensor.id, event.stamp):
            self.loosen(request.doubt)
        return sensor

    def _grant(self, request: StateRequest) -> None:
        for measurement in request.add:
            self.bank.restart(with_solved_block(self.belief, measurement))
        self.bank.revise(lambda belief: belief.rescaled(request.rescale).without(request.remove))

    def _adopt(self, belief: Belief | None) -> None:
        if belief:
            self.bank.restart(belief)

    def _allow_for_size(self, measurements: Sequence[Measurement]) -> None:
        noise = self.odometry_noise
        noise.size, little_drift = noise.size.measured(measurements, self.belief)
        if little_drift:
            self.bank.update(self.bank.associate([little_drift]))

    def __copy__(self) -> "Localizer":
        """Make a checkpoint."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        for part in "odometry", "odometry_noise", "sensors", "bank", "judge":
            setattr(twin, part, copy.copy(getattr(self, part)))
        return twin
