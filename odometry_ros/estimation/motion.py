"""The motion model: what a step of odometry means for the true pose, and how sure that is."""

import math
from dataclasses import dataclass

import numpy as np

from odometry_ros.estimation.belief import MOTION, POSE, Array, Belief, MotionErrors
from odometry_ros.geometry import Twist, advance
from odometry_ros.settings import Settings, setting

# Below this turn rate, heading changes are mostly encoder steps, which cost no travel.
_STRAIGHT = 0.03
# On a tighter curve than this, in metres, the robot turns on the spot and has no travel to lose.
_TIGHT = 0.1
# How far tyres and floors change the errors, as a variance per metre.
_WANDER = np.array(MotionErrors(distance_scale=0.002, turn_scale=0.002, drift=0.002)) ** 2
_MOTION_DIAGONAL = (np.arange(MOTION.start, MOTION.stop),) * 2


@dataclass(frozen=True)
class MotionSettings(Settings):
    travel_noise: float = setting(
        0.025, "Random error of odometry's distance, after a metre.", unit="m/√m", above=0.0
    )
    heading_noise: float = setting(
        0.035, "Random error of odometry's heading, after a metre.", unit="rad/√m", above=0.0
    )
    turn_noise: float = setting(
        0.05, "Random error of odometry's heading, after turning a radian.", unit="rad/√rad", above=0.0
    )


def corrected(step: Twist, seconds: float, errors: MotionErrors) -> Twist:
    """The true step, given odometry's."""
    forward, left, turn = step
    turning, losing, moving = _features(step, seconds)
    scale = 1 + errors.distance_scale
    return Twist(
        forward * scale - errors.crab * left - errors.turn_loss * losing + errors.speed_bias * moving,
        left * scale + errors.crab * forward,
        turn * (1 + errors.turn_scale) + errors.drift * forward + errors.turn_asymmetry * turning,
    )


def predict(belief: Belief, step: Twist, seconds: float, settings: MotionSettings) -> Belief:
    """P = F P F' + Q. Only the pose's rows of F differ from the identity."""
    if not any(step):
        return belief
    pose, rows, noise = linearised(belief, step, seconds, settings)
    mean, covariance = belief.mean.copy(), belief.covariance.copy()
    mean[POSE] = pose
    moved = rows @ covariance[: MOTION.stop]
    moved[:, POSE] = moved[:, : MOTION.stop] @ rows.T + noise
    covariance[POSE] = moved
    covariance[:, POSE] = moved.T
    covariance[_MOTION_DIAGONAL] += _WANDER * math.hypot(step.forward, step.left)
    return Belief(mean, covariance)


def linearised(
    belief: Belief, step: Twist, seconds: float, settings: MotionSettings
) -> tuple[tuple[float, ...], Array, Array]:
    """The new pose, its Jacobian by the pose and the motion errors, and the step's own covariance."""
    start = belief.pose
    true_step = corrected(step, seconds, belief.motion_errors)
    end = advance(start, true_step)
    dx, dy, heading = end.x - start.x, end.y - start.y, start.yaw + true_step.turn / 2
    cos, sin = math.cos(heading), math.sin(heading)
    by_step = np.array(((cos, -sin, -dy / 2), (sin, cos, dx / 2), (0.0, 0.0, 1.0)))
    forward, left, turn = step
    turning, losing, moving = _features(step, seconds)
    step_by_errors = (
        MotionErrors(distance_scale=forward, crab=-left, turn_loss=-losing, speed_bias=moving),
        MotionErrors(distance_scale=left, crab=forward),
        MotionErrors(turn_scale=turn, drift=forward, turn_asymmetry=turning),
    )
    rows = np.empty((3, MOTION.stop))
    rows[:, POSE] = ((1.0, 0.0, -dy), (0.0, 1.0, dx), (0.0, 0.0, 1.0))
    rows[:, MOTION] = by_step @ step_by_errors
    return end, rows, (by_step * step_variances(step, settings)) @ by_step.T


def step_variances(step: Twist, settings: MotionSettings) -> tuple[float, float, float]:
    """Of the forward, left and turn parts. Wheels also scrub along and across while they turn."""
    forward, left, turn = abs(step.forward), abs(step.left), abs(step.turn)
    travel = settings.travel_noise**2
    return (
        travel * (forward + 0.25 * left + 0.1 * turn),
        travel * (left + 0.25 * forward + 0.1 * turn),
        settings.heading_noise**2 * math.hypot(forward, left) + settings.turn_noise**2 * turn,
    )


def _features(step: Twist, seconds: float) -> tuple[float, float, float]:
    turning = max(abs(step.turn) - _STRAIGHT * seconds, 0.0)
    losing = math.copysign(min(turning, abs(step.forward) / _TIGHT), step.forward)
    return turning, losing, min(seconds, abs(step.forward) / 0.01)
