"""summary.json. Programs read its keys, so they are only ever added to.

Under `calibration`, the names are those of the `odometry_*` and `sensor_*` parameters without that prefix.
`delay@left_camera` belongs to one of several sensors, and `fix_delay` to the fixes. `gyro` has the gyro's
`bias`, and the wheels' `turn_scale` and `drift`.
"""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from odometry_ros.core.problems import Problem
from odometry_ros.core.records import SECOND, Decision, Outcome, Status
from odometry_ros.estimation.findings import effective_errors
from odometry_ros.formats.outputs import write_text
from odometry_ros.offline.metrics import TrackArrays, accuracy, build_track, travelled
from odometry_ros.offline.replay import Run
from odometry_ros.offline.verdict import Judgement, Span, Verdict, judge, status_spans


class Assessment(NamedTuple):
    track: TrackArrays | None
    """None if there never was a pose."""
    spans: list[Span]
    judgement: Judgement
    summary: dict[str, Any]


def assess(run: Run, failures: Sequence[Problem] = ()) -> Assessment:
    """`failures` are those of the command's own job."""
    track = (
        build_track(run.estimates, run.odometry, run.recording.truth, run.adrift) if run.estimates else None
    )
    judgement = judge(run, spans := status_spans(run), failures)
    aligned = {"truth_aligned": run.adrift} if track and track.scored.any() else {}
    return Assessment(track, spans, judgement, _summary(run, track, spans, judgement) | aligned)


def _summary(
    run: Run, track: TrackArrays | None, spans: Sequence[Span], judgement: Judgement
) -> dict[str, Any]:
    """There is no track if the localiser never had a pose."""
    durations: Counter[Status] = Counter()
    for status, start, end in spans:
        durations[status] += end - start
    errors = effective_errors(run.localizer)
    return {
        "verdict": judgement.verdict.value,
        "problems": [_described(problem) for problem in judgement.problems],
        "filter": run.settings.filter,
        "sources": run.recording.sources,
        "duration": (max(run.odometry) - min(run.odometry)) / SECOND,
        "path_length": travelled(list(run.odometry.values())),
        "final_pose": list(run.estimates[-1].pose) if run.estimates else None,
        "final_status": spans[-1][0].value,
        "status_durations": {status.value: durations[status] / SECOND for status in Status},
        "sightings": _outcomes(run.sightings),
        "measurements": {name: _outcomes(own) for name, own in run.by_sensor.items() if name != "landmarks"},
        **(accuracy(track) if track else {}),
        # What was learned from a set-up that is wrong describes the mistake, and not the robot.
        "learned": [] if judgement.verdict is Verdict.FAILED else run.learned,
        "calibration": _with_sigmas(errors),
        **({"gyro": _with_sigmas(run.recording.gyro.learned)} if run.recording.gyro else {}),
        **({"datum": run.recording.datum} if run.recording.datum else {}),
        "smoothed": run.smoothed,
        "warnings": run.recording.warnings,
    }


def _described(problem: Problem) -> dict[str, str | None]:
    return {
        "code": problem.code,
        "sensor": problem.sensor,
        "message": problem.message,
        "remedy": problem.remedy,
    }


def _with_sigmas(errors: Mapping[str, tuple[float, float]]) -> dict[str, dict[str, float]]:
    return {name: {"value": value, "sigma": sigma} for name, (value, sigma) in errors.items()}


def _outcomes(decisions: Sequence[Decision]) -> dict[str, int]:
    counts = Counter([one.outcome._name_ for one in decisions])
    return {outcome.name.lower(): counts[outcome.name] for outcome in Outcome}


def write_summary(path: Path, summary: Mapping[str, object]) -> None:
    write_text(path, json.dumps(_plain(summary), indent=2, ensure_ascii=False) + "\n")


def _plain(value: Any) -> Any:
    """JSON has no NaN, and no numpy."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
