"""The simulator's walls and people, under a track."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import Wall
from odometry_ros.reports.canvas import GREY, INK
from odometry_ros.simulation.walls import kind_of

_WALL_STYLES: dict[str, dict[str, Any]] = {
    "wall": {"label": "walls", "color": GREY, "linewidth": 2.5},
    "glass": {"label": "glass", "color": "#5cc8e8", "linewidth": 5.0},
    "low": {"label": "low obstacle", "color": "#d9c27a", "linewidth": 5.0},
    "door": {"label": "door", "color": "#92400e", "linewidth": 4.0, "zorder": 2.5},
}


def draw_walls(axes: Axes, walls: Sequence[Wall]) -> None:
    for kind, style in _WALL_STYLES.items():
        lines = [(wall[:2], wall[2:]) for wall in walls if kind_of(wall) == kind]
        if lines:
            axes.plot(*_joined(lines), **style)


def draw_people(axes: Axes, routes: Sequence[Sequence[Pose]]) -> None:
    if routes:
        lines = [[pose[:2] for pose in route] for route in routes]
        axes.plot(*_joined(lines), "o-.", color=INK, linewidth=0.9, markersize=4, label="person's route")


def _joined(lines: Sequence[Sequence[tuple[float, float]]]) -> Any:
    """Return the x and the y of all the lines. A NaN between two of them lifts the pen."""
    return np.array([point for line in lines for point in (*line, (np.nan, np.nan))]).T
