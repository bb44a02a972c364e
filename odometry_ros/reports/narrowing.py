"""Lay a figure out anew for a phone. Merely scaled down, its letters would be four pixels high."""

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from odometry_ros.reports.canvas import legend_above

# On a screen of 360 pixels, a point of a figure this wide is more than a pixel.
_WIDTH = 3.8  # inches
_LEGEND_COLUMNS = 2
# So many inches are taken by a row of the legend, and by the labels of an axis.
_LEGEND_ROW = 0.19
_LABELS = 0.65
_STACKED_HEIGHT = 3.4  # inches


def narrow(figure: Figure) -> None:
    """Change the figure in place. Its letters keep their size, and its plots give way."""
    first = figure.axes[0]
    height = figure.get_figheight()
    layout = first.get_gridspec()
    if layout and layout.ncols > 1:
        _stack(figure)
        height = _STACKED_HEIGHT * len(figure.axes)
    elif first.get_aspect() != "auto":
        height = (_WIDTH - _LABELS) * first.get_data_ratio() + _LABELS
    with rc_context({"legend.columnspacing": 0.8, "legend.handlelength": 1.3}):
        legend_rows = sum(legend_above(axes, _LEGEND_COLUMNS) for axes in figure.axes if axes.get_legend())
    for axes in figure.axes:
        _slant_long_labels(axes)
    figure.set_size_inches(_WIDTH, height + _LEGEND_ROW * legend_rows)


def _stack(figure: Figure) -> None:
    """Put plots that stand side by side one above the other."""
    rows = figure.add_gridspec(len(figure.axes), 1)
    for row, axes in enumerate(figure.axes):
        axes.set_subplotspec(rows[row])


def _slant_long_labels(axes: Axes) -> None:
    """Numbers thin themselves out, but the names of bars do not."""
    if axes.containers:
        axes.tick_params(axis="x", labelrotation=40)
