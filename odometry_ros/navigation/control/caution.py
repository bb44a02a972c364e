"""Slow down, and then stop: near things that move, and where the pose is too unsure for the room.

Each function returns the share of its speed that the robot may keep. `way` holds points at short steps along
the way just ahead, as x + iy.
"""

import cmath
import math
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Covariance
from odometry_ros.navigation.obstacles.clearance import CELL_RADIUS, Grid
from odometry_ros.navigation.scanning.view import ON_THE_MAP

_CREEP = 0.3
"""The least share of its speed at which the robot still drives."""
# Metres between the robot's rim and something that moves: it stops at the first, and slows from the second.
_POLITE_STOP, _POLITE_SLOW = 0.25, 0.7
# The room beside the way, in sigmas of the pose: it stops at the first, and slows from the second.
_SIGMAS_STOP, _SIGMAS_SLOW = 2.0, 3.0
# Mapped obstacles are looked for within so many metres, and only so many of their cells are weighed.
_FARTHEST, _MOST_CELLS = 5.0, 1000
_SECTORS = 8
# A scan rules out a place if, from there, this much less of it lies on the map's walls.
_WORSE_FIT = 0.1


def share_among_people(way: Any, moving: Any, radius: float) -> float:
    """Only what the robot is heading for counts. Someone behind it is no reason to stop."""
    gaps = np.abs(moving - way[0])
    approached = np.abs(moving - way[1]) < gaps
    nearest = gaps[approached].min(initial=math.inf) - radius
    return _ramp(nearest, _POLITE_STOP, _POLITE_SLOW)


def share_if_unsure(way: Any, given: Grid, covariance: Covariance, points: Any, radius: float) -> float:
    """The map may hold things that no laser sees, so only a good pose keeps the robot clear of them.

    Where the localiser does not use the scans, their `points` may still show that the pose is good.
    """
    longest_sigma = math.sqrt(covariance.xx + covariance.yy)
    reach = min(radius + _SIGMAS_SLOW * longest_sigma, _FARTHEST)
    cells = given.occupied_near(given.to_cells(way), reach / given.resolution + 1)
    if not (longest_sigma and len(cells)):
        return 1.0
    obstacles = given.to_points(cells[:: math.ceil(len(cells) / _MOST_CELLS)])
    offsets = obstacles[:, None] - way
    distances = np.abs(offsets)
    offsets = offsets[np.arange(len(offsets)), distances.argmin(axis=1)]
    rooms = np.abs(offsets) - CELL_RADIUS * given.resolution - radius
    directions = np.angle(offsets)
    sigmas_of_room = rooms / _sigmas_along(covariance, directions)
    sectors = np.rint(directions * _SECTORS / math.tau) % _SECTORS
    checked: set[float] = set()
    for index in np.argsort(sigmas_of_room):
        if sigmas_of_room[index] >= _SIGMAS_SLOW or len(checked) == _SECTORS:
            break
        if sectors[index] in checked:
            continue
        checked.add(sectors[index])
        if not _scan_rules_out(given, points, rooms[index], directions[index]):
            share = _ramp(sigmas_of_room[index], _SIGMAS_STOP, _SIGMAS_SLOW)
            return max(share, _CREEP) if _leads_away(way, distances.min(axis=0)) else share
    return 1.0


def _sigmas_along(covariance: Covariance, directions: Any) -> Any:
    cos, sin = np.cos(directions), np.sin(directions)
    variances = covariance.xx * cos**2 + 2 * covariance.xy * cos * sin + covariance.yy * sin**2
    return np.sqrt(np.maximum(variances, 1e-12))


def _scan_rules_out(given: Grid, points: Any, room: float, direction: float) -> bool:
    """Tell whether the scan shows that the robot is not off its pose by the room in this direction."""
    if not len(points):
        return False
    least_visible = 2 * (ON_THE_MAP + given.resolution)
    shift = cmath.rect(max(room, least_visible), direction)
    fit_here = given.touches(points, ON_THE_MAP).mean()
    fit_there = given.touches(points + shift, ON_THE_MAP).mean()
    return bool(fit_there < fit_here - _WORSE_FIT)


def _leads_away(way: Any, distances: Any) -> bool:
    """A robot that stands close to a wall may always creep away from it."""
    return bool(distances[-1] - distances[0] > abs(way[-1] - way[0]) / 4)


def _ramp(value: float, stop: float, slow: float) -> float:
    if value < stop:
        return 0.0
    return float(np.interp(value, (stop, slow), (_CREEP, 1.0)))
