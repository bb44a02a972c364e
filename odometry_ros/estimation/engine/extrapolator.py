"""Predicts the pose at each odometry sample from the belief, which is a little older."""

import math
from typing import NamedTuple

from odometry_ros.core.geometry import Covariance, Pose, after_step, quickly, wrap
from odometry_ros.core.records import SECOND, Estimate, OdometrySample
from odometry_ros.estimation.models import odometry
from odometry_ros.estimation.models.odometry import MOTION, MotionStep
from odometry_ros.estimation.state import POSE, Belief, triangle

# A prediction serves at least and at most this long, and in between until the robot has moved this far.
_SHORTEST = SECOND // 10
_LONGEST = SECOND // 2
_METRES = 0.035
_RADIANS = 0.02
# Sightings cannot tell a late sensor from odometry that runs ahead of the wheels. The estimate
# assumes the first; this share of the motion during the delay is its doubt about that.
DELAY_DOUBT = 0.6
# An unsure heading bends the ellipse into a banana, which only a wider ellipse holds. The position's variance
# gains this many times the square of its covariance with the heading.
_SECOND_ORDER_GAIN = 3.0


class _Derivatives(NamedTuple):
    """These are the derivatives of the pose on the map by the pose in the odom frame."""

    x_by_x: float
    y_by_x: float
    yaw_by_x: float
    x_by_y: float
    y_by_y: float
    yaw_by_y: float
    yaw_by_yaw: float


class Extrapolator:
    """Odometry may come hundreds of times a second. So one prediction is carried on to first order."""

    def __init__(self, estimate: Estimate, odometry_pose: Pose, belief: Belief) -> None:
        """Here and below, `odometry_pose` is the sample's pose as it would be had there been no reset."""
        self._estimate = estimate
        self._start = odometry_pose
        self._belief = belief
        self._derivatives: _Derivatives | None = None

    def estimate(self, sample: OdometrySample, odometry_pose: Pose) -> Estimate | None:
        """Return None once the first order is too rough, or the covariance too old."""
        since, (x, y, yaw), covariance, status, _ = self._estimate
        start = self._start
        dx = odometry_pose.x - start.x
        dy = odometry_pose.y - start.y
        turn = odometry_pose.yaw - start.yaw
        is_near = -_RADIANS < turn < _RADIANS and dx * dx + dy * dy <= _METRES * _METRES
        if sample.stamp - since >= (_LONGEST if is_near else _SHORTEST):
            return None
        if not is_near:
            turn = math.remainder(turn, math.tau)
        if self._derivatives is None:
            self._derivatives = self._linearised()
        x_by_x, y_by_x, yaw_by_x, x_by_y, y_by_y, yaw_by_y, yaw_by_yaw = self._derivatives
        x = x + x_by_x * dx + x_by_y * dy
        y = y + y_by_x * dx + y_by_y * dy
        yaw += turn * yaw_by_yaw + yaw_by_x * dx + yaw_by_y * dy
        if not -math.pi < yaw <= math.pi:
            yaw = wrap(yaw)
        # This runs for every odometry sample, and the constructors would be a third of its time.
        pose = quickly(Pose, (x, y, yaw))
        return quickly(Estimate, (sample.stamp, pose, covariance, status, sample.pose))

    def _linearised(self) -> _Derivatives:
        """Find what a metre along each axis of the odom frame, and a radian, mean on the map."""
        errors = self._belief.mean[POSE.stop : MOTION.stop].tolist()
        cos = math.cos(self._start.yaw)
        sin = math.sin(self._start.yaw)
        by_x = self._on_map(MotionStep(cos, -sin), errors)
        by_y = self._on_map(MotionStep(sin, cos), errors)
        yaw_by_yaw = odometry.true_step(MotionStep(turn=1.0), errors).turn
        return _Derivatives(*by_x, *by_y, yaw_by_yaw)

    def _on_map(self, step: MotionStep, errors: list[float]) -> tuple[float, float, float]:
        """Return the change of x, y and yaw on the map that a step of odometry makes, to first order."""
        forward, left, turn = odometry.true_step(step, errors)
        cos = math.cos(self._estimate.pose.yaw)
        sin = math.sin(self._estimate.pose.yaw)
        return cos * forward - sin * left, sin * forward + cos * left, turn


def look_ahead(belief: Belief, step: MotionStep, delay: int, rivals: Covariance) -> tuple[Pose, Covariance]:
    """Predict across a short step that the belief has not taken in. `delay` of its time is the sensor's."""
    state = belief.mean[MOTION].tolist()
    start_x, start_y, start_yaw = state[POSE]
    x, y, yaw = odometry.moved(state, step)
    dx = x - start_x
    dy = y - start_y
    along, across, turned = step.variances
    slip = along, 0.0, 0.0, across, 0.0, turned
    own = after_step(triangle(belief.covariance), slip, dx, dy, (start_yaw + yaw) / 2)

    xyaw = own.xyaw + rivals.xyaw
    yyaw = own.yyaw + rivals.yyaw
    second_order = _SECOND_ORDER_GAIN * (xyaw * xyaw + yyaw * yyaw)
    share = DELAY_DOUBT * min(delay / SECOND / step.seconds, 1.0) if step.seconds > 0 else 0.0
    lag_x = share * dx
    lag_y = share * dy
    lag_yaw = share * step.turn
    covariance = Covariance(
        own.xx + rivals.xx + second_order + lag_x * lag_x,
        own.xy + rivals.xy + lag_x * lag_y,
        xyaw + lag_x * lag_yaw,
        own.yy + rivals.yy + second_order + lag_y * lag_y,
        yyaw + lag_y * lag_yaw,
        own.yawyaw + rivals.yawyaw + lag_yaw * lag_yaw,
    )
    return Pose(x, y, wrap(yaw)), covariance
