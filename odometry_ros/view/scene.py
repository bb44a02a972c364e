"""What the page shows, as named layers of JSON. One thread writes them, and another reads."""

import base64
import io
import itertools
import json
import math
from typing import Any

import numpy as np

from odometry_ros.mapping.grid import OCCUPIED, Grid
from odometry_ros.navigation.scanning.placed_scan import PlacedScan

_MOST_POINTS = 1000
_MOST_PIXELS = 1024
_MOST_NOTICES = 32


class Scene:
    def __init__(self) -> None:
        self._layers: dict[str, str] = {}
        self._notices: dict[int, str] = {}
        """The newest one for each browser."""
        self._numbers = itertools.count()

    def show(self, **layers: object) -> None:
        self._layers = self._layers | {name: json.dumps(_plain(value)) for name, value in layers.items()}

    def tell(self, browser: int, text: str, good: bool) -> None:
        """Give one browser a notice, as the answer to what its user did."""
        notice = json.dumps({"number": next(self._numbers), "text": text, "good": good})
        others = [(number, kept) for number, kept in self._notices.items() if number != browser]
        self._notices = dict([*others, (browser, notice)][-_MOST_NOTICES:])

    def clear(self) -> None:
        self._layers = {}

    def frame(self, time: float, known: dict[str, str], browser: int | None = None) -> str:
        """The layers that differ from those that a browser knows. `known` is brought up to date."""
        layers = self._layers
        if browser is not None and (notice := self._notices.get(browser)):
            layers = layers | {"notice": notice}
        news = {name: text for name, text in layers.items() if known.get(name) != text}
        known.update(news)
        return "{" + ",".join(f'"{name}":{text}' for name, text in {"time": time, **news}.items()) + "}"


def thinned(items: Any) -> Any:
    """An even sample that keeps the last item."""
    return items[::-1][:: math.ceil(len(items) / _MOST_POINTS) or 1][::-1]


def scan_layer(placed: PlacedScan) -> Any:
    """Return where the beams ended, as rows of x and y."""
    hits = placed.scan.hits()
    starts, directions = placed.beams()
    points = thinned(starts[hits] + placed.scan.ranges[hits] * directions[hits])
    return np.column_stack([points.real, points.imag])


def grid_layer(grid: Grid) -> dict[str, object]:
    """A PNG whose first row lies at the origin. Where cells must be merged, an obstacle wins."""
    from PIL import Image

    cells = grid.cells
    step = math.ceil(max(grid.cells.shape) / _MOST_PIXELS)
    for axis in (0, 1):
        cells = np.maximum.reduceat(cells, range(0, cells.shape[axis], step), axis)
    kinds = (cells >= 0).astype(np.uint8) + (cells >= OCCUPIED)  # unknown, free, occupied
    image = Image.frombytes("P", kinds.shape[::-1], kinds.tobytes())
    file = io.BytesIO()
    image.putpalette([0, 0, 0, 255, 255, 255, 51, 65, 85])
    image.save(file, "PNG", compress_level=1, transparency=0)
    rows, columns = (np.flatnonzero((cells >= OCCUPIED).any(axis)) for axis in (1, 0))
    corners = [complex(x, y) for x in columns[[0, -1]] for y in rows[[0, -1]]] if len(rows) else []
    return {
        "origin": grid.origin,
        "resolution": f"{grid.resolution * step:.9g}",  # as text, since numbers are rounded
        "png": base64.b64encode(file.getvalue()).decode(),
        "corners": [(at.real, at.imag) for at in grid.to_points(step * np.array(corners))],
    }


def _plain(value: Any) -> Any:
    """A tenth of a millimetre is fine enough to draw, and JSON has no NaN."""
    if isinstance(value, np.ndarray):
        return np.nan_to_num(value.round(3)).tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    return value
