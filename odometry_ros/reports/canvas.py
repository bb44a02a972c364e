"""What all pictures share. Figures are made without pyplot, so they need no display and keep no state."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from odometry_ros.mapping.grid import OCCUPIED, Grid
from odometry_ros.offline.metrics import Array

BLUE, ORANGE, GREEN, RED, PURPLE = "#1668c7", "#e08a1e", "#1d9a6c", "#d1343e", "#8e5bb5"
INK, GREY, PALE = "#1d2630", "#7b8794", "#e8ecf0"
WIDTH = 9.5  # inches

_COLUMNS_WHEN_WRAPPED = 6
_MOST_POINTS = 6000
_MOST_PIXELS = 800
_BUCKETS = 700  # about one for each pixel


def panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    """One above the other, on the same x axis."""
    figure = Figure(figsize=(WIDTH, height), constrained_layout=True)
    stack = list(figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0])
    for axes in stack:
        style(axes)
    return figure, stack


def style(axes: Axes) -> None:
    axes.grid(color=PALE, linewidth=0.8)
    axes.set_axisbelow(True)
    axes.tick_params(colors=GREY, labelcolor=INK, labelsize=9, length=0)
    for spine in axes.spines.values():
        spine.set_color(PALE)


def floor_plan(subject: Array) -> tuple[Figure, Axes]:
    """Equal scales, framed on the subject's x and y. What else is drawn may run off the edge."""
    low, high = subject[:, :2].min(axis=0), subject[:, :2].max(axis=0)
    size = high - low + 0.16 * max(*(high - low), 0.1)
    height = float(np.clip(size[1] / size[0], 0.4, 0.8))
    half = max(size[0], size[1] / height) * np.array([0.5, height / 2])
    figure, (axes,) = panels(1, (WIDTH - 0.7) * height + 0.9)
    left, bottom = (low + high) / 2 - half
    right, top = (low + high) / 2 + half
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    return figure, axes


def draw_grid(axes: Axes, grid: Grid, walls: str = INK) -> None:
    # A pixel takes the darkest of its cells, so that no thin wall is lost.
    shades = (grid.cells < 0) + np.int8(2) * (grid.cells >= OCCUPIED)
    step = max(grid.cells.shape) // _MOST_PIXELS + 1
    for axis in (0, 1):
        shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], step), axis)
    placing = Affine2D().scale(step * grid.resolution).rotate(grid.origin.yaw).translate(*grid.origin[:2])
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    axes.imshow(
        shades,
        cmap=ListedColormap(["white", PALE, walls]),
        vmin=0,
        vmax=2,
        origin="lower",
        interpolation="nearest",
        extent=(0, shades.shape[1], 0, shades.shape[0]),
        transform=placing + axes.transData,
    )
    axes.set(**limits)
    axes.grid(False)  # its lines would hide thin walls


def legend_above(axes: Axes, most_columns: int = 7) -> int:
    """Return how many rows the legend has."""
    count = len(axes.get_legend_handles_labels()[0])
    rows = 1 if count <= most_columns else math.ceil(count / min(most_columns, _COLUMNS_WHEN_WRAPPED))
    if count:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncol=math.ceil(count / rows),
            frameon=False,
            fontsize=9,
            borderaxespad=0.2,
        )
    return rows


def thinned(rows: Array) -> Array:
    """Evenly chosen rows, the first and last among them."""
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_POINTS)).round().astype(int)]


def outline(times: Array, values: Array) -> tuple[Array, Array]:
    """Fewer points that keep each pixel's least and greatest value, so that no spike is lost."""
    if len(times) <= 2 * _BUCKETS:
        return times, values
    starts = np.linspace(0, len(times), _BUCKETS, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(times[starts], 2), extremes.ravel()


def ceiling(times: Array, values: Array) -> tuple[Array, Array]:
    """Fewer points that keep each pixel's greatest value."""
    if len(times) <= 2 * _BUCKETS:
        return times, values
    times, values = outline(times, values)
    return times[1::2], values[1::2]
