"""A table from the records in a YAML or JSON file, so that they get the same checks as CSV rows."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.formats.tables.cells import Table, fill
from odometry_ros.formats.tables.reader import Layout, check_unique, match_layout
from odometry_ros.formats.text import read_yaml

_PLACES = ("pose", "transform", "position", "translation")
_TURNS = ("orientation", "rotation")


def is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml", ".json")


def yaml_table(
    path: Path, find: Callable[[Path, Any], Sequence[Any]], layout: Layout, noun: str, *others: Layout
) -> Table:
    """`find` picks the records out of the file's data. `noun` is what one record is.

    The other layouts are tried if the records do not have the first.
    """
    records = find(path, read_yaml(path, typed=False))
    table = Table(path, range(1, len(records) + 1), noun)
    example = ", ".join(f"{column.name}: {n}" for n, column in enumerate(layout, 1) if column.required)
    for row, record in enumerate(records):
        if not isinstance(record, dict):
            raise table.error(row, f"this is not a record; write it as {{{example}}}")
        if any(key.isdigit() for key in record):
            raise table.error(row, "a comma cuts a number in two; write decimals with a point")
    return fill_from_records(table, [_flat(record) for record in records], layout, *others)


def fill_from_records(
    table: Table, records: Sequence[dict[str, Any]], layout: Layout, *others: Layout
) -> Table:
    if not records:
        return table
    labels = list(dict.fromkeys(key for record in records for key in record))
    matches = (match_layout(labels, each) for each in (layout, *others))
    headings = next((match for match in matches if match), None)
    if headings is None:
        have = ", ".join(labels)[:80]
        wanted = ", ".join(column.name for column in layout if column.required)
        raise InputError(f"{table.path}: the {table.place_name}s have {have}; give each {wanted}")
    check_unique(table.path, headings)
    return fill(table, {key: [str(one.get(labels[key.place], "")) for one in records] for key in headings})


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """With x, y and yaw taken out of a nested pose, as other tools write it."""
    flat = {key.casefold(): value for key, value in record.items()}
    for key in _PLACES if "x" not in flat else ():
        inner = flat.get(key)
        if isinstance(inner, dict):
            flat = _flat(inner) | flat
        elif isinstance(inner, list) and len(inner) in (2, 3):
            flat = {"x": inner[0], "y": inner[1]} | flat
    for key in _TURNS:
        if isinstance(flat.get(key), dict | list):
            flat = {"yaw": _yaw(flat.pop(key))} | flat
    return flat


def _yaw(turn: Any) -> str:
    """Return a quaternion's yaw. As a list, w comes first, as RViz's Nav2 panel writes it."""
    with suppress(KeyError, TypeError, ValueError):
        w, x, y, z = map(float, [turn[name] for name in "wxyz"] if isinstance(turn, dict) else turn)
        return repr(math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z))
    return "no quaternion of w, x, y and z"
