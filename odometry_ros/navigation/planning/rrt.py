"""Grow a rapidly-exploring random tree, in slices. Points are complex: x + iy."""

import numpy as np

from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.planning.search import NoWayError, Work

_STEP = 0.4
_GOAL_SHARE = 0.1
_SAMPLES = 20_000
_SLICE = 8


def grow_tree(
    grid: Grid, start: complex, goal: complex, needed: float, random: np.random.Generator
) -> Work[list[complex]]:
    """Return points from the start to the goal. Raise NoWayError if the samples run out."""
    height, width = grid.cells.shape
    nodes = np.full(_SAMPLES + 1, start)
    parents = [0]
    for sample in range(_SAMPLES):
        chance, column, row = random.random(3)
        place = complex(column * (width - 1), row * (height - 1))
        target = goal if chance < _GOAL_SHARE else grid.to_points(place)
        nearest = int(np.abs(nodes[: len(parents)] - target).argmin())
        gap = abs(target - nodes[nearest])
        new = target if gap <= _STEP else nodes[nearest] + (target - nodes[nearest]) * _STEP / gap
        # Every node but the start is outside the margin, or the tree could creep into it step by step.
        outside = grid.clearance(np.array([new]), needed)[0] >= needed
        if outside and not grid.blocks([nodes[nearest], new], needed):
            nodes[len(parents)] = new
            parents.append(nearest)
            if new == goal:
                way = [len(parents) - 1]
                while way[-1]:
                    way.append(parents[way[-1]])
                return [complex(nodes[index]) for index in reversed(way)]
        if sample % _SLICE == 0:
            yield
    raise NoWayError(f"no way was found in {_SAMPLES} samples; the goal may be unreachable")
