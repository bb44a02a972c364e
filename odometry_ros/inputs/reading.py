"""A command's INPUT: a log folder or a bag."""

from pathlib import Path

from odometry_ros.core.errors import InputError
from odometry_ros.core.records import SECOND, TruePose
from odometry_ros.formats.tables.columns import TIME
from odometry_ros.formats.tables.reader import read_table
from odometry_ros.inputs.log_folder import LogInput, log_file, read_log
from odometry_ros.inputs.recording import ReadOptions, Recording
from odometry_ros.inputs.sources import TRUTH


def read_recording(path: Path, options: ReadOptions) -> Recording:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder; give a bag or a log folder")
    if log_file(path, "odometry.csv", "wheels.csv"):
        recording = read_log(path, options)
    else:
        from odometry_ros.inputs.bag import read_bag  # only bags need rosbags

        recording = read_bag(path, options)
    if not recording.odometry:
        raise InputError(f"{path}: {'; '.join(recording.warnings) or 'there is no odometry'}")
    start, end = recording.odometry[0].stamp, recording.odometry[-1].stamp
    if start == end and max(len(recording.odometry), len(recording.wheels)) > 1:
        cause = f"every stamp in {recording.sources['odometry']} is {start / SECOND:g} s"
        raise InputError(f"{recording.path}: {cause}; have its publisher stamp each sample")
    return recording


def read_truth(path: Path) -> list[TruePose]:
    """Read a table like truth.csv, such as a replay's trajectory.csv."""
    truth = LogInput(Recording(path), ReadOptions()).decode(TRUTH, read_table(path, (TIME, *TRUTH.columns)))
    if not truth:
        raise InputError(f"{path}: there are no poses; add a row for each")
    return truth
