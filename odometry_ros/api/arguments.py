"""Turn a caller's plain values into checked ones."""

import contextlib
import math
import os
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.errors import InputError
from odometry_ros.core.records import LARGEST_TAG, SECOND, UNKNOWN_ID, Landmark, Sighting
from odometry_ros.core.settings import FixSettings, Settings, entries, load, path_of, unknown_name_warning
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.parameters import Parameters, read_parameters

Array = NDArray[np.float64]
File = str | os.PathLike[str]
Rows = Iterable[Iterable[float]]

_LARGEST = 9e9  # as seconds, this still fits a stamp


def load_map(path: File, *, datum: Iterable[float] = ()) -> list[Landmark]:
    """Read a landmark map. One in degrees is placed by the datum, or else round its first landmark."""
    return read_landmarks(file(path), load(FixSettings, {"datum": datum}).datum)


def file(path: File) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{reprlib.repr(path)} is not a path; give the name of a file or folder")
    found = path_of(os.fspath(path))
    try:
        with contextlib.suppress(FileNotFoundError):  # the readers say what they had hoped to find
            found.stat()
    except (OSError, ValueError) as error:
        raise InputError(
            f"{reprlib.repr(str(path))}: {getattr(error, 'strerror', error)}; check the path"
        ) from None
    return found


def parameters(params: File | None, values: Mapping[str, object], *kinds: type[Settings]) -> Parameters:
    """The keywords must be settings of these kinds. A file may also hold those of other nodes."""
    known = {name for kind in kinds for name, _, _ in entries(kind())}
    if unknown := sorted(set(values) - known):
        raise InputError(unknown_name_warning(unknown[0], known).replace("and has no effect", "here"))
    values = {
        name: os.fspath(value) if isinstance(value, os.PathLike) else value for name, value in values.items()
    }
    return read_parameters([] if params is None else [file(params)]).then(Parameters.from_values(values))


def numbers(value: Any, what: str, form: str, least: int, gaps: Sequence[int] = ()) -> list[float]:
    """`form` names the numbers. The first `least` must be there, and those at `gaps` may be NaN."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        row = [] if isinstance(value, str) else [float(each) for each in value]
        sound = (abs(each) < _LARGEST or (math.isnan(each) and at in gaps) for at, each in enumerate(row))
        if least <= len(row) <= len(form.split(",")) and all(sound):
            return row
    raise InputError(f"{what} is {reprlib.repr(value)}; give {form} in finite numbers")


def table(rows: Rows, what: str, form: str, least: int, gaps: Sequence[int] = ()) -> list[list[float]]:
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise InputError(f"{what} is {reprlib.repr(rows)}; give a list of {form}")
    return [numbers(row, f"{what}[{at}]", form, least, gaps) for at, row in enumerate(rows)]


def stamp(time: float) -> int:
    return round(numbers([time], "time", "seconds", 1)[0] * SECOND)


def landmark_map(rows: Rows) -> list[Landmark]:
    marks: dict[float, Landmark] = {}
    for at, (number, x, y, *rest) in enumerate(table(rows, "landmarks", "(id, x, y[, sigma, size])", 3)):
        if number % 1 or min([number, *rest[:1]]) < 0 or number in marks:
            raise InputError(f"landmarks[{at}]: give it a whole id of its own, and no negative id or sigma")
        marks[number] = Landmark(int(number), x, y, *rest)
        if not 0 <= marks[number].size <= LARGEST_TAG:
            raise InputError(
                f"landmarks[{at}]: give its size in metres, up to {LARGEST_TAG:g}, or 0 for tag_size"
            )
    return list(marks.values())


def sightings(rows: Rows) -> tuple[Sighting, ...]:
    found = []
    for at, row in enumerate(
        table(rows, "sightings", "(range, bearing[, id, range_sigma, bearing_sigma])", 2, (0, 1))
    ):
        number = row[2] if len(row) > 2 else UNKNOWN_ID
        if number % 1 or number < UNKNOWN_ID:
            raise InputError(f"sightings[{at}] has the id {number:g}; give a whole number, or -1 for none")
        found.append(Sighting(row[0], row[1], int(number), *row[3:]))
    return tuple(found)
