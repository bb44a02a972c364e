"""What replay and map write and print about a run of the localiser."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from odometry_ros.cli.options import print_headlines, with_report
from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.problems import Problem
from odometry_ros.core.records import Wall
from odometry_ros.core.settings import Settings, entries
from odometry_ros.formats.saving import SaveBatch
from odometry_ros.formats.tables.gpx import is_own_track, write_track
from odometry_ros.formats.tables.trajectories import write_statuses, write_trajectories
from odometry_ros.offline.job_input import Input
from odometry_ros.offline.replay import Run
from odometry_ros.offline.summary import assess, write_summary
from odometry_ros.reports.page import Headline, write_page
from odometry_ros.reports.wording import headline_figures, verdict_sentence

_GPX = "trajectory.gpx"


class Extras(NamedTuple):
    """What `map` and `demo` add to the results of a replay."""

    title: str = ""
    summary: Mapping[str, object] = {}
    headlines: Sequence[Headline] = ()
    plans: Mapping[str, Sequence[Pose]] = {}
    """Paths to draw, by label."""
    walls: Sequence[Wall] = ()
    failures: Sequence[Problem] = ()
    """The ways in which the command's own job has failed."""
    people: Sequence[Sequence[Pose]] = ()
    """The route of each simulated person."""
    closures: Sequence[tuple[Pose, Pose]] = ()
    """The two poses that each closed loop of a new map ties together."""


def output_names(report: bool) -> list[str]:
    return with_report(report, "trajectory.csv", "trajectory.tum", _GPX, "status.csv", "summary.json")


def write_results(
    batch: SaveBatch, result: Run, given: Input, report: bool, extras: Extras
) -> dict[str, Any]:
    track, spans, judgement, figures = assess(result, extras.failures)
    out = batch.scratch
    write_trajectories(out, result.estimates)
    has_own_track = is_own_track(batch.folder / _GPX)
    if result.recording.datum and result.estimates:
        # A file of this name that we did not write may be the user's route.
        gpx = out / _GPX if has_own_track else batch.guarded(_GPX)
        write_track(gpx, result.estimates, result.recording.datum)
    elif has_own_track:
        batch.outdated.append(batch.folder / _GPX)
    write_statuses(out, [(since, status) for status, since, _ in spans])
    write_summary(out / "summary.json", {**figures, **extras.summary})
    if report:
        from odometry_ros.reports.replay_page import replay_page  # matplotlib is slow to load

        changed = (changed_settings(given.wheels) if given.recording.wheels else {}) | changed_settings(
            given.settings
        )
        if result.adrift and not extras.summary.get("landmarks"):
            # The map is in another frame, and would mislead.
            result = replace(result, landmarks=[])
        page = replay_page(
            result,
            track,
            figures,
            judgement.problems,
            extras.plans,
            changed,
            extras.walls,
            extras.people,
            extras.closures,
        )
        page = page._replace(title=extras.title or page.title, headlines=[*extras.headlines, *page.headlines])
        write_page(out / "report.html", page)
    return {**figures, **extras.summary}


def print_summary(summary: Mapping[str, Any]) -> None:
    print("Read", ", ".join(f"{role} from {source}" for role, source in summary["sources"].items()))
    print_headlines(headline_figures(summary))
    for sentence in summary["learned"]:
        print("Learned:", sentence)
    print_verdict(summary)


def print_verdict(summary: Mapping[str, Any]) -> None:
    print(f"Verdict: {summary['verdict']}. {verdict_sentence(summary)}")
    for problem in summary["problems"]:
        print(f"Problem ({problem['code']}): {problem['message']}\n  Remedy: {problem['remedy']}")


def check_verdict(summary: Mapping[str, Any], source: Path, strict: bool) -> None:
    """A run with no pose has failed as a job. Any other verdict fails it only if `strict`."""
    if summary["final_pose"] is None:
        raise JobError(f"{source}: the localiser never found a pose. {summary['problems'][0]['remedy']}")
    if strict and summary["verdict"] != "good":
        raise JobError(f"the verdict is '{summary['verdict']}', and --strict asks for 'good'")


def changed_settings(settings: Settings) -> dict[str, object]:
    """Those that differ from their defaults, by name."""
    defaults = {name: value for name, value, _ in entries(type(settings)())}
    return {name: value for name, value, _ in entries(settings) if value != defaults[name]}
