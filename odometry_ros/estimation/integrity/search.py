"""The search for the pose: it keeps the trail, and hands all proposals to the arbiter."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from odometry_ros.core.geometry import Pose, Twist
from odometry_ros.core.records import SECOND, UNKNOWN_ID, SensorId
from odometry_ros.estimation.integrity.arbiter import Arbiter, Leader
from odometry_ros.estimation.integrity.resection import resect
from odometry_ros.estimation.integrity.trail import Trail
from odometry_ros.estimation.sensor import Observation, TrailPoint
from odometry_ros.estimation.state import Belief

_PERIOD = SECOND // 4


class PoseSearch(NamedTuple):
    trail: Trail = Trail()
    arbiter: Arbiter = Arbiter()
    tried_at: float = -math.inf

    def moved(self, step: Twist) -> "PoseSearch":
        return self._replace(trail=self.trail.moved(step))

    def due_trail(self, stamp: int) -> Sequence[TrailPoint]:
        """Return the trail if it is time for another try. That is a few times a second."""
        return self.trail.points() if self._is_due(stamp) else ()

    def after(
        self,
        sensor: SensorId,
        observation: Observation,
        belief: Belief,
        odometry: Pose,
        solve: bool,
        has_pose: bool,
        set_aside: Collection[int],
    ) -> tuple["PoseSearch", Leader | None]:
        """Take in one observation, and return the leader if anything was proposed.

        Unless `solve`, the measurements are only kept. One reading alone is never solved for the pose.
        """
        trail, arbiter, tried_at = self
        leader = None
        if measurements := observation.measurements:
            stamp = measurements[0].stamp
            trail = trail.extended(measurements)
            if solve and self._is_due(stamp):
                tried_at = stamp
                unusable = {UNKNOWN_ID, *set_aside}
                identified = [each for each in trail.points() if each.measurement.subject() not in unusable]
                if proposal := resect(identified, belief, has_pose=has_pose):
                    arbiter, leader = arbiter.judged("resection", proposal, odometry)
        if observation.proposal and not (leader and leader.clear):
            arbiter, leader = arbiter.judged(sensor, observation.proposal, odometry)
        return PoseSearch(trail, arbiter, tried_at), leader

    def _is_due(self, stamp: int) -> bool:
        return bool(self.trail.stops) and stamp - self.tried_at >= _PERIOD
