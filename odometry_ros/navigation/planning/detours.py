"""Find which parts of a taught route can be driven as they are, and which need a way round."""

from typing import Any, NamedTuple

import numpy as np

from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import ClearanceSettings
from odometry_ros.navigation.taught import LONGEST_LEG

# The follower needs the robot's radius. The smoother may use up some of these further metres.
_SPARE = 0.002
# A detour leaves and rejoins the route at most so many waypoints early and late, to find a safe margin.
_WIDENING = 2


class Leeway(NamedTuple):
    """It says how a taught route gives way to what the robot has sensed."""

    horizon: float
    """What lies more metres ahead than this may be gone when the robot gets there."""
    full_margin: bool
    """The follower has refused the route, so it must keep the whole safety margin within the horizon."""


def clear_legs(
    points: Any, given: Grid, known: Grid, clearance: ClearanceSettings, leeway: Leeway
) -> tuple[Any, Any]:
    """Tell for each point but the first whether the leg to it is driven as taught, and whether it is kept.

    The first point is the robot. `given` is the map, and `known` has what was sensed too.
    """
    lengths = np.abs(np.diff(points))
    near = np.count_nonzero(np.cumsum(lengths) - lengths < leeway.horizon)
    least = clearance.robot_radius + _SPARE
    blocked = given.along(points, clearance.needed + _SPARE) < least
    wanted = max(clearance.needed, least) if leeway.full_margin else least
    blocked[:near] |= known.along(points[: near + 1], wanted) < wanted
    short = lengths <= LONGEST_LEG
    if short[0]:  # a robot that stands too near to an obstacle may still leave it
        blocked[0] = known.blocks(points[:2], wanted)
    blocked &= short

    cramped = known.clearance(points[1:], clearance.needed + _SPARE) < clearance.needed + _SPARE
    dropped = cramped & (blocked | np.append(blocked[1:], False))
    for _ in range(_WIDENING - 1):
        dropped |= cramped & (np.append(dropped[1:], False) | np.append(False, dropped[:-1]))
    dropped[-1] = False
    return short & ~blocked & ~np.append(False, dropped[:-1]), ~dropped
