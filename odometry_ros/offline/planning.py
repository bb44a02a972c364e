"""Plan a path on a stored map. The command `plan` and the Python API both do it here."""

import math

import numpy as np

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.legs import with_headings
from odometry_ros.navigation.planning.planner import PlannerSettings, plan
from odometry_ros.navigation.planning.search import finish


def planned_path(grid: Grid, start: complex, goal: complex, settings: PlannerSettings) -> list[Pose]:
    corners = finish(plan(grid, start, goal, settings))
    return with_headings([Pose(point.real, point.imag, math.nan) for point in corners])


def on_the_map(grid: Grid, name: str, x: float, y: float) -> complex:
    if math.isfinite(x + y) and grid.locate(grid.to_cells(np.array(complex(x, y))))[2]:
        return complex(x, y)
    corners = grid.corners()
    spans = (f"{axis.min():g} to {axis.max():g}" for axis in (corners.real, corners.imag))
    raise InputError(f"{name} {x:g} {y:g} is off the map; give x from {' and y from '.join(spans)} m")
