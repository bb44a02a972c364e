"""The filter's state and its layout: the pose, then the odometry's errors, then the sensor's."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from odometry_ros.geometry import Covariance, Pose

Array = NDArray[Any]


class MotionErrors(NamedTuple):
    """How true motion differs from odometry. All zero for a perfect robot."""

    distance_scale: float = 0.0
    turn_scale: float = 0.0
    drift: float = 0.0
    """Radians of turn per metre forward."""
    turn_loss: float = 0.0
    """Metres of travel lost per radian turned."""
    crab: float = 0.0
    """Radians from the heading to the direction of travel."""
    speed_bias: float = 0.0
    """Metres per second, while odometry reports any motion."""
    turn_asymmetry: float = 0.0
    """Added to the turn scale for left turns, and taken from it for right turns."""


class SensorErrors(NamedTuple):
    """How sightings differ from the truth. All zero for a perfect sensor."""

    range_scale: float = 0.0
    range_offset: float = 0.0
    range_skew: float = 0.0
    """Range scale per sine of the bearing."""
    depth: float = 0.0
    """1 where the "range" is really a camera's depth, r cos(bearing)."""
    bearing_offset: float = 0.0
    bearing_scale: float = 0.0
    bearing_bend: float = 0.0
    mount_x: float = 0.0
    mount_y: float = 0.0
    delay: float = 0.0
    """Seconds by which sightings show an older pose than odometry of the same stamp."""


POSE = slice(0, 3)
MOTION = slice(POSE.stop, POSE.stop + len(MotionErrors._fields))
SENSOR = slice(MOTION.stop, MOTION.stop + len(SensorErrors._fields))
SIZE = SENSOR.stop

# Standard deviations before anything is learned: wide enough for a robot measured with a ruler.
MOTION_PRIOR = MotionErrors(0.05, 0.07, 0.1, 0.07, 0.05, 0.01, 0.02)
SENSOR_PRIOR = SensorErrors(0.02, 0.04, 0.02, 0.7, 0.01, 0.01, 0.02, 0.02, 0.02, 0.15)


class Belief(NamedTuple):
    """A Gaussian over the state. Its arrays are never changed, so checkpoints share them."""

    mean: Array
    covariance: Array

    @property
    def pose(self) -> Pose:
        return Pose._make(self.mean[POSE].tolist())

    @property
    def motion_errors(self) -> MotionErrors:
        return MotionErrors._make(self.mean[MOTION].tolist())

    @property
    def sensor_errors(self) -> SensorErrors:
        return SensorErrors._make(self.mean[SENSOR].tolist())

    def placed(self, pose: Pose, spread: Covariance) -> "Belief":
        """At another pose, keeping what is known of the robot."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        mean[POSE] = pose
        covariance[POSE] = covariance[:, POSE] = 0.0
        covariance[POSE, POSE] = spread.rows()
        return Belief(mean, covariance)

    def loosened(self, extra: Covariance) -> "Belief":
        covariance = self.covariance.copy()
        covariance[POSE, POSE] += extra.rows()
        return Belief(self.mean, covariance)


def prior() -> Belief:
    return Belief(np.zeros(SIZE), np.diag(np.array([0.0, 0.0, 0.0, *MOTION_PRIOR, *SENSOR_PRIOR]) ** 2))


def triangle(matrix: Array) -> Covariance:
    """The pose's part of a covariance matrix."""
    (xx, xy, xyaw), (_, yy, yyaw), (_, _, yawyaw) = matrix[POSE, POSE].tolist()
    return Covariance(xx, xy, xyaw, yy, yyaw, yawyaw)
