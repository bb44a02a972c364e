"""Turn the text in a table's cells into checked numbers in SI units."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.errors import InputError
from odometry_ros.core.records import SECOND
from odometry_ros.formats.tables.columns import LATITUDE, UNITS, Heading, Quantity

_GAPS = {"", "-", "na", "n/a", "#n/a", "null", "none", "~", ".nan"}
_MAYBE_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}([.,]\d{3})+\s*")
_LARGEST = 1e12
_LATEST = 4.6e9  # seconds; the difference of any two stamps then fits 64 bits
_ONE_TURN = math.tau + 0.02  # with room for rounding


@dataclass
class Table:
    """Times are integer nanoseconds, other numbers floats. A gap is NaN."""

    path: Path
    places: Sequence[int]
    """Where each row stands in the file."""
    place_name: str = "row"
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """What the header says of each numeric column. It is empty where it names no unit."""

    def __len__(self) -> int:
        return len(self.places)

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """A column that the file lacks is all gaps."""
        absent = np.full(len(self), math.nan)
        return zip(*(self.columns.get(name, absent).tolist() for name in names), strict=True)

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, {self.place_name} {self.places[row]}: {problem}")


def fill(table: Table, cells: dict[Heading, Sequence[str]], delimiter: str = "") -> Table:
    numeric = {key: texts for key, texts in cells.items() if key.column.quantity is not Quantity.TEXT}
    commas = _has_decimal_commas(table, numeric, delimiter)
    for heading, texts in cells.items():
        if heading not in numeric:
            table.columns[heading.column.name] = np.array([text.strip() for text in texts], dtype=object)
            continue
        texts = [text.replace(",", ".") for text in texts] if commas else texts
        scale = _scale(table, heading)
        values = _numbers(table, heading, texts, scale)
        if heading.column.quantity is Quantity.TIME:
            values = _stamps(texts, values, scale)
        table.columns[heading.column.name] = values
        table.units[heading.column.name] = heading.unit
    return table


def _stamps(texts: Sequence[str], seconds: NDArray[np.float64], scale: float) -> NDArray[np.int64]:
    """Exact to the nanosecond. A float keeps up to 15 digits exactly, and is much quicker than a Decimal."""
    microseconds = np.rint(seconds * 1e6)
    if max(map(len, texts), default=0) <= 16 and scale == 1 and (microseconds / 1e6 == seconds).all():
        return microseconds.astype(np.int64) * 1000
    tick = round(scale * SECOND)
    return np.array([round(Decimal(text) * tick) for text in texts], dtype=np.int64)


def _has_decimal_commas(table: Table, cells: dict[Heading, Sequence[str]], delimiter: str) -> bool:
    """Refuses a file in which a point or a comma might as well separate thousands."""
    has_commas = any("," in "".join(texts) for texts in cells.values())
    in_small_units = delimiter == ";" and any(_scale(table, heading) <= 0.001 for heading in cells)
    if not has_commas and not in_small_units:
        return False
    points, commas = (
        [(row, text) for texts in cells.values() for row, text in enumerate(texts) if mark in text]
        for mark in ".,"
    )
    advice = "write all numbers with one decimal mark and no thousands separator"
    if points and commas:
        row, text = min(points, commas, key=len)[0]
        raise table.error(row, f"'{text.strip()}' is ambiguous, as numbers have points and commas; {advice}")
    doubtful = points or ([] if delimiter == ";" else commas)
    if doubtful and all(_MAYBE_THOUSANDS.fullmatch(text) for _, text in doubtful):
        row, text = doubtful[0]
        raise table.error(row, f"'{text.strip()}' may hold decimals or thousands; {advice}")
    return has_commas


def _scale(table: Table, heading: Heading) -> float:
    units = UNITS.get(heading.column.quantity)
    if units is None or not heading.unit:
        return 1.0
    if heading.unit not in units:
        usual = heading.column.quantity.value.partition(",")[0]
        raise InputError(f"{table.path}: the unit of '{heading.label}' is not known; give it in {usual}")
    return units[heading.unit]


def _numbers(table: Table, heading: Heading, texts: Sequence[str], scale: float) -> NDArray[Any]:
    name = heading.column.name
    quantity = heading.column.quantity

    def refuse(wrong: NDArray[np.bool_], problem: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            cell = f"'{texts[row].strip()[:40]}'" if texts[row].strip() else "empty"
            raise table.error(row, f"{name} is {cell}{problem}")

    try:
        values = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        parsed = [_number(text) for text in texts]
        unreadable = np.array([value is None for value in parsed])
        if quantity is Quantity.COORDINATE:
            refuse(unreadable, "; give decimal degrees, negative to the south and west, as in -33.8568")
        refuse(unreadable, "; give a plain number, with units in the header")
        values = np.array(parsed, dtype=float)
    finite = np.isfinite(values)
    if not heading.column.gaps:
        refuse(~finite, "; give a number, or delete the row")
    if quantity is Quantity.DURATION:
        refuse(np.isinf(values), "; give a finite number of seconds")
    with np.errstate(over="ignore"):
        values = np.where(finite, values * scale, math.nan)
    size = np.abs(values)
    degrees = f", which can only be degrees; give radians, or call the column '{name} (deg)'"
    if quantity is Quantity.TIME:
        advice = f"name the unit, as in '{name} (ms)' or '{name} (ns)'"
        refuse(size > _LATEST, f", too large for seconds; {advice}")
    refuse(size > _LARGEST, f"; give a number below {_LARGEST:g}")
    if quantity is Quantity.ID:
        refuse(finite & (values != np.round(values)), "; give a whole number")
    elif quantity is Quantity.COORDINATE:
        limit = 90 if name == LATITUDE.name else 360
        refuse(size > limit, f", which is beyond {limit}; give decimal degrees, each in its own column")
    elif quantity is Quantity.DIRECTION and not heading.unit:
        refuse(size > _ONE_TURN, degrees)
    elif quantity is Quantity.HEADING and not heading.unit:
        # Radians that count on past a turn get there in small steps.
        refuse((size > _ONE_TURN) & (np.abs(np.diff(values, prepend=values[:1])) > _ONE_TURN), degrees)
    return values


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return math.nan if text.strip().casefold() in _GAPS else None
