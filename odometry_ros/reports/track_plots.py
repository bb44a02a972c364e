"""Pictures from above: a run's track, and a smoothed route. `figure.savefig` makes a PNG of either."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import SECOND, Landmark, Wall
from odometry_ros.mapping.grid import Grid
from odometry_ros.offline.metrics import Array, TrackArrays, as_array, step_lengths
from odometry_ros.reports.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    draw_grid,
    floor_plan,
    legend_above,
    thinned,
)
from odometry_ros.reports.world_plots import draw_people, draw_walls

_ELLIPSES = 40
_MOST_LABELS = 60
_ID_STYLE: dict[str, Any] = {"fontsize": 8, "color": INK, "ha": "center", "va": "center", "zorder": 9}


def track_figure(
    track: TrackArrays,
    landmarks: Sequence[Landmark] = (),
    plans: Mapping[str, Sequence[Pose]] | None = None,
    walls: Sequence[Wall] = (),
    fixes: Sequence[tuple[float, float]] = (),
    scans: Sequence[tuple[int, Any]] = (),
    grid: Grid | None = None,
    people: Sequence[Sequence[Pose]] = (),
    closures: Sequence[tuple[Pose, Pose]] = (),
) -> Figure:
    """`scans` are stamps, each with its returns as x + iy in the base frame. `people` are their routes."""
    routes = {label: as_array(poses) for label, poses in (plans or {}).items() if poses}
    marks = np.array([(mark.x, mark.y) for mark in landmarks]).reshape(-1, 2)
    subject = np.vstack([rows[:, :2] for rows in (track.poses, track.truth[track.scored], *routes.values())])
    ellipses = _ellipses(track)
    rims = [np.add(one.center, side * one.width / 2) for one in ellipses for side in (-1, 1)]
    extras = np.vstack([track.dead_reckoning[:, :2], *rims])
    context = np.vstack([_near(marks, subject, 1.5), _near(extras, subject, 0.15)])
    returns = _placed_returns(track, scans)
    # A few beams go out of a door or a window, and must not shrink the room.
    room = np.percentile(returns, [1, 99], axis=0) if len(returns) else returns
    ends = np.vstack([np.reshape(walls, (-1, 2)), room])
    figure, axes = floor_plan(np.vstack([subject, context, _near(ends, subject, 1.5)]))
    if grid:
        draw_grid(axes, grid, GREY)
    draw_walls(axes, walls)
    draw_people(axes, people)
    dots: dict[str, Any] = {"color": PURPLE, "markeredgewidth": 0, "rasterized": True}
    if fixes:
        axes.plot(*np.transpose(fixes), ".", markersize=5, alpha=0.6, label="fixes", **dots)
    if len(returns):
        axes.plot(*returns.T, ".", markersize=1.5, alpha=0.4, **dots)
        axes.plot([], [], ".", color=PURPLE, label="scans")
    _draw_estimate(axes, track)
    _draw_ellipses(axes, ellipses)
    if track.scored.any():
        true = thinned(track.truth[track.scored])
        axes.plot(*true[:, :2].T, color=GREEN, linewidth=3.2, alpha=0.4, label="truth", zorder=3)
    if not np.allclose(track.dead_reckoning[:, :2], track.poses[:, :2], atol=1e-3):
        drift = thinned(track.dead_reckoning)
        axes.plot(*drift[:, :2].T, color=ORANGE, linewidth=1.0, alpha=0.8, label="odometry alone", zorder=2)
        axes.plot(*drift[-1, :2], "s", color=ORANGE, markersize=6)
    for (label, route), (colour, dashes) in zip(routes.items(), cycle([(GREY, ":"), (PURPLE, "--")])):
        axes.plot(*thinned(route)[:, :2].T, dashes, color=colour, linewidth=1.1, label=label, zorder=4)
    for index, (start, end) in enumerate(closures):
        label = "" if index else "loop closures"
        axes.plot([start.x, end.x], [start.y, end.y], ".-", color=RED, linewidth=0.8, label=label, zorder=5)
    if landmarks:
        size = 6 if len(marks) <= _MOST_LABELS else 2
        axes.plot(
            *marks.T,
            "^",
            color=INK,
            markersize=size,
            label="landmarks",
            zorder=6,
            rasterized=len(marks) > 1000,
        )
    if 0 < len(landmarks) <= _MOST_LABELS:
        _draw_ids(axes, landmarks, marks)
    _draw_ends(axes, track.poses)
    legend_above(axes)
    return figure


def route_figure(route: Sequence[Pose], path: Sequence[Pose]) -> Figure:
    given = as_array(route)
    smoothed = as_array(path)
    figure, axes = floor_plan(np.vstack([given, smoothed]))
    dots = "o" if len(route) <= 200 else ""
    axes.plot(*thinned(given)[:, :2].T, dots + "--", color=GREY, linewidth=1.0, markersize=4, label="route")
    axes.plot(*thinned(smoothed)[:, :2].T, color=BLUE, linewidth=2.0, label="smoothed path")
    _draw_ends(axes, smoothed)
    legend_above(axes)
    return figure


def _near(points: Array, subject: Array, reach: float) -> Array:
    """Those within so many of the subject's sizes of it."""
    low, high = subject.min(axis=0), subject.max(axis=0)
    margin = reach * max(*(high - low), 2.0)
    return points[((points > low - margin) & (points < high + margin)).all(axis=1)]


def _placed_returns(track: TrackArrays, scans: Sequence[tuple[int, Any]]) -> Array:
    """Each scan at the pose that was estimated for its stamp, unless the robot was lost."""
    placed = [np.zeros(0, complex)]
    columns = (*track.poses[:, :2].T, np.unwrap(track.poses[:, 2]), track.lost) if scans else ()
    times = np.array([stamp - track.start for stamp, _ in scans]) / SECOND
    poses = zip(*(np.interp(times, track.times, each, np.nan, np.nan) for each in columns), strict=True)
    for (_, returns), (x, y, yaw, lost) in zip(scans, poses, strict=True):
        if lost == 0:
            placed.append(complex(x, y) + returns * np.exp(1j * yaw))
    return np.concatenate(placed).view(float).reshape(-1, 2)


def _draw_estimate(axes: Axes, track: TrackArrays) -> None:
    """No line joins a lost stretch to the place where the robot found itself again."""
    x, y, lost = thinned(np.column_stack([track.poses[:, :2], track.lost])).T
    if not lost.all():
        axes.plot(np.where(lost, np.nan, x), y, color=BLUE, linewidth=1.3, label="estimate", zorder=5)
    if lost.any():
        axes.plot(np.where(lost, x, np.nan), y, "--", color=RED, linewidth=1.5, label="lost", zorder=5)
        begins = np.diff(lost, prepend=0) > 0
        axes.plot(x[begins], y[begins], "x", color=RED, markersize=8, zorder=8)


def _ellipses(track: TrackArrays) -> list[Ellipse]:
    """Spaced by travel and by their own size, so that they do not pile up."""
    travel = np.cumsum(np.append(0.0, step_lengths(track.poses)))
    ellipses = []
    row = 0
    last = len(travel) - 1
    while True:
        long, short, direction = Covariance(*track.covariances[row][np.triu_indices(3)]).ellipse()
        x, y, _ = track.poses[row]
        if not track.lost[row]:
            ellipses.append(Ellipse((x, y), 2 * long, 2 * short, angle=np.degrees(direction), zorder=4))
        if row == last:
            return ellipses
        onward = travel[row] + max(travel[-1] / _ELLIPSES, 1.2 * long)
        row = min(int(np.searchsorted(travel, onward, side="right")), last)


def _draw_ellipses(axes: Axes, ellipses: Sequence[Ellipse]) -> None:
    for count, ellipse in enumerate(ellipses):
        # Large ones are left unfilled, or they would hide the rest.
        fill = BLUE + "1a" if ellipse.width < 0.4 * np.ptp(axes.get_xlim()) else "none"
        label = "" if count else "95% ellipse"
        ellipse.set(facecolor=fill, edgecolor=BLUE + "66", linewidth=0.7, label=label)
        axes.add_patch(ellipse)


def _draw_ids(axes: Axes, landmarks: Sequence[Landmark], marks: Array) -> None:
    """Each on the side that faces away from its close neighbours."""
    points = marks[:, 0] + 1j * marks[:, 1]
    for mark, point in zip(landmarks, points, strict=True):
        close = points[np.abs(points - point) < 0.04 * np.ptp(axes.get_xlim())]
        away = point - close.mean()
        side = away / abs(away) if abs(away) > 0.002 * np.ptp(axes.get_xlim()) else 0.7 + 0.7j
        offset = 10 * side.real, 10 * side.imag
        axes.annotate(str(mark.id), (mark.x, mark.y), offset, textcoords="offset points", **_ID_STYLE)


def _draw_ends(axes: Axes, poses: Array) -> None:
    axes.plot(*poses[0, :2], "o", color="white", markeredgecolor=INK, markersize=9, label="start", zorder=7)
    axes.plot(*poses[-1, :2], "s", color=RED, markersize=6, label="end", zorder=8)
    x, y, yaw = poses[[0, -1]].T
    axes.quiver(x, y, np.cos(yaw), np.sin(yaw), color=[INK, RED], scale=30, width=0.003, zorder=6)
