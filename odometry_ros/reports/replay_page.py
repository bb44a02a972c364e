"""The report of a replay."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from odometry_ros.core.geometry import Pose
from odometry_ros.core.problems import Problem
from odometry_ros.core.records import UNKNOWN_ID, Decision, Outcome, Wall
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.offline.metrics import TrackArrays
from odometry_ros.offline.replay import Run
from odometry_ros.offline.verdict import status_spans
from odometry_ros.reports.evidence_plots import evidence_figure
from odometry_ros.reports.gyro_section import gyro_section
from odometry_ros.reports.page import Banner, Page, PageTable, Picture, Section, duration_text, share_text
from odometry_ros.reports.time_plots import error_figure, innovation_figure, status_figure
from odometry_ros.reports.track_plots import track_figure
from odometry_ros.reports.wording import headline_figures, verdict_sentence

_MOST_IDS = 8
_MOST_EVIDENCE = 3
_NOT_REFUSED = {Outcome.USED: "used", Outcome.REPEATED: "counted once: repeats the previous detection"}
_WORST_LANDMARKS = 5


def replay_page(
    run: Run,
    track: TrackArrays | None,
    summary: Mapping[str, Any],
    problems: Sequence[Problem],
    plans: Mapping[str, Sequence[Pose]],
    given: Mapping[str, object],
    walls: Sequence[Wall] = (),
    people: Sequence[Sequence[Pose]] = (),
    closures: Sequence[tuple[Pose, Pose]] = (),
) -> Page:
    """`given` are the parameters that differ from their defaults."""
    recording = run.recording
    start = recording.odometry[0].stamp
    sections = [_evidence(problem) for problem in problems if problem.evidence][:_MOST_EVIDENCE]
    if track:
        fixes = [(one.measured.x, one.measured.y) for one in run.by_sensor.get("fixes", ())]
        figure = track_figure(
            track,
            run.landmarks,
            plans,
            walls,
            fixes,
            recording.outlines.scans,
            recording.grid,
            people,
            closures,
        )
        picture = Picture(figure, "The track, seen from above")
        sections += [Section("Track", [picture]), _accuracy(track, summary, start)]
    if summary["learned"]:
        sections.append(Section("What the localiser learned", [summary["learned"]]))
    if recording.gyro:
        sections.append(gyro_section(recording))
    sections += [_innovations(name, own, start) for name, own in run.by_sensor.items()]
    if run.decisions:
        sections += [_outcomes(run.sightings), _status(run, summary)]
    rows = [(name, str(list(value) if isinstance(value, tuple) else value)) for name, value in given.items()]
    settings: list[str | PageTable] = [
        PageTable(("Parameter", "Value"), rows),
        "All others have their defaults.",
    ]
    sections.append(Section("Settings", settings if rows else ["All parameters have their defaults."]))
    sources = ", ".join(f"{role} from {source}" for role, source in recording.sources.items())
    return Page(
        f"{'Smoothed replay' if run.smoothed else 'Replay'} of {recording.path.resolve().name}",
        f"Read {sources}.",
        headline_figures(summary),
        [section for section in sections if section.blocks],
        recording.warnings,
        Banner(summary["verdict"], verdict_sentence(summary), summary["problems"]),
    )


def _evidence(problem: Problem) -> Section:
    assert problem.evidence
    text = (
        "Each dot is a sighting, placed on the map by odometry alone, as well as it fits. A line joins it to "
        "the landmark that it names (a triangle). If the set-up is right, the dots lie on the triangles."
    )
    picture = Picture(evidence_figure(problem.evidence, problem.ids), "Sightings placed on the map")
    return Section(f"Evidence for {problem.code}", [text, picture])


def _accuracy(track: TrackArrays, summary: Mapping[str, Any], start: int) -> Section:
    picture = Picture(error_figure(track, start), "The 95% bounds of x, y and heading over time")
    if "position_rmse" not in summary:
        text = "There is no truth to compare with. The bands show how far off the localiser thinks it may be."
        return Section("Uncertainty", [text, picture])
    text = (
        "The band is how far off the localiser thinks it may be, and the line is how far off it was. "
        "If the localiser is honest, the line stays inside about 95% of the time."
    )
    if summary["truth_aligned"]:
        text += (
            " Nothing tied this run to the map, so the truth was moved to start where the estimate starts."
        )
    return Section("Error against its bound", [text, picture])


def _innovations(name: str, decisions: Sequence[Decision], start: int) -> Section:
    compared = [one for one in decisions if one.errors]
    title = "Innovations"
    if not compared:
        return Section(title, [])
    text = "Each dot is measured minus expected. They should scatter evenly about zero"
    if name == RangeBearing.name:
        labels = RangeBearing.axes
        text += ": an offset points to sensor_pose or the map, and waves point to the odometry"
    else:
        labels = compared[0].measured.axes
        title = f"Innovations: {name}"
    picture = Picture(innovation_figure(compared, labels, start), f"{title} over time")
    return Section(title, [text + ". Dots beyond the scale sit on its edge.", picture])


def _outcomes(decisions: Sequence[Decision]) -> Section:
    ids: dict[Outcome, Counter[int]] = defaultdict(Counter)
    by_landmark: dict[int, list[Decision]] = defaultdict(list)
    for decision in decisions:
        ids[decision.outcome][decision.measured.id] += 1
        if decision.outcome in (Outcome.USED, Outcome.OUTLIER) and decision.measured.id != UNKNOWN_ID:
            by_landmark[decision.measured.id].append(decision)
    rows = [
        (
            _NOT_REFUSED.get(outcome, f"refused: {outcome.value}"),
            f"{ids[outcome].total():,}",
            share_text(ids[outcome].total() / len(decisions)),
            _commonest(ids[outcome]),
        )
        for outcome in Outcome
        if outcome in ids
    ]
    blocks: list[str | PageTable] = [
        PageTable(("Outcome", "Sightings", "Share", "Ids, commonest first"), rows, (1, 2))
    ]
    refused = ids.get(Outcome.OUTLIER, Counter())
    suspects = sorted(set(refused) - {UNKNOWN_ID}, key=lambda one: -refused[one] / len(by_landmark[one]))
    if suspects:
        header = "Landmark", "Seen", "Too far off", "Median range innovation", "Median bearing innovation"
        worst = [_landmark_row(one, by_landmark[one], refused[one]) for one in suspects[:_WORST_LANDMARKS]]
        text = "These were most often too far off. One that stands out may be misplaced on the map."
        blocks += [text, PageTable(header, worst, (1, 2, 3, 4))]
    return Section("What became of the sightings", blocks if rows else [])


def _commonest(ids: Counter[int]) -> str:
    names = ["none" if number == UNKNOWN_ID else str(number) for number, _ in ids.most_common(_MOST_IDS)]
    return ", ".join(names) + (f" and {len(ids) - _MOST_IDS} more" if len(ids) > _MOST_IDS else "")


def _landmark_row(number: int, decisions: Sequence[Decision], refused: int) -> tuple[str, ...]:
    ranges = [one.errors[0] for one in decisions if one.errors and math.isfinite(one.errors[0])]
    bearings = [one.errors[1] for one in decisions if one.errors and math.isfinite(one.errors[1])]
    return (
        str(number),
        f"{len(decisions):,}",
        f"{refused:,} ({share_text(refused / len(decisions))})",
        f"{100 * median(ranges):+.1f} cm" if ranges else "",
        f"{math.degrees(median(bearings)):+.1f}°" if bearings else "",
    )


def _status(run: Run, summary: Mapping[str, Any]) -> Section:
    spent = [f"{duration_text(time)} {name}" for name, time in summary["status_durations"].items() if time]
    if not spent:
        return Section("Status", [])
    picture = Picture(status_figure(status_spans(run), run.recording.odometry[0].stamp), "Status over time")
    when = "Before smoothing, the" if run.smoothed else "The"
    return Section("Status", [f"{when} localiser spent {', '.join(spent)}.", picture])
