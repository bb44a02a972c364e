"""The frame of every report: one HTML file that needs nothing else."""

import math
from base64 import b64encode
from collections.abc import Mapping, Sequence
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from odometry_ros.formats.outputs import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Headline(NamedTuple):
    label: str
    value: str
    remark: str = ""


class Picture(NamedTuple):
    figure: "Figure"
    description: str
    """This describes the picture for those who cannot see it."""


class PageTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    """The columns that align right."""


class Section(NamedTuple):
    heading: str
    blocks: Sequence[str | Picture | PageTable | list[str]]
    """Text is a paragraph, and a list is bullet points."""


class Banner(NamedTuple):
    """Did it work, and if not, what is to be mended?"""

    verdict: str
    sentence: str
    problems: Sequence[Mapping[str, str]]


class Page(NamedTuple):
    title: str
    subtitle: str
    headlines: Sequence[Headline]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    banner: Banner | None = None


def write_page(path: Path, page: Page) -> None:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["drawings"] = _drawings
    template = files("odometry_ros.reports").joinpath("page.html").read_text(encoding="utf-8")
    write_text(path, environment.from_string(template).render(page=page))


def length_text(metres: float) -> str:
    if abs(metres) < 0.002:
        return f"{metres * 1000:.1f} mm"
    if abs(metres) < 0.9995:
        return f"{metres * 100:.1f} cm"
    return f"{metres:.2f} m" if abs(metres) < 99.995 else f"{metres:,.0f} m"


def angle_text(radians: float) -> str:
    return f"{math.degrees(radians):.2f}°"


def duration_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 2:
        return f"{seconds:.1f} s"
    return f"{minutes} min {rest} s" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"


def share_text(share: float) -> str:
    """Rounding never turns a few into none, or most into all."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _drawings(figure: "Figure") -> tuple[str, str]:
    """Return the figure for a wide screen, and for a phone. It is left in the second form."""
    from odometry_ros.reports.narrowing import narrow

    wide = _embedded(figure)
    narrow(figure)
    return wide, _embedded(figure)


def _embedded(figure: "Figure") -> str:
    import matplotlib

    drawing = BytesIO()
    # Dropping detail finer than a pixel keeps a long log's page small.
    with matplotlib.rc_context({"svg.hashsalt": "report", "path.simplify_threshold": 0.3}):
        figure.savefig(drawing, format="svg", dpi=120, metadata={"Date": None})
    return "data:image/svg+xml;base64," + b64encode(drawing.getvalue()).decode()
