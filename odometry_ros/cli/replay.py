"""odometry-ros replay"""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from odometry_ros.cli.options import given_parameters, progress_bar, topic_choice, warn
from odometry_ros.cli.results import (
    Extras,
    changed_settings,
    check_verdict,
    output_names,
    print_summary,
    write_results,
)
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.settings import Settings
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.parameters import Parameters
from odometry_ros.formats.saving import SaveBatch
from odometry_ros.inputs.recording import Recording, TopicChoice
from odometry_ros.offline.job_input import landmarks_path, read_input
from odometry_ros.offline.replay import localise

_BY_TYPE = TopicChoice()
_NO_EXTRAS = Extras()


def run(arguments: Namespace) -> None:
    summary = replay(
        arguments.input,
        arguments.out,
        given_parameters(arguments, "wheel_odometry", "landmark_ekf"),
        landmarks=arguments.landmarks,
        grid_file=arguments.map,
        topics=topic_choice(arguments),
        report=arguments.report,
        smooth=arguments.smooth,
    )
    print_summary(summary)
    print("Wrote", arguments.out / ("report.html" if arguments.report else "trajectory.csv"))
    check_verdict(summary, arguments.input, arguments.strict)


def replay(
    source: Path,
    out: Path,
    parameters: Parameters,
    *,
    landmarks: Path | None = None,
    grid_file: Path | None = None,
    topics: TopicChoice = _BY_TYPE,
    report: bool = True,
    smooth: bool = False,
    extras: Extras = _NO_EXTRAS,
    batch: SaveBatch | None = None,
) -> dict[str, Any]:
    """Do the whole job and return what summary.json holds. It prints only warnings and progress.

    With a `batch`, the results are saved together with the caller's own files.
    """
    wheels, settings, recording = given = read_input(
        source, parameters, topics, progress_bar, grid_file=grid_file, landmarks=landmarks
    )
    landmarks = landmarks_path(landmarks, settings, source)
    known = read_landmarks(landmarks, settings.localizer.datum) if landmarks else []
    inputs = [*recording.files, *parameters.files(), *([landmarks] if landmarks else [])]
    prepare_folder(out, output_names(report), inputs)
    mapping = settings.localizer.mapping
    recording.warnings += _unused(recording, wheels, landmarks, mapping)
    for warning in recording.warnings:
        warn(warning)

    result = localise(recording, settings.localizer, known, progress_bar)
    if smooth and result.estimates:
        from odometry_ros.offline import smoothing  # a plain replay starts sooner without it

        told = len(recording.warnings)
        result = smoothing.smooth(result, progress_bar)
        for warning in recording.warnings[told:]:
            warn(warning)
    with nullcontext(batch) if batch else saving_results(out) as files:
        return write_results(files, result, given, report, extras)


def _unused(recording: Recording, wheels: Settings, landmarks: Path | None, mapping: bool) -> list[str]:
    """Warnings about what was given but cannot take effect."""
    warnings = []
    used = {"use_imu", *(("wheel_noise", "slip_noise") if recording.gyro else ())}
    changed = [name for name in changed_settings(wheels) if name not in used]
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
    blind = not recording.measurements
    if recording.has_sightings and not (landmarks or mapping):
        result = "this is dead reckoning" if blind else "they are not used"
        warnings.append(f"there are sightings but no map, so {result}; give --landmarks FILE")
    if landmarks and not recording.has_sightings:
        warnings.append(
            f"there are no sightings (a topic of landmarks, or observations.csv), so {landmarks.name} "
            f"is not used{' and this is dead reckoning' * blind}"
        )
    return warnings
