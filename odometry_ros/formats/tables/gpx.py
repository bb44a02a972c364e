"""GPX files: their points as a table, so that they get the same checks as CSV rows, and a track as one."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path
from xml.etree import ElementTree

from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum, latitude_longitude
from odometry_ros.core.records import SECOND, Estimate
from odometry_ros.formats.outputs import write_text
from odometry_ros.formats.tables.cells import Table
from odometry_ros.formats.tables.columns import ID, TIME
from odometry_ros.formats.tables.reader import Layout
from odometry_ros.formats.tables.yaml_records import fill_from_records
from odometry_ros.formats.text import read_text

ROUTE, TRACK, WAYPOINTS = "rtept", "trkpt", "wpt"
"""The kinds of point, by their names in a file."""

_MAX_BYTES = 64 << 20
_PERIOD = SECOND // 10
_TIME = re.compile(r"(.*:\d\d:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)?")
_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx version="1.1" creator="odometry-ros" xmlns="http://www.topografix.com/GPX/1/1">\n<trk><trkseg>\n'
)
_CLOSING = "</trkseg></trk>\n</gpx>\n"


def is_gpx(path: Path) -> bool:
    return path.suffix.lower() == ".gpx"


def gpx_table(path: Path, layout: Layout, kinds: Sequence[str]) -> Table:
    """Read the points of the first of these kinds that the file has. A point's name is also its id."""
    root = _parse(path)
    found = (root.findall(f".//{{*}}{kind}") for kind in kinds)
    points = next((each for each in found if each), None)
    if points is None:
        raise InputError(f"{path}: there are no points; give a GPX file with {' or '.join(kinds)} elements")
    names = {column.name for column in layout}
    # Times put several tracks in order. Without them, nothing says how one leads to the next.
    if TIME.name not in names:
        _check_one_line(path, root, points[0].tag)
    table = Table(path, range(1, len(points) + 1), "point")
    records = []
    for row, point in enumerate(points):
        name = point.findtext("{*}name", "").strip()
        record = {"latitude": point.get("lat", ""), "longitude": point.get("lon", ""), "name": name}
        if ID.name in names:
            record[ID.name] = _id_in(name, table, row)
        if TIME.name in names:
            record[TIME.name] = _unix_time(point.findtext("{*}time", "").strip(), table, row)
        records.append(record)
    return fill_from_records(table, records, layout)


def write_track(path: Path, estimates: Sequence[Estimate], datum: Datum) -> None:
    """Write at most ten points a second, since map viewers choke on more."""
    points = (_point(estimate, datum) for estimate in _thinned(estimates))
    write_text(path, [_OPENING, *points, _CLOSING])


def is_own_track(path: Path) -> bool:
    """Tell whether an earlier run wrote this file. Any other file of that name is the user's."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_OPENING)) == _OPENING.encode()


def _parse(path: Path) -> ElementTree.Element:
    text = read_text(path, _MAX_BYTES).lstrip()
    if "<!DOCTYPE" in text:  # only there can entities be declared, which may expand without bound
        raise InputError(f"{path}: a GPX file has no DOCTYPE; delete it")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid GPX ({error}); mend that, or export the file again") from None


def _check_one_line(path: Path, root: ElementTree.Element, point_tag: str) -> None:
    lines = [child for child in root if child.find(f".//{point_tag}") is not None]
    if len(lines) > 1:
        raise InputError(f"{path}: there are {len(lines)} routes or tracks; give each a file of its own")


def _id_in(name: str, table: Table, row: int) -> str:
    numbers: list[str] = re.findall(r"\d+", name)
    if len(numbers) != 1:
        raise table.error(row, f"its name is '{name[:40]}'; put the landmark's id in it, as in 'Tag 7'")
    return numbers[0]


def _unix_time(text: str, table: Table, row: int) -> str:
    """GPX times are in UTC, unless they say otherwise."""
    parts = _TIME.fullmatch(text)
    whole, fraction, zone = parts.groups("") if parts else ("", "", "")
    try:
        moment = datetime.strptime(whole + (zone or "Z"), "%Y-%m-%dT%H:%M:%S%z")
    except ValueError:
        raise table.error(row, f"its time is '{text[:40]}'; give one such as 2025-06-01T12:00:00Z") from None
    return f"{moment.timestamp():.0f}{fraction}"


def _thinned(estimates: Iterable[Estimate]) -> Iterator[Estimate]:
    """Yield the last estimate too."""
    due = None
    skipped = None
    for estimate in estimates:
        skipped = estimate
        if due is None or estimate.stamp >= due:
            due = estimate.stamp + _PERIOD
            skipped = None
            yield estimate
    if skipped:
        yield skipped


def _point(estimate: Estimate, datum: Datum) -> str:
    latitude, longitude = latitude_longitude(estimate.pose.x, estimate.pose.y, datum)
    moment = datetime.fromtimestamp(0, timezone.utc) + timedelta(microseconds=estimate.stamp // 1000)
    time = moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return f'<trkpt lat="{latitude:.9f}" lon="{longitude:.9f}"><time>{time}</time></trkpt>\n'
