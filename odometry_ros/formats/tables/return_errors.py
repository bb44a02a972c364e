"""UMBmark's table: direction, x, y, and optional yaw and side."""

import math
import re
from pathlib import Path

from odometry_ros.calibration.umbmark import SquareRun
from odometry_ros.core.errors import InputError
from odometry_ros.formats.outputs import write_text
from odometry_ros.formats.tables.columns import YAW, Column, Quantity, X, Y
from odometry_ros.formats.tables.reader import read_table
from odometry_ros.formats.text import read_text

_LAYOUT = (
    Column("direction", Quantity.TEXT, ("dir",)),
    X._replace(synonyms=("ex", "dx", "εx", "error_x", "x_error")),
    Y._replace(synonyms=("ey", "dy", "εy", "error_y", "y_error")),
    YAW._replace(quantity=Quantity.DIRECTION, synonyms=(*YAW.synonyms, "εθ")).optional(),
    Column("side", Quantity.LENGTH).optional(),
)
_DIRECTIONS = {
    **dict.fromkeys(("cw", "clockwise"), "cw"),
    **dict.fromkeys(("ccw", "acw", "counterclockwise", "anticlockwise"), "ccw"),
}
_HEADER = "direction,x,y,yaw,side"


def read_return_errors(path: Path, side: float) -> list[SquareRun]:
    """Refuses runs that cannot be of squares with this side."""
    table = read_table(path, _LAYOUT)
    runs = []
    for row, (word, x, y, yaw, driven) in enumerate(table.rows("direction", "x", "y", "yaw", "side")):
        direction = _DIRECTIONS.get(re.sub(r"[\s_-]", "", word.casefold()))
        if direction is None:
            raise table.error(row, f"direction is '{word[:40]}'; give cw or ccw")
        if abs(driven - side) > 1e-3 * side:
            raise table.error(
                row, f"this square's side was {driven:g} m, not {side:g} m; give that side, or another file"
            )
        if math.hypot(x, y) > 2 * side:
            raise table.error(
                row, f"the error is larger than the {side:g} m square; give metres, or write 'x (mm),y (mm)'"
            )
        runs.append(SquareRun(direction, x, y, yaw))
    return runs


def open_return_errors(path: Path, side: float) -> list[SquareRun]:
    """The runs so far in a file that is to be added to. A missing one is made, to prove that it can be."""
    if not path.exists():
        _write(path, _HEADER)
    runs = read_return_errors(path, side)
    if _HEADER not in read_text(path).split("\n"):
        raise InputError(f"{path}: runs can be added only under the header {_HEADER}; give another file")
    return runs


def add_return_error(path: Path, run: SquareRun, side: float) -> None:
    """What stands in the file stays, remarks included."""
    yaw = "" if math.isnan(run.yaw) else f"{run.yaw:.6f}"
    before = read_text(path).rstrip("\n") if path.exists() else _HEADER
    _write(path, f"{before}\n{run.direction},{run.x:.6f},{run.y:.6f},{yaw},{side:g}")


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, text + "\n")
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); mend that, or give another") from None
