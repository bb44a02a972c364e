"""odometry-ros tune"""

from argparse import Namespace

from odometry_ros.cli.options import (
    given_parameters,
    print_headlines,
    progress_bar,
    topic_choice,
    warn,
    with_report,
)
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.parameters import write_parameters
from odometry_ros.offline.excerpt import prepare_excerpt
from odometry_ros.offline.job_input import landmarks_path, read_input
from odometry_ros.offline.summary import write_summary
from odometry_ros.offline.tuning import tune
from odometry_ros.offline.tuning_summary import tuning_summary
from odometry_ros.reports.page import duration_text, write_page
from odometry_ros.reports.wording import tuned_on, tuning_headlines

# Every filter shares the models that are tuned, and this one is the quickest.
_TRIALS = {"filter": "ekf", "mapping": False}


def run(arguments: Namespace) -> None:
    source = arguments.input
    out = arguments.out
    parameters = given_parameters(arguments, "wheel_odometry", "landmark_ekf")
    wheels, settings, recording = read_input(
        source,
        parameters,
        topic_choice(arguments),
        progress_bar,
        _TRIALS,
        grid_file=arguments.map,
        landmarks=arguments.landmarks,
    )
    chart = landmarks_path(arguments.landmarks, settings, source)
    if not (chart or settings.localizer.match_scans):
        raise InputError(
            f"{source}: tuning needs the landmark map; give --landmarks FILE, or --map FILE for scans"
        )
    landmarks = read_landmarks(chart, settings.localizer.datum) if chart else []
    outputs = with_report(arguments.report, "params.yaml", "summary.json")
    prepare_folder(out, outputs, [*recording.files, *parameters.files(), *([chart] if chart else [])])
    for problem, _, _ in recording.gyro.problems if recording.gyro else ():
        recording.warnings.append(f"{problem.code}: {problem.message} {problem.remedy}")
    for warning in recording.warnings:
        warn(warning)

    excerpt = prepare_excerpt(recording.events(), landmarks, settings.localizer, progress_bar)
    try:
        tuning = tune(excerpt, settings.localizer, progress_bar)
    except (InputError, JobError) as error:
        raise type(error)(f"{source}: {error}") from None
    summary = tuning_summary(recording, excerpt, tuning)

    # The errors are relative to these, so they travel together. Odometry that was read as it is
    # came from a geometry that is known only where the user has stated it.
    stated = parameters.of("wheel_odometry")
    sizes = wheels.geometry.parameters()
    geometry = {name: value for name, value in sizes.items() if recording.wheels or name in stated}
    remarks = [
        "Written by odometry-ros tune. The odometry_* and sensor_* errors hold for the wheel geometry",
        "and the sensor's mount of the recording: tune again after a change to either.",
        *(["They hold only while wheel_odometry has its gyro."] if recording.gyro else []),
        *tuning.learned,
    ]
    basis = geometry | {"sensor_pose": settings.mount.sensor_pose}
    with saving_results(out) as batch:
        write_parameters(batch.guarded("params.yaml"), basis | tuning.tuned, "\n".join(remarks))
        write_summary(batch.scratch / "summary.json", summary)
        if arguments.report:
            from odometry_ros.reports.tuning_page import tuning_page  # matplotlib is slow to load

            write_page(batch.scratch / "report.html", tuning_page(source.resolve().name, tuning, summary))
    part = "" if excerpt.whole else "the first "
    print(
        f"Tuned on {part}{duration_text(excerpt.seconds)}, with {excerpt.sightings:,} {tuned_on(summary)[0]}"
    )
    print_headlines(tuning_headlines(summary))
    for sentence in tuning.learned:
        print("Learned:", sentence)
    print("Wrote", ", ".join(str(out / name) for name in outputs))
