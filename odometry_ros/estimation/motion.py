"""The motion model: what a step of odometry means for the true pose."""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.estimation.belief import MOTION, POSE, Array, Belief, MotionErrors
from odometry_ros.geometry import Pose, Twist, advance

# Below this turn rate, heading changes are mostly encoder steps, which cost no travel.
_STRAIGHT = 0.03
# On a tighter curve than this, in metres, the robot turns on the spot and has no travel to lose.
_TIGHT = 0.1
_CREEPING = 0.01
WANDER = np.array(MotionErrors(distance_scale=0.0007, turn_scale=0.0007, drift=0.002)) ** 2
"""How far tyres and floors change the errors, as a variance per metre."""
_WANDER = np.diag(WANDER)


class Stride(NamedTuple):
    """A step of odometry, ready for any filter."""

    step: Twist
    seconds: float
    variances: tuple[float, float, float]
    """Of the true step's forward, left and turn parts."""
    wander: float
    """Metres over which the errors change, as `WANDER` says."""


class Mileage(NamedTuple):
    """Running totals of what the distance errors multiply."""

    forward: float = 0.0
    losing: float = 0.0
    moving: float = 0.0
    sideways: float = 0.0

    def after(self, step: Twist, seconds: float) -> "Mileage":
        _, losing, moving = _features(step, seconds)
        moving = math.copysign(moving, step.forward)
        forward, sideways = self.forward + abs(step.forward), self.sideways + abs(step.left)
        return Mileage(forward, self.losing + abs(losing), self.moving + moving, sideways)


def corrected(step: Twist, seconds: float, errors: MotionErrors) -> Twist:
    """The true step, given odometry's. The errors may be arrays, one entry for each sample of a filter."""
    forward, left, turn = step
    scale, turn_scale, drift, turn_loss, crab, speed_bias, asymmetry, side_scale, side_drift = errors
    turning, losing, moving = _features(step, seconds)
    return Twist(
        forward * (1 + scale) - crab * left - turn_loss * losing + speed_bias * moving,
        left * (1 + scale + side_scale) + crab * forward,
        turn * (1 + turn_scale) + drift * forward + side_drift * left + asymmetry * turning,
    )


def predict(belief: Belief, stride: Stride) -> Belief:
    """P = F P F' + Q. Only the pose's rows of F differ from the identity."""
    pose, rows, noise = linearised(belief, stride)
    mean, covariance = belief.mean.copy(), belief.covariance.copy()
    mean[POSE] = pose
    moved = rows @ covariance[: MOTION.stop]
    moved[:, POSE] = moved[:, : MOTION.stop] @ rows.T + noise
    covariance[POSE] = moved
    covariance[:, POSE] = moved.T
    covariance[MOTION, MOTION] += _WANDER * stride.wander
    return Belief(mean, covariance, belief.ids)


def linearised(belief: Belief, stride: Stride) -> tuple[Pose, Array, Array]:
    """The new pose, its Jacobian by the pose and the motion errors, and the step's own covariance."""
    start = belief.pose
    true_step = corrected(stride.step, stride.seconds, belief.motion_errors)
    end = advance(start, true_step)
    dx, dy, heading = end.x - start.x, end.y - start.y, start.yaw + true_step.turn / 2
    cos, sin = math.cos(heading), math.sin(heading)
    by_step = np.array(((cos, -sin, -dy / 2), (sin, cos, dx / 2), (0.0, 0.0, 1.0)))
    forward, left, turn = stride.step
    turning, losing, moving = _features(stride.step, stride.seconds)
    step_by_errors = (
        MotionErrors(distance_scale=forward, crab=-left, turn_loss=-losing, speed_bias=moving),
        MotionErrors(distance_scale=left, crab=forward, sideways_scale=left),
        MotionErrors(turn_scale=turn, drift=forward, turn_asymmetry=turning, sideways_drift=left),
    )
    rows = np.empty((3, MOTION.stop))
    rows[:, POSE] = ((1.0, 0.0, -dy), (0.0, 1.0, dx), (0.0, 0.0, 1.0))
    rows[:, MOTION] = by_step @ step_by_errors
    return end, rows, (by_step * stride.variances) @ by_step.T


def _features(step: Twist, seconds: float) -> tuple[float, float, float]:
    turning = max(abs(step.turn) - _STRAIGHT * seconds, 0.0)
    losing = math.copysign(min(turning, abs(step.forward) / _TIGHT), step.forward)
    return turning, losing, min(seconds, abs(step.forward) / _CREEPING)
