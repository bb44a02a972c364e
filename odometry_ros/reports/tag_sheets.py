"""Tags to print, as a PDF of vector drawings. All lengths here are millimetres on the paper."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

from odometry_ros.core.errors import InputError
from odometry_ros.formats.outputs import replacing

PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4), "a3": (297.0, 420.0)}
_INCH = 25.4
_UNPRINTABLE = 5.0
_FOOTER = 32.0
_LABEL = 8.0
_NARROWEST = 40.0
_RULER = 150
_CELL = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


def write_sheets(path: Path, patterns: Mapping[int, Any], family: str, size: float, paper: str) -> int:
    """`patterns` are true for black cells, by id. `size` is the side of a tag. Returns the count of pages."""
    width, height = PAPERS[paper]
    cells = len(next(iter(patterns.values())))
    margin = size / cells  # a detector needs one white cell all round
    box = max(size + 2 * margin, _NARROWEST)
    columns = int((width - 2 * _UNPRINTABLE + 1e-6) / box) or int(box <= width)
    rows = int((height - _UNPRINTABLE - _FOOTER) / (box + _LABEL))
    if not (rows and columns):
        largest = int(width * cells / (cells + 2)) / 1000
        raise InputError(
            f"a tag of {size / 1000:g} m and its white margin do not fit on {paper} paper; "
            f"give a tag_size of at most {largest:g}{', or --paper a3' * (paper != 'a3')}"
        )
    ids = list(patterns)
    each_page = rows * columns
    pdf = BytesIO()  # matplotlib cannot close a file that it has failed to write
    with PdfPages(pdf, metadata={"Title": f"{family} tags of {size:g} mm"}) as document:
        for first in range(0, len(ids), each_page):
            figure = Figure(figsize=(width / _INCH, height / _INCH))
            axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
            axes.set_axis_off()
            spare = (height - _FOOTER - rows * (box + _LABEL) + _UNPRINTABLE) / 2
            for place, number in enumerate(ids[first : first + each_page]):
                row, column = divmod(place, columns)
                x, y = width / 2 + (column + 0.5 - columns / 2) * box, spare + row * (box + _LABEL) + box / 2
                _draw_tag(axes, patterns[number], (x - size / 2, y - size / 2), margin)
                label = f"id {number}   {family}   {size:g} mm"
                axes.text(x, y + box / 2 + 1, label, ha="center", va="top", fontsize=min(box / 6, 14))
            _draw_ruler(axes, (width - _RULER) / 2, height - _FOOTER + 8)
            document.savefig(figure)
    with replacing(path) as scratch:
        scratch.write_bytes(pdf.getvalue())
    return -(-len(ids) // each_page)


def _draw_tag(axes: Axes, pattern: Any, corner: tuple[float, float], cell: float) -> None:
    """Draw the tag as one shape, so that no hairline shows between two cells."""
    squares = [Outline(corner + cell * (_CELL + place), closed=True) for place in np.argwhere(pattern.T)]
    axes.add_patch(PathPatch(Outline.make_compound_path(*squares), facecolor="black", linewidth=0))


def _draw_ruler(axes: Axes, left: float, top: float) -> None:
    marks = np.arange(_RULER + 1)
    lengths = np.where(marks % 10 == 0, 5.0, np.where(marks % 5 == 0, 3.5, 2.0))
    axes.vlines(left + marks, top, top + lengths, color="black", linewidth=0.4)
    for mark in marks[::10]:
        axes.text(left + mark, top + 6, str(mark), ha="center", va="top", fontsize=7)
    advice = (
        f"Print at 100% (actual size). This ruler must be {_RULER} mm long. Keep the white round each tag."
    )
    axes.text(left + _RULER / 2, top + 11, advice, ha="center", va="top", fontsize=8)
