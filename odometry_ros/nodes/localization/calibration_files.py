"""Find the parameter files that a calibration came from. ROS tells a node only the values."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from odometry_ros.core.errors import InputError
from odometry_ros.estimation.calibration import CalibrationSettings, given_errors
from odometry_ros.formats.parameters import read_parameters


def calibration_files(files: Sequence[Path], node: str, settings: CalibrationSettings) -> list[str] | None:
    """Return those that hold an error that is in use, or None if the node was given no error at all."""
    in_use = given_errors(settings)
    if not in_use:
        return None
    found = set()
    for file in filter(Path.is_file, files):
        with suppress(InputError):  # ROS has accepted the file, so it only goes unnamed
            for section in read_parameters([file]).sections():
                values = section.values if section.applies_to(node) else {}
                if any(values.get(name) == value for name, value in in_use.items()):
                    found.add(str(file.resolve()))
    return sorted(found)
