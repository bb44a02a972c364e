"""Descend Passino's potential field, w1·obstacle cost + w2·distance, by sampling a circle about the robot."""

import math
from dataclasses import dataclass

import numpy as np

from odometry_ros.core.errors import JobError
from odometry_ros.core.settings import Settings, setting
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.planning.search import Work

_STEP = 0.04
_CIRCLE = _STEP * np.exp(1j * np.linspace(0, math.tau, 36, endpoint=False))
# The obstacle cost is 1 at the margin and falls off as a Gaussian of this width. Within, it rises on.
_WIDTH = 0.1


@dataclass(frozen=True)
class PotentialSettings(Settings):
    obstacle_weight: float = setting(0.2, "The potential field's w1, on the obstacle cost.", at_least=0.0)
    goal_weight: float = setting(1.0, "Its w2, on the distance to the goal.", unit="1/m", above=0.0)


def descend(
    grid: Grid, start: complex, goal: complex, needed: float, settings: PotentialSettings
) -> Work[list[complex]]:
    """Return points from the start to the goal. Raise JobError at a local minimum."""
    way = [start]
    while abs(goal - way[-1]) > _STEP:
        points = np.append(way[-1], way[-1] + _CIRCLE)
        spare = (grid.clearance(points, needed + 4 * _WIDTH) - needed) / _WIDTH
        obstacle_cost = np.where(spare > 0, np.exp(-(spare**2)), 1 - spare)
        potential = settings.obstacle_weight * obstacle_cost + settings.goal_weight * np.abs(points - goal)
        # Whatever the weights, no step enters the margin or leaves the grid.
        potential[1:][(spare[1:] < min(spare[0], 0)) | ~grid.locate(grid.to_cells(points[1:]))[2]] = math.inf
        best = int(potential.argmin())
        if potential[best] > potential[0] - 1e-9:
            raise JobError(
                f"the potential field has a local minimum at ({way[-1].real:.2f}, {way[-1].imag:.2f}), "
                f"{abs(goal - way[-1]):.2f} m from the goal; set planner to astar"
            )
        way.append(complex(points[best]))
        yield
    return [*way, goal]
