"""odometry-ros map"""

import math
from argparse import Namespace
from statistics import median

from odometry_ros.cli.inputs import read_input
from odometry_ros.cli.options import given_parameters, progress_bar, topic_choice, warn
from odometry_ros.cli.results import Extras, check_verdict, output_names, print_summary, write_results
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.problems import Problem
from odometry_ros.core.records import UNKNOWN_ID
from odometry_ros.core.settings import path_of
from odometry_ros.formats.maps import write_landmarks
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.inputs.log_folder import log_file
from odometry_ros.offline.smoothing import make_map
from odometry_ros.reports.page import Headline, length_text

_NOTHING_MAPPED = Problem(
    "few_landmarks", "Nothing was seen often enough in one place.", "Drive past the landmarks more slowly."
)


def run(arguments: Namespace) -> None:
    source, out = arguments.input, arguments.out
    parameters = given_parameters(arguments, "wheel_odometry", "landmark_ekf")
    fixed = {"mapping": True, "filter": "ekf", "match_scans": False}
    _, settings, recording = given = read_input(source, parameters, topic_choice(arguments), fixed)
    if all(math.isnan(s.range + s.bearing) for reading in recording.readings for s in reading.sightings):
        raise InputError(
            f"{source}: there are no sightings with both range and bearing; "
            "record scans, images or a detector's topic, or add observations.csv"
        )
    if any(s.id == UNKNOWN_ID for reading in recording.readings for s in reading.sightings):
        recording.warnings.append("sightings with no id can be matched wrongly; check the map in the report")
    kept = [log_file(source, "landmarks.csv")]
    if settings.map.landmarks_file:
        kept.append(path_of(settings.map.landmarks_file))
        use = "gives only the tags' sizes" if recording.tag_sizes else "is not read"
        recording.warnings.append(f"landmarks_file {use}: the map is made from the recording alone")
    inputs = [*recording.files, *parameters.files(), *filter(None, kept)]
    prepare_folder(out, ["landmarks.csv", *output_names(arguments.report)], inputs)

    result = make_map(recording, settings.localizer, progress_bar)
    for warning in recording.warnings:
        warn(warning)
    extras = Extras(f"Map from {source.resolve().name}", {"landmarks": len(result.landmarks)})
    if not result.landmarks:
        write_results(out, result, given, arguments.report, extras._replace(failures=[_NOTHING_MAPPED]))
        raise JobError(f"{source}: nothing was seen often enough in one place; drive past more slowly")
    sized = [mark._replace(size=recording.tag_sizes.get(mark.id, 0.0)) for mark in result.landmarks]
    write_landmarks(out / "landmarks.csv", sized)
    count, sigma = len(result.landmarks), median(mark.sigma for mark in result.landmarks)
    headline = Headline("Landmarks", f"{count:,}", f"median sigma {length_text(sigma)}")
    summary = write_results(out, result, given, arguments.report, extras._replace(headlines=[headline]))
    print_summary(summary)
    print(f"Wrote {out / 'landmarks.csv'} ({count:,} landmark{'s' * (count > 1)}, {headline[2]})")
    check_verdict(summary, source, arguments.strict)
