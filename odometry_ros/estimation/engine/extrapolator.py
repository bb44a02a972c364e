"""Predicts the pose at each odometry sample from the belief, which is a little older."""

import math
import operator

from odometry_ros.core.geometry import Covariance, Pose, after_step, quickly, wrap
from odometry_ros.core.records import SECOND, Estimate, OdometrySample
from odometry_ros.estimation.models import odometry
from odometry_ros.estimation.models.odometry import MOTION, MotionStep
from odometry_ros.estimation.state import POSE, Belief, triangle

# A prediction serves at least and at most this long, and in between until the robot has moved this far.
_SHORTEST, _LONGEST = SECOND // 10, SECOND // 2
_METRES, _RADIANS = 0.035, 0.02
# Sightings cannot tell a late sensor from odometry that runs ahead of the wheels. The estimate
# assumes the first; this share of the motion during the delay is its doubt about that.
DELAY_DOUBT = 0.6
# An unsure heading bends the ellipse into a banana, which only a wider ellipse holds.
_BEND = 3.0


class Extrapolator:
    """Odometry may come hundreds of times a second. So one prediction is carried on to first order."""

    def __init__(self, estimate: Estimate, odometry_pose: Pose, belief: Belief) -> None:
        """Here and below, `odometry_pose` is the sample's pose as it would be had there been no reset."""
        self._estimate, self._from, self._belief = estimate, odometry_pose, belief
        self._terms: tuple[float, ...] = ()

    def estimate(self, sample: OdometrySample, odometry_pose: Pose) -> Estimate | None:
        """None once the first order is too rough, or the covariance too old."""
        since, (x, y, yaw), covariance, status, _ = self._estimate
        stamp, (dx, dy, turn), (from_x, from_y, from_yaw) = sample[0], odometry_pose, self._from
        dx, dy, turn = dx - from_x, dy - from_y, turn - from_yaw
        if not -_RADIANS < turn < _RADIANS or dx * dx + dy * dy > _METRES * _METRES:
            if stamp - since >= _SHORTEST:
                return None
            turn = math.remainder(turn, math.tau)
        elif stamp - since >= _LONGEST:
            return None
        xx, xy, x_yaw, yx, yy, y_yaw, turn_scale = self._terms or self._linearise()
        yaw += turn * turn_scale + x_yaw * dx + y_yaw * dy
        pose = x + xx * dx + yx * dy, y + xy * dx + yy * dy, yaw if -math.pi < yaw <= math.pi else wrap(yaw)
        return quickly(Estimate, (stamp, quickly(Pose, pose), covariance, status, sample[1]))

    def _linearise(self) -> tuple[float, ...]:
        """What a metre along each axis of the odom frame, and a radian, mean on the map."""
        errors, heading = self._belief.mean[POSE.stop : MOTION.stop].tolist(), self._estimate.pose.yaw
        cos, sin, c, s = (
            math.cos(heading),
            math.sin(heading),
            math.cos(self._from.yaw),
            math.sin(self._from.yaw),
        )
        for unit in (c, -s), (s, c):
            forward, left, turn = odometry.true_step(MotionStep(*unit), errors)
            self._terms += cos * forward - sin * left, sin * forward + cos * left, turn
        self._terms += (odometry.true_step(MotionStep(turn=1.0), errors).turn,)
        return self._terms


def look_ahead(belief: Belief, step: MotionStep, delay: int, rivals: Covariance) -> tuple[Pose, Covariance]:
    """The pose after a short step that the belief has not taken in. `delay` of its time is the sensor's."""
    state, (along, across, turned) = belief.mean[MOTION].tolist(), step.variances
    x, y, yaw = odometry.moved(state, step)
    pose, dx, dy, slip = (
        quickly(Pose, (x, y, wrap(yaw))),
        x - state[0],
        y - state[1],
        (along, 0, 0, across, 0, turned),
    )
    spread = after_step(triangle(belief.covariance), slip, dx, dy, (state[2] + yaw) / 2)
    xx, xy, xyaw, yy, yyaw, yawyaw = map(operator.add, spread, rivals)
    share = DELAY_DOUBT * min(delay / SECOND / step.seconds, 1.0) if step.seconds > 0 else 0.0
    x, y, yaw = share * dx, share * dy, share * step.turn
    bend = _BEND * (xyaw * xyaw + yyaw * yyaw)
    xx, yy, yawyaw = xx + bend + x * x, yy + bend + y * y, yawyaw + yaw * yaw
    return pose, quickly(Covariance, (xx, xy + x * y, xyaw + x * yaw, yy, yyaw + y * yaw, yawyaw))
