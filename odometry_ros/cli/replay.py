"""odometry-ros replay"""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from odometry_ros.cli.inputs import map_file, read_input
from odometry_ros.cli.options import given_parameters, progress_bar, topic_choice, warn
from odometry_ros.errors import JobError
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.parameters import Parameters
from odometry_ros.formats.recordings import Recording, TopicChoice
from odometry_ros.formats.trajectories import write_trajectory, write_tum
from odometry_ros.geometry import Pose
from odometry_ros.offline import hindsight
from odometry_ros.offline.metrics import build_track
from odometry_ros.offline.page import Headline, write_page
from odometry_ros.offline.replay import Run, localise
from odometry_ros.offline.summary import summarise, write_summary
from odometry_ros.offline.wording import headline_figures
from odometry_ros.records import Outcome, Wall
from odometry_ros.settings import Settings, entries

_BY_TYPE = TopicChoice()


def run(arguments: Namespace) -> None:
    summary = replay(
        arguments.input,
        arguments.out,
        given_parameters(arguments, "wheel_odometry", "landmark_ekf"),
        landmarks=arguments.landmarks,
        topics=topic_choice(arguments),
        report=arguments.report,
        smooth=arguments.smooth,
    )
    print_summary(summary)
    print("Wrote", arguments.out / ("report.html" if arguments.report else "trajectory.csv"))


def print_summary(summary: Mapping[str, Any]) -> None:
    print("Read", ", ".join(f"{role} from {source}" for role, source in summary["sources"].items()))
    for label, value, remark in headline_figures(summary):
        print(f"{label}: {value} ({remark})")
    for sentence in summary["learned"]:
        print("Learned:", sentence)


def replay(
    source: Path,
    out: Path,
    parameters: Parameters,
    *,
    landmarks: Path | None = None,
    topics: TopicChoice = _BY_TYPE,
    report: bool = True,
    smooth: bool = False,
    title: str = "",
    summary: Mapping[str, object] | None = None,
    plans: Mapping[str, Sequence[Pose]] | None = None,
    headlines: Sequence[Headline] = (),
    walls: Sequence[Wall] = (),
) -> dict[str, Any]:
    """Do the whole job and return what summary.json holds. It prints only warnings and progress.

    `summary` adds or replaces entries, `plans` are labelled paths to draw, `headlines` lead the report.
    """
    wheels, settings, recording = read_input(source, parameters, topics)
    landmarks = map_file(landmarks, settings, source)
    known = read_landmarks(landmarks) if landmarks else []
    inputs = [*recording.files, *parameters.files(), *([landmarks] if landmarks else [])]
    prepare_folder(out, output_names(report), inputs)
    mapping = settings.localiser.estimator.fusion.mapping.mapping
    recording.warnings += _unused(recording, wheels, landmarks, mapping)
    for warning in recording.warnings:
        warn(warning)

    result = localise(recording, settings, known, progress_bar)
    if not result.estimates:
        raise JobError(f"{source}: the localiser never found a pose; give -p 'initial_pose:=[X, Y, YAW]'")
    if smooth:
        result = hindsight.smooth(result, settings, progress_bar)
    anchored = parameters.of("landmark_ekf").get("initial_pose") or recording.given_poses
    adrift = not anchored and not any(verdict.outcome is Outcome.USED for verdict in result.verdicts)
    if adrift:  # the track is in the odometry's frame, where the map would mislead
        result = replace(result, landmarks=[])
    used = [wheels, settings] if recording.wheels else [settings]
    return write_results(out, result, used, adrift, report, title, summary, plans, headlines, walls)


def output_names(report: bool) -> list[str]:
    return ["trajectory.csv", "trajectory.tum", "summary.json", *(["report.html"] if report else [])]


def write_results(
    out: Path,
    result: Run,
    settings: Sequence[Settings],
    adrift: bool,
    report: bool,
    title: str = "",
    summary: Mapping[str, object] | None = None,
    plans: Mapping[str, Sequence[Pose]] | None = None,
    headlines: Sequence[Headline] = (),
    walls: Sequence[Wall] = (),
) -> dict[str, Any]:
    """`adrift`: nothing ties the track to the truth's frame."""
    track = build_track(result.estimates, result.odometry, result.recording.truth, align=adrift)
    figures = summarise(result, track) | ({"truth_aligned": adrift} if track.scored.any() else {})
    write_trajectory(out / "trajectory.csv", result.estimates)
    write_tum(out / "trajectory.tum", result.estimates)
    write_summary(out / "summary.json", {**figures, **(summary or {})})
    if report:
        from odometry_ros.offline.replay_page import replay_page  # matplotlib is slow to load

        given = {name: value for each in settings for name, value in _changed(each).items()}
        page = replay_page(result, track, figures, plans or {}, given, walls)
        page = page._replace(title=title or page.title, headlines=[*headlines, *page.headlines])
        write_page(out / "report.html", page)
    return {**figures, **(summary or {})}


def _changed(settings: Settings) -> dict[str, object]:
    defaults = {name: value for name, value, _ in entries(type(settings)())}
    return {name: value for name, value, _ in entries(settings) if value != defaults[name]}


def _unused(recording: Recording, wheels: Settings, landmarks: Path | None, mapping: bool) -> list[str]:
    """Warnings about what was given but cannot take effect."""
    warnings = []
    changed = _changed(wheels)
    if changed and not recording.wheels:
        is_log = recording.sources["odometry"].lower().endswith(".csv")
        remedy = (
            "give a folder with wheels.csv alone"
            if is_log
            else "name a JointState topic with --odometry-topic"
        )
        warnings.append(
            f"{recording.sources['odometry']} is read as it is, so wheel parameters ({', '.join(changed)}) "
            f"have no effect; to compute odometry from the wheels, {remedy}"
        )
    has_sightings = any(reading.sightings for reading in recording.readings)
    if has_sightings and not (landmarks or mapping):
        warnings.append("there are sightings but no map, so this is dead reckoning; give --landmarks FILE")
    if landmarks and not has_sightings:
        warnings.append(
            f"there are no sightings (a topic of landmarks, or observations.csv), so {landmarks.name} "
            "is not used and this is dead reckoning"
        )
    return warnings
