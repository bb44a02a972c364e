"""Pictures over time: errors against their bounds, status and innovations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from odometry_ros.core.records import SECOND, Decision, Outcome, Status
from odometry_ros.offline.metrics import Array, TrackArrays
from odometry_ros.reports.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    ceiling,
    legend_above,
    outline,
    panels,
)

_SIGMAS_95 = 1.96
_TIME = "time since the recording began (s)"
_STATUS_COLOURS = {
    Status.TRACKING: GREEN,
    Status.DEAD_RECKONING: ORANGE,
    Status.WAITING: GREY,
    Status.LOST: RED,
}


def error_figure(track: TrackArrays, start: int) -> Figure:
    """With no truth, only the bounds are drawn."""
    figure, stack = panels(3, 5.4)
    times = track.times + (track.start - start) / SECOND
    scales = np.array([100.0, 100.0, 180 / np.pi])
    errors = track.errors(track.poses) * scales
    bounds = _SIGMAS_95 * np.sqrt(np.abs(np.diagonal(track.covariances, axis1=1, axis2=2))) * scales
    for axes, label, error, bound in zip(
        stack, ("x (cm)", "y (cm)", "heading (°)"), errors.T, bounds.T, strict=True
    ):
        when, height = ceiling(times, bound)
        axes.fill_between(when, -height, height, color=BLUE, alpha=0.2, linewidth=0, label="95% bound")
        if track.scored.any():
            axes.plot(*outline(times, error), color=INK, linewidth=0.7, label="estimate minus truth")
        # The bound of a lost robot is as wide as the map, and would flatten all the rest.
        if track.lost.any() and (reach := np.fmax(bound, np.abs(error))[~track.lost].max(initial=0.0)):
            axes.set_ylim(-1.1 * reach, 1.1 * reach)
        axes.set_ylabel(label)
        axes.margins(x=0)
    stack[-1].set_xlabel(_TIME)
    legend_above(stack[0])
    return figure


def status_figure(spans: Sequence[tuple[Status, int, int]], start: int) -> Figure:
    figure, (axes,) = panels(1, 1.15)
    for status, colour in _STATUS_COLOURS.items():
        bars = [
            ((begin - start) / SECOND, (end - begin) / SECOND) for kind, begin, end in spans if kind is status
        ]
        if bars:
            axes.broken_barh(bars, (0, 1), color=colour, linewidth=0, label=status.value)
    axes.set(yticks=[], xlabel=_TIME)
    axes.margins(0)
    legend_above(axes)
    return figure


def innovation_figure(decisions: Sequence[Decision], labels: Sequence[str], start: int) -> Figure:
    """Scaled to the measurements that were used. Refused ones beyond that sit on the edge."""
    times = np.array([decision.stamp - start for decision in decisions]) / SECOND
    used = np.array([decision.outcome is Outcome.USED for decision in decisions])
    kinds = {}
    for label, errors in zip(labels, np.array([decision.errors for decision in decisions]).T, strict=True):
        name, _, unit = label.partition(" (")
        unit, factor = {"m)": ("cm)", 100), "rad)": ("°)", np.degrees(1))}.get(unit, (unit, 1))
        kinds[f"{name} ({unit}".removesuffix(" (")] = factor * errors
    measured = {label: errors for label, errors in kinds.items() if np.isfinite(errors).any()}
    figure, stack = panels(len(measured), 0.7 + 1.8 * len(measured))
    for axes, (label, errors) in zip(stack, measured.items(), strict=True):
        limit = _limit(errors[used] if np.isfinite(errors[used]).any() else errors)
        shown = np.clip(errors, -limit, limit)
        faint = float(np.clip(40 / np.sqrt(len(times)), 0.15, 0.8))
        axes.scatter(times[used], shown[used], 5, BLUE, alpha=faint, linewidths=0, rasterized=True)
        axes.scatter([], [], 12, BLUE, linewidths=0, label="used")
        if np.isfinite(errors[~used]).any():
            axes.scatter(
                times[~used],
                shown[~used],
                12,
                RED,
                marker="x",
                linewidths=0.7,
                label="refused",
                rasterized=True,
            )
        axes.set(ylabel=label, ylim=(-1.06 * limit, 1.06 * limit))
        axes.margins(x=0.005)
    stack[-1].set_xlabel(_TIME)
    legend_above(stack[0])
    return figure


def _limit(errors: Array) -> float:
    return max(1.5 * float(np.nanpercentile(np.abs(errors), 99.5)), 0.01)
