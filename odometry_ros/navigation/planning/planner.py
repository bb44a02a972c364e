"""Find a way between two points with the chosen planner, and pull it straight. Points are complex."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt, label

from odometry_ros.core.settings import setting
from odometry_ros.mapping.grid import OCCUPIED, Grid
from odometry_ros.navigation.chassis import RouteSettings
from odometry_ros.navigation.clearance import ClearanceSettings
from odometry_ros.navigation.planning.potential import PotentialSettings, descend
from odometry_ros.navigation.planning.rrt import grow_tree
from odometry_ros.navigation.planning.search import NoWayError, Work, search

PLANNERS = ("astar", "dijkstra", "rrt", "potential")
COMFORT = 0.15
"""Where they can, paths keep so many metres beyond the margin, so that the smoother can round corners."""

_TILE = 128
# So many cells can be sorted into connected areas within one slice of the work.
_SMALL_GRID = 250_000
# A step at the margin costs this much more than one in the open.
_CROWDING = 2.0
# A step through a shunned obstacle costs as much as so many in the open. With more, the robot would
# circle a blocked goal to find the side that is a cell thinner.
_CROSSING = 6.0


@dataclass(frozen=True)
class PlannerSettings(PotentialSettings, RouteSettings):
    planner: str = setting("astar", "How a way round obstacles is found.", choices=PLANNERS)
    clearance: ClearanceSettings = field(default_factory=ClearanceSettings)


def plan(
    grid: Grid, start: complex, goal: complex, settings: PlannerSettings, shunned: Grid | None = None
) -> Work[list[complex]]:
    """Return the corners of a way from the start to the goal. Raise JobError if none is found.

    `shunned` has the same cells as the grid, and further obstacles. The way crosses as few of them as it can.
    Beyond the grid, all is free.
    """
    needed = settings.clearance.needed
    where = f"({goal.real:.2f}, {goal.imag:.2f})"
    grids = [grid, shunned] if shunned else [grid]
    if (room := grid.clearance(np.array([goal]), needed)[0]) < needed:
        raise NoWayError(
            f"{where} is unreachable: it is {max(room, 0):.2f} m from an obstacle, "
            f"and robot_radius and safety_margin need {needed:.2f} m"
        )
    if not any(each.blocks([start, goal], needed) for each in grids):
        return [start, goal]
    first = _nearest_on(grid, start)
    last = _nearest_on(grid, goal)
    if shunned or settings.planner in ("astar", "dijkstra"):
        way = yield from _by_cells(grid, shunned, first, last, needed, settings.planner != "dijkstra")
    elif settings.planner == "rrt":
        way = yield from grow_tree(grid, first, last, needed, np.random.default_rng(0))
    else:
        way = yield from descend(grid, first, last, needed, settings)
    if not way:
        raise NoWayError(f"{where} is unreachable: {_why_shut_off(grid, start, goal, needed)}")
    if first != start:
        way.insert(0, start)
    if last != goal:
        way.append(goal)
    return (yield from _pulled(grids, np.array(way), needed))


def _nearest_on(grid: Grid, point: complex) -> complex:
    row, column, inside = grid.locate(grid.to_cells(np.array(point)))
    return point if inside else complex(grid.to_points(complex(column, row)))


def _why_shut_off(grid: Grid, start: complex, goal: complex, needed: float) -> str:
    start_value, goal_value = grid.values_at(np.array([start, goal]))
    if goal_value < 0:
        return "it is outside the mapped area"
    if start_value >= OCCUPIED:
        return "the robot stands inside an obstacle; check its pose"
    return f"no way there keeps {needed:.2f} m from obstacles"


def _by_cells(
    grid: Grid, shunned: Grid | None, start: complex, goal: complex, needed: float, guided: bool
) -> Work[list[complex]]:
    costs, room = yield from _terrain(grid, needed)
    if shunned:
        crowded_costs, crowded_room = yield from _terrain(shunned, needed)
        crossing = np.where(crowded_room < np.float32(needed), np.float32(_CROSSING), crowded_costs)
        costs = crossing * (costs > 0)
    ends = []
    for place in grid.to_cells(np.array([start, goal])):
        # Of the four cells about an end, the nearest may be within the margin where the end is not.
        rows, columns, _ = grid.locate(place + np.array([0.499, -0.499, 0.499j, -0.499j]) * (1 + 1j))
        best = int(np.argmax(room[rows + 1, columns + 1]))
        ends.append((int(rows[best]) + 1, int(columns[best]) + 1))
    row, column = ends[1]
    if costs[row, column]:  # the goal is known to be clear, which its cell may miss by a hair
        room[row, column] = needed
    if costs.size <= _SMALL_GRID and not _connected((costs > 0) & (room >= room[ends[0]]), *ends):
        return []
    found = yield from search(costs, room, ends[0], ends[1], guided)
    centres = [complex(grid.to_points(complex(column - 1, row - 1))) for row, column in found.cells]
    return [start, *centres, goal] if centres else []


def _connected(passable: Any, start: tuple[int, int], goal: tuple[int, int]) -> bool:
    """A robot that waits asks again and again, and a search that fails visits every cell that it can."""
    passable[start] = True
    areas, _ = label(passable, np.ones((3, 3)))
    return bool(areas[start] == areas[goal])


def _terrain(grid: Grid, needed: float) -> Work[tuple[Any, Any]]:
    """Return costs and room for `search`, within a rim of closed cells. Room is capped at what is needed."""
    height, width = grid.cells.shape
    costs, room = (np.zeros((height + 2, width + 2), np.float32) for _ in range(2))
    reach = math.ceil((needed + COMFORT) / grid.resolution) + 2
    for bottom in range(0, height, _TILE):
        for left in range(0, width, _TILE):
            top = min(bottom + _TILE, height)
            right = min(left + _TILE, width)
            below = min(reach, bottom)
            before = min(reach, left)
            free = grid.cells[bottom - below : top + reach, left - before : right + reach] < OCCUPIED
            gaps = np.full(free.shape, math.inf) if free.all() else distance_transform_edt(free)
            clear = grid.metres(gaps[below:, before:][: top - bottom, : right - left], math.sqrt(2))
            crowding = np.maximum(1 - (clear - needed) / COMFORT, 0.0)
            tile = np.s_[bottom + 1 : top + 1, left + 1 : right + 1]
            costs[tile] = np.where(clear > 1e-9, 1 + _CROWDING * crowding**2, 0.0)
            room[tile] = np.minimum(clear, needed)
            yield
    return costs, room


def _pulled(grids: list[Grid], way: Any, needed: float) -> Work[list[complex]]:
    """Replace runs of points by straight legs that are about as clear of obstacles as the runs."""
    grid = grids[-1]
    room = np.zeros(len(way) - 1)
    for first in range(0, len(room), _TILE):
        room[first : first + _TILE] = grid.along(way[first : first + _TILE + 1], needed + COMFORT)
        yield
    kept = [0]
    while (first := kept[-1]) < len(way) - 1:
        last = first + 1
        stride = 1
        while stride:  # gallop while the leg is clear, and halve the stride where it is not
            trial = last + stride
            wanted = max(needed, room[first:trial].min() - grid.resolution / 2)
            clear = trial < len(way) and not any(each.blocks(way[[first, trial]], wanted) for each in grids)
            last, stride = (trial, 2 * stride) if clear else (last, stride // 2)
            yield
        kept.append(last)
    return [complex(point) for point in way[kept]]
