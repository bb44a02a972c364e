"""Slow down, and then stop: near things that move, and where the pose is too unsure for the room.

Each check returns the share of its speed that the robot may keep. `way` holds points at short steps along
the way just ahead, as x + iy.
"""

import math
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Covariance
from odometry_ros.mapping.grid import CELL_RADIUS, Grid
from odometry_ros.navigation.clearance import ClearanceSettings
from odometry_ros.navigation.scanning.view import ON_THE_MAP

_CREEP = 0.3
"""This is the least share of its speed at which the robot still drives."""
# Metres between the robot's rim and something that moves: it stops at the first, and slows from the second.
_POLITE_STOP = 0.25
_POLITE_SLOW = 0.7
# The room beside the way, in sigmas of the pose: it stops at the first, and slows from the second.
_SIGMAS_STOP = 2.0
_SIGMAS_SLOW = 3.0
# Mapped obstacles are looked for within so many metres. Only so many of their cells, and of a scan's
# points, are weighed.
_FARTHEST = 5.0
_MOST_CELLS = 1000
_MOST_POINTS = 120
_DIRECTIONS = np.exp(1j * np.linspace(0, math.tau, 8, endpoint=False))
# A scan fits if this share of it lies on the map's walls. It rules out a place where this much less does.
_FITTING = 0.5
_WORSE_FIT = 0.1


def share_among_people(way: Any, moving: Any, radius: float) -> float:
    """The robot stops only for what it is heading for. It passes slowly what moves beside or behind it."""
    distances = np.abs(moving - way[0])
    gaps = distances - radius
    approached = np.abs(moving - way[1]) < distances
    if (gaps[approached] < _POLITE_STOP).any():
        return 0.0
    return max(_ramp(gaps.min(initial=math.inf), _POLITE_STOP, _POLITE_SLOW), _CREEP)


class UncertaintyCheck:
    """The map may hold things that no laser sees, so only a good pose keeps the robot clear of them.

    A localiser that does not use the scans cannot know when they lie on the map's walls. Here such scans
    take back the part of its uncertainty that they disprove.
    """

    def __init__(self, clearance: ClearanceSettings) -> None:
        self._radius = clearance.robot_radius
        self._margin = clearance.safety_margin
        self._sigmas: Any = None
        """This is the localiser's last sigma, in each of the eight directions."""
        self._disproved = np.zeros(len(_DIRECTIONS))
        """This is the part of each sigma that scans have shown to be no error."""

    def share(self, way: Any, given: Grid, covariance: Covariance, points: Any) -> float:
        """`points` are those of the newest scans."""
        sigmas = _sigmas_along(covariance, _DIRECTIONS)
        self._weigh_scan(sigmas, given, points, travel=way[1] - way[0])
        sigmas = sigmas - self._disproved
        reach = min(self._radius + _SIGMAS_SLOW * sigmas.max(), _FARTHEST)
        cells = given.occupied_near(given.to_cells(way), reach / given.resolution + 1)
        if not (len(cells) and covariance.xx + covariance.yy):
            return 1.0
        obstacles = given.to_points(cells[:: math.ceil(len(cells) / _MOST_CELLS)])
        offsets = obstacles[:, None] - way
        distances = np.abs(offsets)
        nearest = offsets[np.arange(len(offsets)), distances.argmin(axis=1)]
        rooms = np.abs(nearest) - CELL_RADIUS * given.resolution - self._radius
        rooms = np.maximum(rooms, _SIGMAS_STOP * self._margin)  # the safety margin is there for a small sigma
        towards = np.interp(np.angle(nearest), np.angle(_DIRECTIONS), sigmas, period=math.tau)
        share = _ramp((rooms / towards).min(), _SIGMAS_STOP, _SIGMAS_SLOW)
        return max(share, _CREEP) if _leads_away(way, distances.min(axis=0)) else share

    def _weigh_scan(self, sigmas: Any, given: Grid, points: Any, travel: complex) -> None:
        growth = sigmas - (sigmas if self._sigmas is None else self._sigmas)
        self._sigmas = sigmas
        most = np.maximum(sigmas - ON_THE_MAP / 2, 0.0)
        if len(points) and most.any():
            few = points[:: math.ceil(len(points) / _MOST_POINTS)]
            shifts = np.append(0, 2 * (ON_THE_MAP + given.resolution) * _DIRECTIONS)
            on_walls = given.touches((few + shifts[:, None]).ravel(), ON_THE_MAP)
            fit, *shifted_fits = on_walls.reshape(len(shifts), -1).mean(axis=1)
            if fit > _FITTING:
                # A robot strays sideways because its heading is wrong, and any wall would show that.
                sideways = np.sin(np.angle(_DIRECTIONS / travel)) ** 2 > 0.25
                self._disproved += sideways * np.maximum(growth, 0.0)
            self._disproved[np.array(shifted_fits) < fit - _WORSE_FIT] = math.inf
        self._disproved = np.minimum(self._disproved, most)


def _sigmas_along(covariance: Covariance, directions: Any) -> Any:
    cos, sin = directions.real, directions.imag
    variances = covariance.xx * cos**2 + 2 * covariance.xy * cos * sin + covariance.yy * sin**2
    return np.sqrt(np.maximum(variances, 1e-12))


def _leads_away(way: Any, distances: Any) -> bool:
    """A robot that stands close to a wall may always creep away from it."""
    return bool(distances[-1] - distances[0] > abs(way[-1] - way[0]) / 4)


def _ramp(value: float, stop: float, slow: float) -> float:
    if value < stop:
        return 0.0
    return float(np.interp(value, (stop, slow), (_CREEP, 1.0)))
