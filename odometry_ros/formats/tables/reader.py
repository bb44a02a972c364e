"""The one reader of every CSV file: find the header and the delimiter, then cut the rows into cells."""

import csv
import re
from collections.abc import Sequence
from itertools import islice, pairwise, repeat
from pathlib import Path
from typing import NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.formats.tables.cells import Table, fill
from odometry_ros.formats.tables.columns import UNITS, Column, Heading, Quantity, find_headings, plain_unit
from odometry_ros.formats.text import read_text

Layout = Sequence[Column]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HASH = r"#(?!N/A|[A-Z/0]+[!?]|#+(?:[,;\t|]|$))"  # not a spreadsheet's #N/A, #DIV/0! or ####
_COMMENT = re.compile(rf'[ \t"]*(?:{_HASH}|#+\s*$|%|//|```)')
_DIGIT = re.compile(r"\d")
_HEADER_WITHIN = 200  # lines
_LONGEST_HEADER = 20_000  # characters


class NoHeaderError(InputError):
    """No line names the columns of any layout."""


class _Header(NamedTuple):
    line: int
    delimiter: str
    labels: list[str]
    headings: list[Heading]


def read_table(path: Path, *layouts: Layout, most_rows: int | None = None) -> Table:
    """Read a table by the first layout whose required columns it has. Other columns are passed over."""
    text = read_text(path).rstrip("\n")
    header = _find_header(path, text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN], layouts)
    check_unique(path, header.headings)
    line_count = text.count("\n") + 1
    if most_rows is not None and line_count > most_rows:
        _check_row_count(path, text, header, most_rows)
    body = text.split("\n")[header.line :]
    cells = _clean_cells(body, header)
    places: Sequence[int] = range(header.line + 1, line_count + 1)
    if cells is None:
        places, cells = _untidy_cells(path, body, header)
    width = len(header.labels)
    headings = header.headings
    if with_units := _with_units(headings, cells[:width]):
        headings = with_units
        places = places[1:]
        cells = cells[width:]
    columns: dict[Heading, Sequence[str]] = {heading: cells[heading.place :: width] for heading in headings}
    return fill(Table(path, places), columns, header.delimiter)


def _check_row_count(path: Path, text: str, header: _Header, most_rows: int) -> None:
    """Count the rows before any cell is cut, so that a huge file is refused at once."""
    lines = (line[0] for line in islice(re.finditer(r".*\n|.+", text), header.line, None))
    rows = (line for line in lines if _DIGIT.search(line) and not _COMMENT.match(line))
    if next(islice(rows, most_rows, None), None):
        raise InputError(f"{path}: there are more rows than the limit of {most_rows:,}; give fewer")


def _with_units(headings: list[Heading], first_row: list[str]) -> list[Heading] | None:
    """Give the headings the units in the first row. Return None if that is not a row of units."""
    if not first_row:
        return None
    units = [plain_unit(first_row[heading.place]) for heading in headings]
    if not any(units):
        return None
    completed = []
    for heading, unit in zip(headings, units, strict=True):
        if unit not in ("", "-", *UNITS.get(heading.column.quantity, ())):
            return None
        completed.append(heading._replace(unit=heading.unit or unit.strip("-")))
    return completed


def match_layout(labels: Sequence[str], layout: Layout) -> list[Heading] | None:
    found = [(column, find_headings(labels, column)) for column in layout]
    if any(column.required and not headings for column, headings in found):
        return None
    return [heading for _, headings in found for heading in headings]


def check_unique(path: Path, headings: Sequence[Heading]) -> None:
    for first, second in pairwise(headings):
        if first.column == second.column:
            both = f"'{first.label}' and '{second.label}' both mean {first.column.name}"
            raise InputError(f"{path}: {both}; rename or delete one")


def _find_header(path: Path, lines: list[str], layouts: Sequence[Layout]) -> _Header:
    """Find the last line before the data that names the columns, since a title may name them too."""
    header = None
    for number, line in enumerate(lines, 1):
        remark = _COMMENT.match(line)
        found = _as_header(number, line[:_LONGEST_HEADER], layouts)
        if found and not (remark and header and not _COMMENT.match(lines[header.line - 1])):
            header = found
        elif header and not remark and _DIGIT.search(line):
            break
    if header is None:
        wanted = " or ".join(",".join(key.name for key in layout if key.required) for layout in layouts)
        first = next((line.strip() for line in lines if line.strip()), "")
        seen = f"it begins '{first[:80]}'" if first else "the file is empty"
        raise NoHeaderError(
            f"{path}: no header names the columns {wanted} ({seen}); put one above the numbers"
        )
    return header


def _as_header(number: int, line: str, layouts: Sequence[Layout]) -> _Header | None:
    # numpy and MATLAB write the header as a comment; but a lone '#' may head the row numbers.
    line = re.sub(r"^\s*(#+|%|//)(?! *[,;|])\s*", "", line)
    for delimiter in _DELIMITERS:
        try:
            labels = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[].*?[)\]])?', line)
            labels = labels if delimiter == " " else _cut(line, delimiter)
        except csv.Error:
            continue
        for layout in layouts:
            if headings := match_layout(labels, layout):
                return _Header(number, delimiter, labels, headings)
    return None


def _cut(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _clean_cells(body: list[str], header: _Header) -> list[str] | None:
    """Cut the cells quickly if the file has nothing but full rows of numbers. Return None otherwise."""
    delimiter = header.delimiter
    width = len(header.labels)
    text = delimiter.join(body)
    if delimiter == " " or not text.isascii() or text.encode().translate(None, b"0123456789.,;\t|+-eEnaN "):
        return None
    counts = set(map(str.count, body, repeat(delimiter)))
    if counts - {width - 1} or not all(map(str.strip, body, repeat(" \t,;|-"))):
        return None
    return text.split(delimiter) if body else []


def _untidy_cells(path: Path, body: list[str], header: _Header) -> tuple[list[int], list[str]]:
    """Cut the cells row by row, and return the line number of each row with them."""
    width = len(header.labels)
    places = []
    cells = []
    lines = iter(enumerate(body, header.line + 1))
    for number, line in lines:
        if not line.strip(' \t,;|"-=:') or _COMMENT.match(line):
            continue
        # A quoted cell, such as a note, may run over several lines.
        is_open = bool(line.count('"') % 2 and re.search(rf'(^|{re.escape(header.delimiter)}) *"', line))
        while is_open and (following := next(lines, None)):
            _, next_line = following
            line = f"{line} {next_line}"
            is_open = next_line.count('"') % 2 == 0
            if len(line) > csv.field_size_limit():
                break
        if is_open:
            raise InputError(f"{path}, row {number}: a quotation mark is never closed; close or delete it")
        try:
            row = _cut(line, header.delimiter)
        except csv.Error as error:
            raise InputError(f"{path}, row {number}: {error}; mend the row") from None
        if row == header.labels:
            continue
        if "#" in line:
            row = _without_remark(row, header)
        if any(cell.strip() for cell in row[width:]) or (header.delimiter == " " and len(row) < width):
            advice = (
                "with decimal commas use semicolons" if header.delimiter == "," else "give one per column"
            )
            raise InputError(f"{path}, row {number}: {len(row)} cells stand under {width} names; {advice}")
        places.append(number)
        cells += row[:width] + [""] * (width - len(row))
    return places, cells


def _without_remark(row: list[str], header: _Header) -> list[str]:
    """A '#' in or after the last column begins a comment. In a name, such as 'Tag #3', it does not."""
    last = len(header.labels) - 1
    ends_in_text = any(one.place == last and one.column.quantity is Quantity.TEXT for one in header.headings)
    for place, cell in enumerate(row[last:], last):
        mark = r"#(?!\d)" if ends_in_text and place == last else _HASH
        kept, *remark = re.split(rf"(?:^|\s){mark}", cell, maxsplit=1)
        if remark:
            return [*row[:place], kept]
    return row
