"""Landmark maps, as CSV, YAML, JSON or GPX, or as fiducial_slam's map.txt."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum, latitude_longitude
from odometry_ros.core.records import LARGEST_TAG, Landmark
from odometry_ros.formats.outputs import write_text
from odometry_ros.formats.tables.cells import Table
from odometry_ros.formats.tables.columns import ID, LATITUDE, SIGMA, Column, Quantity, X, Y, find_headings
from odometry_ros.formats.tables.coordinates import in_degrees, place
from odometry_ros.formats.tables.gpx import WAYPOINTS, gpx_table, is_gpx
from odometry_ros.formats.tables.reader import NoHeaderError, read_table
from odometry_ros.formats.tables.yaml_records import fill_from_records, is_yaml, yaml_table
from odometry_ros.formats.text import MAX_ENTRIES, read_text

_MAX_LANDMARKS = MAX_ENTRIES  # the same in CSV as in YAML

_ID = ID._replace(synonyms=(*ID.synonyms, "ids"))
_SIZE = Column("size", Quantity.LENGTH, ("tag_size", "marker_size")).optional()
_LAYOUT = (_ID, X, Y, SIGMA, _SIZE)
_IN_DEGREES = in_degrees(_LAYOUT)
_LISTS = ("landmarks", "tags", "markers", "fiducials")
# fiducial_slam's map.txt: id, x, y, z, three angles, variance, count, and the ids of linked fiducials.
_FIDUCIAL = re.compile(r"\s*\d+(\s+(-?\d[\d.,eE+-]*|-?nan|inf)){7}(\s+\d+)+\s*")


def read_landmarks(path: Path, datum: Datum = ()) -> list[Landmark]:
    """A map in degrees is placed by the datum. With none, its first landmark is the origin."""
    return read_landmarks_and_datum(path, datum)[0]


def read_landmarks_and_datum(path: Path, datum: Datum = ()) -> tuple[list[Landmark], Datum]:
    """Return the datum that the map was placed by too. It is empty for a map in metres."""
    table = _table(path)
    if not len(table):
        raise InputError(f"{path}: the map has 0 landmarks; give at least one")
    datum = place(table, datum)
    rows: dict[int, int] = {}
    landmarks = []
    for row, (number, x, y, sigma, size) in enumerate(table.rows("id", "x", "y", "sigma", "size")):
        if size <= 0 or size > LARGEST_TAG:
            advice = f"give the tag's side in metres, above 0 and up to {LARGEST_TAG:g}, or leave it empty"
            raise table.error(row, f"size is {size:g} m; {advice}")
        landmark = Landmark(int(number), x, y, _or_zero(sigma), _or_zero(size))
        if landmark.id < 0 or landmark.sigma < 0:
            raise table.error(row, f"{'id' if landmark.id < 0 else 'sigma'} is negative; give 0 or more")
        if (first := rows.setdefault(landmark.id, row)) != row:
            twin = f"{table.place_name} {table.places[first]}"
            raise table.error(row, f"id {landmark.id} is also in {twin}; give each landmark its own id")
        landmarks.append(landmark)
    return landmarks, datum


def write_landmarks(path: Path, landmarks: Sequence[Landmark], datum: Datum = ()) -> None:
    """Write a CSV file, in degrees if there is a datum. It has `size` only if some landmark has one."""
    header = "id,latitude,longitude,sigma" if datum else "id,x,y,sigma"
    rows = [f"{mark.id},{_place_text(mark, datum)},{mark.sigma!r}" for mark in landmarks]
    if any(mark.size for mark in landmarks):
        header += ",size"
        rows = [f"{row},{mark.size or ''}" for row, mark in zip(rows, landmarks, strict=True)]
    write_text(path, [f"{line}\n" for line in (header, *rows)])


def _place_text(mark: Landmark, datum: Datum) -> str:
    if not datum:
        return f"{mark.x!r},{mark.y!r}"
    latitude, longitude = latitude_longitude(mark.x, mark.y, datum)
    return f"{latitude:.9f},{longitude:.9f}"


def _or_zero(value: float) -> float:
    return 0.0 if math.isnan(value) else value


def _table(path: Path) -> Table:
    if is_gpx(path):
        table = gpx_table(path, _IN_DEGREES, [WAYPOINTS])
        if len(table) > _MAX_LANDMARKS:
            raise InputError(
                f"{path}: there are more points than the limit of {_MAX_LANDMARKS:,}; give fewer"
            )
        return table
    if is_yaml(path):
        return yaml_table(path, _records, _LAYOUT, "landmark", _IN_DEGREES)
    return _text_table(path)


def _text_table(path: Path) -> Table:
    try:
        return read_table(path, _LAYOUT, _IN_DEGREES, most_rows=_MAX_LANDMARKS)
    except NoHeaderError:
        lines = enumerate(read_text(path).split("\n", 2 * _MAX_LANDMARKS), 1)
        rows = {number: line for number, line in lines if line.strip() and not line.lstrip().startswith("#")}
        if not rows or not _FIDUCIAL.fullmatch(next(iter(rows.values()))):
            raise
    if len(rows) > _MAX_LANDMARKS:
        raise InputError(f"{path}: there are more rows than the limit of {_MAX_LANDMARKS:,}; give fewer")
    table = Table(path, list(rows))
    for row, line in enumerate(rows.values()):
        if not _FIDUCIAL.fullmatch(line):
            raise table.error(
                row, "this is not a line of fiducial_slam's map, as the first is; mend or delete it"
            )
    # Its variance is a weight in no unit, so it gives no sigma.
    return fill_from_records(
        table, [dict(zip(("id", "x", "y"), line.split(), strict=False)) for line in rows.values()], _LAYOUT
    )


def _records(path: Path, data: Any) -> Sequence[Any]:
    """Read a list of records, parallel lists or a mapping by id, under any wrapping keys."""
    while isinstance(data, dict):
        if find_headings(list(data), X) or _has_list_of_latitudes(data):
            return _zipped(path, data)
        if data and all(key.lstrip("-").isdigit() for key in data):
            return [_keyed(key, value) for key, value in data.items()]
        inner = [key for key in data if key.casefold() == _LISTS[0]]
        inner = inner or [key for key in data if key.casefold() in _LISTS and not isinstance(data[key], str)]
        inner = inner or [key for key, value in data.items() if not isinstance(value, str)]
        if len(inner) != 1:
            break
        data = data[inner[0]]
    if not isinstance(data, list):
        forms = "a list of {id, x, y}, a mapping from whole-number ids to [x, y], or lists id, x and y"
        raise InputError(f"{path}: no landmarks were found; give {forms}")
    return data


def _has_list_of_latitudes(data: dict[str, Any]) -> bool:
    """A single latitude beside the landmarks is only a remark on the site."""
    values = list(data.values())
    return any(isinstance(values[heading.place], list) for heading in find_headings(list(data), LATITUDE))


def _zipped(path: Path, data: dict[str, Any]) -> list[dict[str, Any]]:
    labels = list(data)
    layout = _LAYOUT if find_headings(labels, X) else _IN_DEGREES
    used = [labels[heading.place] for column in layout for heading in find_headings(labels, column)]
    # One sigma, or one size, may serve all landmarks.
    shared = [labels[heading.place] for column in (SIGMA, _SIZE) for heading in find_headings(labels, column)]
    used = [key for key in used if isinstance(data[key], list) or key not in shared]
    lists = {key: data[key] if isinstance(data[key], list) else [data[key]] for key in used}
    if len({len(values) for values in lists.values()}) > 1:
        lengths = ", ".join(f"{key} has {len(values)}" for key, values in lists.items())
        raise InputError(f"{path}: the lists differ in length ({lengths}); give one value per landmark")
    return [data | dict(zip(lists, values, strict=True)) for values in zip(*lists.values(), strict=True)]


def _keyed(key: str, value: Any) -> Any:
    if isinstance(value, list) and len(value) in (2, 3):  # a third number is the height
        return {"id": key, "x": value[0], "y": value[1]}
    return {"id": key, **value} if isinstance(value, dict) else value
