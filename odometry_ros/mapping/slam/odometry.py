"""How far the mapper trusts the odometry. In a plain corridor, nothing else measures the way."""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.slam.graph import Edge

# Odometry errs by so many metres or radians, plus this share of the motion. With a gyro, turns err less.
_SIGMA = 0.02
_SHARE = 0.1
_WITH_GYRO = 0.3


def odometry_information(step: Pose, has_gyro: bool = False) -> Array:
    metres = math.hypot(step.x, step.y)
    of_place = _SIGMA + _SHARE * metres
    of_turn = (_SIGMA + _SHARE * (metres + abs(step.yaw))) * (_WITH_GYRO if has_gyro else 1.0)
    return np.diag([of_place**-2, of_place**-2, of_turn**-2])


class OdometryErrors(NamedTuple):
    """Sums over the steps that scans have measured too. They begin as if a few metres had shown no error."""

    metres: float = 2.0
    extra_metres: float = 0.0
    metres_of_turn: float = 2.0
    extra_turn: float = 0.0
    """The turn to the left that the odometry has missed, over `metres_of_turn`."""

    def applied(self, step: Pose) -> Pose:
        scale = 1 + self.extra_metres / self.metres
        return Pose(scale * step.x, scale * step.y, step.yaw + step.x * self.extra_turn / self.metres_of_turn)

    def after(self, step: Pose, match: Edge) -> "OdometryErrors":
        """A match counts as far as it has measured the step itself. A slip or a jolt does not count."""
        if step.x < _SIGMA / _SHARE:
            return self
        misses = np.subtract(match.step, step)
        own = odometry_information(step).diagonal()
        of_match = match.information.diagonal()
        weights = (of_match / (of_match + own)) ** 4 * (misses**2 * own < 9)
        metres, _, metres_of_turn = (weights * step.x).tolist()
        extra_metres, _, extra_turn = (weights * misses).tolist()
        return OdometryErrors(*np.add(self, [metres, extra_metres, metres_of_turn, extra_turn]).tolist())
