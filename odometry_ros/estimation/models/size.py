"""A large robot cannot veer as much in a metre as a small one.

The odometry's priors suit a desk robot, whose size is 1. The size is taken from the wheel separation if the
user gave that. If not, the robot counts as small until both its speed and the size of its site say otherwise.
A larger size enters the filter as a measurement: drift = its given value ± its prior's sigma / size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.estimation.models.measurement import Measurement, Residual, site_scale
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep
from odometry_ros.estimation.state import POSE, Belief, Block

# A desk robot is at most so many metres wide, and drives at most as many in a second.
_DESK_ROBOT = 0.3
# A site of scale 1 is a room that is so many metres across.
_ROOM = 5.0
_DRIFT = [state.name for state in ODOMETRY.states].index("drift")
_JACOBIAN = (0.0, 0.0, 0.0, *(float(index == _DRIFT) for index in range(len(ODOMETRY.states))))


class RobotSize(NamedTuple):
    width: float
    """The user's word in metres, or zero."""
    metres: float = 0.0
    seconds_in_motion: float = 1.0
    site: float = 1.0
    """The largest scale of the site that the sensors' reach or the robot's way has shown."""
    in_belief: float = 1.0
    """The size that the belief has been told."""
    first_pose: Pose | None = None

    @property
    def value(self) -> float:
        return max(self.width / _DESK_ROBOT if self.width else min(self._by_speed, self.site), 1.0)

    @property
    def _by_speed(self) -> float:
        return self.metres / self.seconds_in_motion / _DESK_ROBOT

    def driven(self, step: MotionStep) -> "RobotSize":
        width, metres, seconds, site, in_belief, first_pose = self
        return RobotSize(width, metres + step.metres, seconds + step.in_motion, site, in_belief, first_pose)

    def measured(
        self, measurements: Sequence[Measurement], belief: Belief
    ) -> tuple["RobotSize", "LittleDrift | None"]:
        """Also return what to tell the belief, if the size has doubled or the belief has forgotten it."""
        size = self
        if self._by_speed > self.site:
            first_pose = self.first_pose or belief.pose
            site = max(self.site, site_scale(measurements), distance(first_pose, belief.pose) / _ROOM)
            size = size._replace(site=site, first_pose=first_pose)
        if size.in_belief > 1.0 and _drift_sigma(belief) > 2 * ODOMETRY.states[_DRIFT].sigma / size.in_belief:
            size = size._replace(in_belief=1.0)
        if size.value <= 2 * size.in_belief:
            return size, None
        prior = belief.layout.prior(ODOMETRY).states[_DRIFT]
        variance = ODOMETRY.states[_DRIFT].sigma ** 2 / (size.value**2 - size.in_belief**2)
        return size._replace(in_belief=size.value), LittleDrift(0, prior.mean, variance)


def _drift_sigma(belief: Belief) -> float:
    index = POSE.stop + _DRIFT
    return math.sqrt(abs(belief.covariance.item(index, index)))


@dataclass
class LittleDrift(Measurement):
    given: float
    variance: float

    name = "size"
    axes = ("drift (rad/m)",)

    def blocks(self) -> tuple[Block, ...]:
        return (ODOMETRY,)

    def compare(self, pose: Any, blocks: Any) -> list[Residual]:
        return [Residual(self.given - blocks[0][_DRIFT], self.variance, _JACOBIAN)]
