"""Search a grid of eight neighbours by A* or Dijkstra's method, in slices."""

import math
from collections.abc import Generator
from heapq import heappop, heappush
from typing import Any, NamedTuple, TypeVar

import numpy as np

from odometry_ros.core.errors import JobError
from odometry_ros.navigation.planning.wavefront import spread

T = TypeVar("T")
Work = Generator[None, None, T]
"""Such a job pauses after a millisecond or two, so that its caller can see to other things."""

_SLICE = 250
_MOST_EXPANDED = 50_000  # from there on, starting again on arrays is quicker
_DIAGONAL = math.sqrt(2)


class NoWayError(JobError):
    """Obstacles shut the goal off."""


class WaypointError(NoWayError):
    """One waypoint of a route cannot be reached."""

    def __init__(self, reason: str, index: int) -> None:
        super().__init__(reason)
        self.index = index


class Found(NamedTuple):
    cells: list[tuple[int, int]]
    """Each cell is a row and a column, from the start to the goal. There are none if there is no way."""
    cost: float
    expanded: int


def finish(work: Work[T]) -> T:
    """Do all of a job now."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            result: T = end.value
            return result


def search(costs: Any, room: Any, start: tuple[int, int], goal: tuple[int, int], guided: bool) -> Work[Found]:
    """Return the cheapest way, by A* if `guided` and else by Dijkstra.

    A step costs its length times the cost of the cell that it enters. That is at least 1, or else 0 for a
    cell that is closed, as the outermost ones must be. No step leads to a cell with less `room`.
    """
    width = costs.shape[1]
    # Views index faster than arrays and, unlike lists, take no time to make or to free.
    cost_of = costs.ravel().data
    room_of = room.ravel().data
    best, parents, done = (np.zeros(costs.size, kind).data for kind in (np.float64, np.int32, np.uint8))
    steps = [(dy * width + dx, math.hypot(dx, dy)) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dx or dy]
    first = start[0] * width + start[1]
    last = goal[0] * width + goal[1]
    frontier = [(0.0, first)]
    expanded = 0
    while frontier:
        cell = heappop(frontier)[1]
        if cell == last:
            way = [cell]
            while way[-1] != first:
                way.append(parents[way[-1]])
            return Found([divmod(each, width) for each in reversed(way)], best[last], expanded)
        if done[cell]:
            continue
        done[cell] = 1
        expanded = expanded + 1
        so_far = best[cell]
        least_room = room_of[cell]
        for offset, length in steps:
            to = cell + offset
            if done[to] or not cost_of[to] or room_of[to] < least_room:
                continue
            total = so_far + length * cost_of[to]
            if not best[to] or total < best[to]:
                best[to] = total
                parents[to] = cell
                if guided:  # the octile distance, which never overestimates
                    dy, dx = abs(to // width - goal[0]), abs(to % width - goal[1])
                    total += dx + dy + (_DIAGONAL - 2) * (dx if dx < dy else dy)
                heappush(frontier, (total, to))
        if expanded == _MOST_EXPANDED:
            del best, parents, done
            way, cost = yield from spread(costs, room, first, last)
            return Found([divmod(each, width) for each in way], cost, expanded)
        if expanded % _SLICE == 0:
            yield
    return Found([], math.inf, expanded)
