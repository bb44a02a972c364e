"""What the localizer says about itself, in its log and on /diagnostics."""

from collections import Counter
from typing import Any

from odometry_ros.core.problems import Effect, Problem
from odometry_ros.core.records import SECOND, Decision, Outcome, SensorId, Sighting, Status
from odometry_ros.estimation.diagnosis.sentences import clock_offset
from odometry_ros.estimation.engine.timeline import Timeline
from odometry_ros.estimation.findings import sentences
from odometry_ros.estimation.hints import hints_for
from odometry_ros.nodes.support.base import ERROR, OK, WARN, BaseNode, Health

_POSE_FIX = "pose_fix"

_LEVELS = {Status.TRACKING: OK, Status.DEAD_RECKONING: OK, Status.WAITING: WARN, Status.LOST: ERROR}
# A busy host delivers a burst of old messages now and then, above all at the start. That is no fault.
_LATE_REPORTS = 3
_HARMLESS = Outcome.USED, Outcome.REPEATED


class LocalizerHealth:
    def __init__(self, node: BaseNode[Any], timeline: Timeline) -> None:
        self._node = node
        self._timeline = timeline
        self._totals: Counter[str] = Counter()
        self._recent: Counter[tuple[str, Outcome]] = Counter()
        self._last_refusal = "none"
        self._late_reports = 0
        self._logged: set[object] = set()
        self._lateness: Problem | None = None
        """It names the last message that came too late to be used."""

    def count(self, decision: Decision) -> None:
        seen = decision.measured
        outcome = decision.outcome
        kind = "sightings" if isinstance(seen, Sighting) else seen.name
        self._recent[kind, outcome] += 1
        if outcome is Outcome.TOO_LATE and self._timeline.present is not None:
            sensor = SensorId("landmarks" if kind == "sightings" else kind)
            self._lateness = clock_offset(sensor, (decision.stamp - self._timeline.present) / SECOND)
        if outcome not in _HARMLESS:
            score = f" (score {decision.score:.0f})" if outcome is Outcome.OUTLIER else ""
            self._last_refusal = f"{f'id {seen.id}' if kind == 'sightings' else kind}: {outcome.value}{score}"

    def awaits_first_fix(self) -> bool:
        """Tell whether the map's frame is only assumed, although some node is about to tell the true one."""
        is_assumed = self._timeline.localizer.judge.origin.frame_is_assumed
        return is_assumed and self._node.count_publishers(self._node.resolve_topic_name(_POSE_FIX)) > 0

    def report(self, status: Status) -> Health:
        """Called once a second."""
        recent = self._recent
        self._recent = Counter()
        localizer = self._timeline.localizer
        self._totals.update({f"{kind}: {outcome.value}": count for (kind, outcome), count in recent.items()})
        values: dict[str, object] = {**self._totals, "last refusal": self._last_refusal}
        settings = self._node.settings.localizer
        if settings.mapping:
            values["mapped landmarks"] = count = len(localizer.bank.belief.layout.mapped)
            if count >= settings.max_landmarks:
                self._node.warn("cap", f"the map is full at {count} landmarks; raise max_landmarks")
        values |= {f"learned {number}": text for number, text in enumerate(sentences(localizer), 1)}
        if recent:
            has_late = any(outcome is Outcome.TOO_LATE for _, outcome in recent)
            self._late_reports = self._late_reports + 1 if has_late else 0
        level = _LEVELS[status]
        message = self._explain(status)
        if problems := self._problems():
            values |= {f"problem {n}": f"{p.code}: {p.message} {p.remedy}" for n, p in enumerate(problems, 1)}
            level = (
                ERROR
                if level == ERROR or (problems[0].effect is Effect.CONTRADICTED and level == WARN)
                else WARN
            )
            message = f"{status.value}: {values['problem 1']}"
        elif status is not Status.TRACKING and recent and not any(o in _HARMLESS for _, o in recent):
            (kind, outcome), _ = recent.most_common(1)[0]
            if outcome is not Outcome.NO_POSE:
                message += f". {kind.capitalize()} arrive, but are refused: {outcome.value}"
        for problem in problems:
            if problem.key not in self._logged:
                self._node.get_logger().warning(f"{problem.code}: {problem.message} {problem.remedy}")
        self._logged = {problem.key for problem in problems}
        return Health(level, message, values)

    def _problems(self) -> list[Problem]:
        problems = self._timeline.problems()
        is_named = any(problem.code == "clock_offset" for problem in problems)
        if self._lateness and self._late_reports >= _LATE_REPORTS and not is_named:
            return [self._lateness, *problems]
        return problems

    def _explain(self, status: Status) -> str:
        if status is Status.TRACKING:
            return status.value
        judge = self._timeline.localizer.judge
        if judge.monitor.is_checking:
            return f"{status.value}: the robot has been found again, and holds still while that is checked"
        if self.awaits_first_fix() and not judge.origin.frame_is_wanted:
            return f"{status.value}: {_POSE_FIX} has a publisher, but no fix has come; or give initialpose"
        settings = self._node.settings.localizer
        sensors = {sensor.id.name for sensor in self._timeline.localizer.sensors}
        fixes = "fixes" in sensors
        # A map may be there only for planning, on a robot that has no laser and finds itself in another way.
        other_sensors = fixes or settings.use_gnss or self._node.settings.map.landmarks_file
        scans = settings.match_scans and ("scans" in sensors or not other_sensors)
        hint = getattr(hints_for(scans, fixes), status.value)
        if scans:
            if self._node.is_silent("scan"):
                hint += ". " + self._node.explain_silence("scan", "no scan arrives on scan")
        elif status is Status.WAITING and settings.use_gnss and not fixes and self._node.is_silent("fix"):
            hint = self._node.explain_silence("fix", "no satellite fix has come on fix")
        return f"{status.value}: {hint}"
