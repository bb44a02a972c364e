"""Reads the localizer's journal, looks at each sensor's case when that is due, and gives advice."""

from odometry_ros.core.problems import Effect
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.estimation.diagnosis.case import Case
from odometry_ros.estimation.diagnosis.fitting import SLICE, SetupFit, Work
from odometry_ros.estimation.diagnosis.messages import Advice, JournalEntry, Testimony
from odometry_ros.estimation.diagnosis.schedule import Schedule
from odometry_ros.estimation.diagnosis.setups import KnownErrors
from odometry_ros.estimation.diagnosis.travel import Travel
from odometry_ros.estimation.diagnosis.wording import problems_of


class Diagnosis:
    """A look is spread over many entries, a few milliseconds at a time, so that a live node stays prompt."""

    def __init__(self, known: KnownErrors) -> None:
        self._known = known
        self._travel = Travel(known)
        self._schedule = Schedule(self._travel)
        self._cases: dict[SensorId, Case] = {}
        self._advice: dict[SensorId, Advice] = {}
        """The latest for each sensor."""
        self._unsent: dict[SensorId, Advice] = {}
        self._look: Work[None] | None = None
        self._zero: int | None = None

    def read(self, entry: JournalEntry, reply_at: int) -> list[Advice]:
        """Take in the next entry. Return the advice that has changed, with the stamp `reply_at`."""
        if self._zero is None:
            self._zero = entry.stamp
        self._travel.add((entry.stamp - self._zero) / SECOND, entry.odometry)
        if entry.has_gyro != self._known.has_gyro:
            self._known = self._known._replace(has_gyro=entry.has_gyro)
        if entry.pose_was_given:
            self._allow_new_trial()
        for testimony in entry.testimonies:
            self._hear(testimony, (testimony.stamp - self._zero) / SECOND)
            self._work()
        self._work()
        return self._send(reply_at) if self._unsent else []

    def finish(self, reply_at: int) -> list[Advice]:
        """The recording has ended, so finish the present look and take a last one."""
        while self._look:
            self._work()
        if any(case.wants_look for case in self._cases.values()):
            self._look = self._look_at_cases()
        while self._look:
            self._work()
        return self._send(reply_at)

    def _hear(self, testimony: Testimony, t: float) -> None:
        case = self._cases.get(testimony.sensor)
        if case is None:
            case = self._cases[testimony.sensor] = Case(testimony.witness, self._travel)
        if case.add(t - case.witness.delay, testimony.data, testimony.troubled):
            self._schedule.unsettle()
        if testimony.troubled:
            self._schedule.note_trouble(t)
        if case.wants_look and not self._look and self._schedule.is_due(t):
            self._schedule.note_look(t)
            self._look = self._look_at_cases()

    def _work(self) -> None:
        done = 0
        while self._look and done < SLICE:
            done += next(self._look, SLICE)

    def _look_at_cases(self) -> Work[None]:
        fits: dict[SensorId, SetupFit] = {}
        for sensor, case in list(self._cases.items()):
            if fit := (yield from case.gather()):
                fits[sensor] = fit
        for sensor, fit in fits.items():
            case = self._cases[sensor]
            if case.wants_look:
                others = [each for other, each in fits.items() if other != sensor]
                yield from case.look(fit, others, self._known.has_gyro)
                self._conclude(sensor, case)
        self._look = None

    def _conclude(self, sensor: SensorId, case: Case) -> None:
        conclusion = case.conclusion
        problems = problems_of(conclusion, sensor, case.witness, self._known)
        is_recent = bool(conclusion.misplaced) and all(each.is_recent for each in conclusion.misplaced)
        advice = Advice(0, sensor, problems, case.soundness, is_recent)
        before = self._advice.get(sensor, Advice(0, sensor))
        is_new = [each.key for each in problems] != [each.key for each in before.problems]
        if is_new or (conclusion.doubted and not problems):
            self._schedule.unsettle()
        if advice != before:
            self._advice[sensor] = self._unsent[sensor] = advice

    def _allow_new_trial(self) -> None:
        """A robot that holds still gathers no evidence, so the user must be able to ask for a new trial."""
        for sensor, advice in list(self._advice.items()):
            if any(problem.effect is Effect.CONTRADICTED for problem in advice.problems):
                self._cases[sensor] = Case(self._cases[sensor].witness, self._travel)
                self._advice[sensor] = self._unsent[sensor] = Advice(0, sensor)
                self._schedule = Schedule(self._travel)
                self._look = None

    def _send(self, stamp: int) -> list[Advice]:
        unsent = self._unsent
        self._unsent = {}
        return [advice._replace(stamp=stamp) for advice in unsent.values()]
