"""Did the run work? This is judged with no ground truth, from the localiser's status and problems."""

from collections import Counter
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from odometry_ros.core.problems import Effect, Episode, Problem
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Outcome, Status
from odometry_ros.estimation.hints import Hints, hints_for
from odometry_ros.offline.replay import Run

Span = tuple[Status, int, int]

# Shares of the run.
_OFTEN_LOST = 0.02
_MOSTLY_LOST = 0.25
_LONG_BLIND = 0.3
_LOST_FOR_GOOD = 5 * SECOND
_BLIND = 10 * SECOND
# A new map must explain this share of the readings.
_LEAST_EXPLAINED = 0.5
_NOT_COMPARED = Outcome.REPEATED, Outcome.INVALID, Outcome.NO_ODOMETRY, Outcome.TOO_LATE
_SAME_CLOCK = "Stamp them by the same clock as the odometry."
# These are the refusals that keep a measurement from the search for a first pose.
_REMEDIES = {
    Outcome.NOT_ON_MAP: "Check that the map has the ids that the detector reports.",
    Outcome.INVALID: "Check the values that the sensor reports.",
    Outcome.NO_ODOMETRY: _SAME_CLOCK,
    Outcome.TOO_LATE: _SAME_CLOCK,
}


class Verdict(Enum):
    GOOD = "good"
    DOUBTFUL = "doubtful"
    FAILED = "failed"


class Judgement(NamedTuple):
    verdict: Verdict
    problems: Sequence[Problem]
    """The likeliest cause first."""


def judge(run: Run, spans: Sequence[Span], failures: Sequence[Problem] = ()) -> Judgement:
    """`failures` are those of the command's own job."""
    causes = [_dated(episode, spans[0][1]) for episode in run.problems]
    has_pose = not run.localizer.judge.monitor.without_pose
    verdicts = [_verdict_of(episode, has_pose) for episode in run.problems]
    # The robot goes on without a sensor that was left out, so that does not explain a lost pose.
    explained = any(
        verdict is not Verdict.GOOD and episode.problem.effect is not Effect.LEFT_OUT
        for verdict, episode in zip(verdicts, run.problems, strict=True)
    )
    if not run.estimates:
        return Judgement(Verdict.FAILED, [*causes, _no_pose(run, explained), *failures])
    symptoms = [each for each in (_lost(run, spans), _blind(run, spans)) if each]
    flaws = _of_the_new_map(run, spans[0][1]) if run.settings.mapping else []
    verdicts += [verdict for verdict, _ in symptoms] + [Verdict.FAILED] * len(failures)
    verdicts += [Verdict.DOUBTFUL] * len(flaws)
    # The general advice that comes with a symptom would only distract from a cause that is known.
    problems = [*causes, *flaws, *(problem for _, problem in symptoms if not explained), *failures]
    return Judgement(max(verdicts, key=list(Verdict).index, default=Verdict.GOOD), problems)


def status_spans(run: Run) -> list[Span]:
    """Status, first stamp and the stamp at which it ended. A stamp with no estimate was spent waiting."""
    known = {estimate.stamp: estimate.status for estimate in run.estimates}
    changes: list[tuple[Status, int]] = []
    last = None
    for stamp in run.odometry:
        status = known.get(stamp, Status.WAITING)
        if status is not last:
            changes.append((last := status, stamp))
    ends = [*(since for _, since in changes[1:]), stamp]
    return [(status, since, end) for (status, since), end in zip(changes, ends, strict=True)]


def _verdict_of(episode: Episode, has_pose: bool) -> Verdict:
    """A sensor that is set up wrongly fails the run only if no other has kept the pose."""
    effect = episode.problem.effect
    stands = episode.end is None
    if effect is Effect.CONTRADICTED and stands and not has_pose:
        return Verdict.FAILED
    return Verdict.GOOD if effect is Effect.NOTICE and not stands else Verdict.DOUBTFUL


def _time(stamp: int, zero: int) -> str:
    return f"{(stamp - zero) / SECOND:.0f} s"


def _dated(episode: Episode, zero: int) -> Problem:
    problem, start, end = episode
    if end is None:
        return problem
    first = _time(start, zero)
    last = _time(end, zero)
    when = f"This was at {first}." if first == last else f"This lasted from {first} to {last}."
    return problem._replace(message=f"{problem.message} {when}")


def _no_pose(run: Run, explained: bool) -> Problem:
    message = "The localiser never found a pose."
    if explained:
        return Problem("no_pose", message, "Mend the problem above. A start pose would only hide it.")
    hints = _hints(run)
    decisions = run.by_sensor.get(hints.sensor, [])
    refusals = Counter(each.outcome for each in decisions if each.outcome in _REMEDIES)
    if 2 * refusals.total() <= len(decisions):
        return Problem("no_pose", message, hints.no_pose)
    ((reason, count),) = refusals.most_common(1)
    message += f" Of {len(decisions):,} {hints.data}, {count:,} could not be used: {reason.value}."
    return Problem("no_pose", message, _REMEDIES[reason])


def _hints(run: Run) -> Hints:
    return hints_for(run.settings.match_scans, run.wants_fixes and not run.landmarks)


def _lost(run: Run, spans: Sequence[Span]) -> tuple[Verdict, Problem] | None:
    zero = spans[0][1]
    last, since, end = spans[-1]
    lost = [(start, stop) for status, start, stop in spans if status is Status.LOST]
    share = sum(stop - start for start, stop in lost) / max(end - zero, 1)
    if last is not Status.LOST and share < _OFTEN_LOST:
        return None
    part = f"{share:.0%}" if share >= 0.01 else "less than 1%"
    message = f"The localiser was lost for {part} of the run, first at {_time(lost[0][0], zero)}."
    message += " It was still lost at the end." if last is Status.LOST else ""
    remedy = "Check whether the robot was carried, pushed or stuck at that time."
    if run.settings.initial_pose:
        remedy += " Check that initial_pose is right."
    if run.recording.given_poses:
        remedy += " Check the poses that were given on initialpose."
    if not run.problems:
        remedy = f"No mistake in the set-up was found. {remedy}"
    failed = share > _MOSTLY_LOST or (last is Status.LOST and end - since > _LOST_FOR_GOOD)
    return Verdict.FAILED if failed else Verdict.DOUBTFUL, Problem("lost", message, remedy)


def _blind(run: Run, spans: Sequence[Span]) -> tuple[Verdict, Problem] | None:
    """Driving on odometry alone is no fault if the user gave nothing else."""
    zero = spans[0][1]
    duration = spans[-1][2] - zero
    blind = [
        (start, end) for status, start, end in spans if status in (Status.DEAD_RECKONING, Status.WAITING)
    ]
    start, end = max(blind, key=lambda span: span[1] - span[0], default=(0, 0))
    expected = run.settings.match_scans or run.landmarks or run.wants_fixes
    if not expected or end - start < min(max(_LONG_BLIND * duration, _BLIND), max(duration, 1)):
        return None
    hints = _hints(run)
    message = f"{hints.long_gap.message} from {_time(start, zero)} to {_time(end, zero)}."
    # A measurement can be used, and yet be too little to confirm the pose.
    decisions = run.by_sensor.get(hints.sensor, [])
    if used := sum(start < each.stamp < end and each.outcome is Outcome.USED for each in decisions):
        message += f" Of the {hints.data} in that time, {used:,} could be used, but that was not enough."
    return Verdict.DOUBTFUL, hints.long_gap._replace(message=message)


def _of_the_new_map(run: Run, zero: int) -> list[Problem]:
    return _unsupported(run) or _astray(run, zero)


def _unsupported(run: Run) -> list[Problem]:
    """A map that is right explains most readings, at least in part. The rest may be things that move."""
    seen = {each.stamp for each in run.sightings if each.outcome not in _NOT_COMPARED}
    explained = {each.stamp for each in run.sightings if each.outcome is Outcome.USED}
    if len(explained) >= _LEAST_EXPLAINED * len(seen):
        return []
    message = (
        f"The map does not explain the drive. Only {len(explained):,} of {len(seen):,} readings show a "
        "landmark where the map has it."
    )
    remedy = (
        "Do not use this map, nor its track. Drive more slowly, or let the sensor report more often, so that "
        "each landmark is seen many times in a row. Keep things that move out of view."
    )
    return [Problem("map_astray", message, remedy)]


def _astray(run: Run, zero: int) -> list[Problem]:
    """Only landmarks with no id can be mapped twice, or taken for each other."""
    if not any(one.measured.id == UNKNOWN_ID for one in run.sightings):
        return []
    from odometry_ros.estimation.smoothing.revisits import unrecognised

    if not (stamps := unrecognised(run.recording.readings, run.sightings, run.estimates)):
        return []
    message = (
        f"The map has gone astray. For {len(stamps)} s in all, first at {_time(stamps[0], zero)}, "
        "the robot seemed to be back at a place, but saw other landmarks there."
    )
    remedy = (
        "Do not use this map. Drive smaller loops with more landmarks in view, and do not lift the robot."
    )
    return [Problem("map_astray", message, remedy)]
