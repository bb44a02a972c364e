"""The report of a path that was planned on a map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import points_of
from odometry_ros.navigation.legs import length_of
from odometry_ros.navigation.planning.planner import PlannerSettings
from odometry_ros.reports.page import Headline, Page, Picture, Section, length_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FAR = 1.0


def plan_figures(grid: Grid, path: Sequence[Pose], settings: PlannerSettings) -> list[Headline]:
    needed = settings.clearance.needed
    least = float(grid.along(points_of(path), needed + _FAR).min())
    room = ("over " if least >= needed + _FAR else "") + length_text(max(least, 0.0))
    direct = length_text(length_of([path[0], path[-1]]))
    return [
        Headline("Length", length_text(length_of(path)), f"{direct} direct"),
        Headline("Least clearance", room, f"radius and margin are {length_text(needed)}"),
        Headline("Corners", str(len(path) - 2), f"found by {settings.planner}"),
    ]


def plan_page(
    name: str,
    grid: Grid,
    ends: Sequence[complex],
    path: Sequence[Pose],
    settings: PlannerSettings,
    failure: str,
) -> Page:
    """The path is empty if there is a failure."""
    clearance = settings.clearance
    picture = Picture(_figure(grid, ends, path, clearance.robot_radius), "The map and the path, from above")
    text = "Obstacles are black, and unknown space, which is passable, is grey. Circles are robot_radius."
    return Page(
        f"Plan on {name}",
        f"With planner {settings.planner}, robot_radius {clearance.robot_radius:g} m "
        f"and safety_margin {clearance.safety_margin:g} m.",
        plan_figures(grid, path, settings) if path else [],
        [Section("Path", [picture, text])],
        [f"There is no path: {failure}."] if failure else [],
    )


def _figure(grid: Grid, ends: Sequence[complex], path: Sequence[Pose], radius: float) -> "Figure":
    from matplotlib.patches import Circle  # matplotlib is slow to load

    from odometry_ros.reports.canvas import BLUE, INK, RED, draw_grid, floor_plan, legend_above

    corners = grid.corners()
    figure, axes = floor_plan(np.column_stack([corners.real, corners.imag]))
    draw_grid(axes, grid)
    points = points_of(path)
    if path:
        axes.plot(points.real, points.imag, color=BLUE, linewidth=2.0, label="path")
    for point in (*ends, *points[1:-1]):
        axes.add_patch(Circle((point.real, point.imag), radius, fill=False, color=BLUE, linewidth=0.7))
    axes.plot(ends[0].real, ends[0].imag, "o", color="white", markeredgecolor=INK, label="start")
    axes.plot(ends[1].real, ends[1].imag, "s", color=RED, label="goal")
    legend_above(axes)
    return figure
