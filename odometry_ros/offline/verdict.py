"""Did the run work? This is judged with no ground truth, from the localiser's status and problems."""

from collections import Counter
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from odometry_ros.core.problems import Effect, Episode, Problem
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Outcome, Status
from odometry_ros.estimation.hints import FIXES, SCANS, Hints, hints_for
from odometry_ros.offline.replay import Run

Span = tuple[Status, int, int]

# Shares of the run.
_OFTEN_LOST, _MOSTLY_LOST, _LONG_BLIND = 0.02, 0.25, 0.3
_LOST_FOR_GOOD, _BLIND = 5 * SECOND, 10 * SECOND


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
    has_pose = not run.localizer.judge.monitor.withheld
    verdicts = [_verdict_of(episode, has_pose) for episode in run.problems]
    # The robot goes on without a sensor that was left out, so that does not explain a lost pose.
    explained = any(
        verdict is not Verdict.GOOD and episode.problem.effect is not Effect.LEFT_OUT
        for verdict, episode in zip(verdicts, run.problems, strict=True)
    )
    if not run.estimates:
        return Judgement(Verdict.FAILED, [*causes, _no_pose(run, explained), *failures])
    symptoms = [each for each in (_lost(spans), _blind(run, spans)) if each]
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
    effect, stands = episode.problem.effect, episode.end is None
    if effect is Effect.CONTRADICTED and stands and not has_pose:
        return Verdict.FAILED
    return Verdict.GOOD if effect is Effect.NOTICE and not stands else Verdict.DOUBTFUL


def _dated(episode: Episode, zero: int) -> Problem:
    problem, start, end = episode
    if end is None:
        return problem
    when = f"This lasted from {(start - zero) / SECOND:.0f} s to {(end - zero) / SECOND:.0f} s."
    return problem._replace(message=f"{problem.message} {when}")


def _no_pose(run: Run, explained: bool) -> Problem:
    message = "The localiser never found a pose."
    if explained:
        return Problem("no_pose", message, "Mend the problem above. A start pose would only hide it.")
    hints, outcomes = _hints(run), Counter(decision.outcome for decision in run.decisions)
    commonest = max(outcomes, key=outcomes.__getitem__, default=Outcome.NO_POSE)
    if hints is SCANS or commonest is Outcome.NO_POSE or (hints is FIXES and commonest is Outcome.REPEATED):
        return Problem("no_pose", message, hints.no_pose)
    if hints is FIXES:
        message += f" Most fixes could not be used: {commonest.value}."
        return Problem("no_pose", message, "Stamp the fixes by the same clock as the odometry.")
    message += f" Most sightings could not be used: {commonest.value}."
    return Problem("no_pose", message, "Check the map's ids, and the detector's values and stamps.")


def _hints(run: Run) -> Hints:
    return hints_for(run.settings.match_scans, run.wants_fixes and not run.landmarks)


def _lost(spans: Sequence[Span]) -> tuple[Verdict, Problem] | None:
    zero, (last, since, end) = spans[0][1], spans[-1]
    lost = [(start, stop) for status, start, stop in spans if status is Status.LOST]
    share = sum(stop - start for start, stop in lost) / max(end - zero, 1)
    if last is not Status.LOST and share < _OFTEN_LOST:
        return None
    message = (
        f"The localiser was lost for {share:.0%} of the run, first at {(lost[0][0] - zero) / SECOND:.0f} s."
    )
    message += " It was still lost at the end." if last is Status.LOST else ""
    remedy = (
        "No mistake in the set-up was found. Check whether the robot was carried, pushed or stuck at that "
        "time, and whether initial_pose is right."
    )
    failed = share > _MOSTLY_LOST or (last is Status.LOST and end - since > _LOST_FOR_GOOD)
    return Verdict.FAILED if failed else Verdict.DOUBTFUL, Problem("lost", message, remedy)


def _blind(run: Run, spans: Sequence[Span]) -> tuple[Verdict, Problem] | None:
    """Driving on odometry alone is no fault if the user gave nothing else."""
    zero, duration = spans[0][1], spans[-1][2] - spans[0][1]
    blind = [
        (start, end) for status, start, end in spans if status in (Status.DEAD_RECKONING, Status.WAITING)
    ]
    start, end = max(blind, key=lambda span: span[1] - span[0], default=(0, 0))
    expected = run.settings.match_scans or run.landmarks or run.wants_fixes
    if not expected or end - start < min(max(_LONG_BLIND * duration, _BLIND), max(duration, 1)):
        return None
    when = f"from {(start - zero) / SECOND:.0f} s to {(end - zero) / SECOND:.0f} s."
    gap = _hints(run).long_gap
    return Verdict.DOUBTFUL, gap._replace(message=f"{gap.message} {when}")


def _of_the_new_map(run: Run, zero: int) -> list[Problem]:
    """Only landmarks with no id can be mapped twice, or taken for each other."""
    if not any(one.measured.id == UNKNOWN_ID for one in run.sightings):
        return []
    from odometry_ros.estimation.smoothing.revisits import unrecognised

    if not (stamps := unrecognised(run.recording.readings, run.sightings, run.estimates)):
        return []
    message = (
        f"The map has gone astray. For {len(stamps)} s in all, first at {(stamps[0] - zero) / SECOND:.0f} s, "
        "the robot seemed to be back at a place, but saw other landmarks there."
    )
    remedy = (
        "Do not use this map. Drive smaller loops with more landmarks in view, and do not lift the robot."
    )
    return [Problem("map_astray", message, remedy)]
