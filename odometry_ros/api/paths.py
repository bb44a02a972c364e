"""Plan a path on a grid map, and smooth one."""

import math
from collections.abc import Iterable

import numpy as np

from odometry_ros.api import arguments
from odometry_ros.api.arguments import Array, File, Rows
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.settings import load
from odometry_ros.formats.occupancy import read_map
from odometry_ros.navigation.planning.planner import PlannerSettings
from odometry_ros.navigation.planning.smoothing import SmootherSettings, smooth
from odometry_ros.offline.planning import on_the_map, planned_path


def plan_path(
    map_file: File,
    start: Iterable[float],
    goal: Iterable[float],
    *,
    params: File | None = None,
    **settings: object,
) -> Array:
    """Plan a path from one (x, y) to another, as the command `plan` does.

    The result is the corners of the way, n x 3.
    """
    values = arguments.parameters(params, settings, PlannerSettings).of("path_planner")
    grid, _ = read_map(arguments.file(map_file))
    ends = []
    for name, point in ("start", start), ("goal", goal):
        x, y, *_ = arguments.numbers(point, name, "(x, y[, yaw])", 2, [2])
        ends.append(on_the_map(grid, name, x, y))
    try:
        return np.array(planned_path(grid, ends[0], ends[1], load(PlannerSettings, values)))
    except JobError as error:
        raise InputError(f"{map_file}: {error}") from None


def smooth_path(route: Rows, *, params: File | None = None, **settings: object) -> Array:
    """Round the corners of (x, y) or (x, y, yaw) waypoints, as `path_smoother` does. The result is n x 3."""
    values = arguments.parameters(params, settings, SmootherSettings).of("path_smoother")
    poses = [Pose(*[*row, math.nan][:3]) for row in arguments.table(route, "route", "(x, y[, yaw])", 2, [2])]
    return np.array(smooth(poses, load(SmootherSettings, values))).reshape(-1, 3)
