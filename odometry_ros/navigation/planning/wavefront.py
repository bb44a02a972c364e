"""Run Dijkstra's search on arrays, for grids that are too large to be searched a cell at a time.

No step costs less than 1. So all cells of the frontier within 1 of its cheapest are final, and can be
expanded together.
"""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

_NEIGHBOURS = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dx or dy]
_BATCH = 2000  # cells between two pauses


def spread(costs: Any, room: Any, first: int, last: int) -> Generator[None, None, tuple[list[int], float]]:
    """Return the cheapest way's cells, as flat indices, and its cost. The rest is as for `search`."""
    offsets = np.array([dy * costs.shape[1] + dx for dy, dx in _NEIGHBOURS])
    lengths = np.array([math.hypot(*step) for step in _NEIGHBOURS])
    costs = costs.ravel()
    room = room.ravel()
    best = np.where(costs > 0, math.inf, -1.0)
    came_by = np.zeros(costs.size, np.int8)
    best[first] = 0.0
    frontier = np.array([first])
    work = 0
    while len(frontier) and (least := (known := best[frontier]).min()) < best[last]:
        final = known < least + 1
        cells = frontier[final]
        reached = [frontier[~final]]
        for start in range(0, len(cells), _BATCH):
            batch = cells[start : start + _BATCH]
            neighbours = batch[:, None] + offsets
            so_far = best[batch]
            source, step = np.nonzero(best[neighbours] > so_far[:, None] + 1 - 1e-9)
            to = neighbours[source, step]
            total = so_far[source] + lengths[step] * costs[to]
            before = best[to]
            better = np.flatnonzero((total < before) & (room[to] >= room[batch][source]))
            better = better[np.argsort(-total[better])]  # of several offers to a cell, the last is kept
            to = to[better]
            step = step[better]
            best[to] = total[better]
            came_by[to] = step
            reached.append(to[(came_by[to] == step) & np.isinf(before[better])])
            work += len(batch) + _BATCH // 20
            if work >= _BATCH:
                work = 0
                yield
        frontier = np.concatenate(reached)
    if not 0 <= best[last] < math.inf:
        return [], math.inf
    way = [last]
    steps = came_by.data
    back = offsets.tolist()
    while way[-1] != first:
        way.append(way[-1] - back[steps[way[-1]]])
    return way[::-1], float(best[last])
