"""The iterated extended Kalman filter.

Further reading: Barrau and Bonnabel, "An EKF-SLAM algorithm with consistency properties", arXiv:1510.06263.
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import wrap
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models import odometry
from odometry_ros.estimation.models.odometry import MOTION, MotionStep
from odometry_ros.estimation.state import POSE, YAW, Belief

# A correction larger than this, in metres or radians, is too far for one linearisation.
_LINEAR = 0.05
_ITERATIONS = 4


class ExtendedKalmanFilter(NamedTuple):
    belief: Belief

    def restarted(self, belief: Belief) -> "ExtendedKalmanFilter":
        return ExtendedKalmanFilter(belief)

    def predicted(self, step: MotionStep) -> "ExtendedKalmanFilter":
        """P becomes F P F' + Q. Outside the pose's rows, F and Q are diagonal."""
        mean, covariance, layout = self.belief
        (x, y, yaw), jacobian, slip = odometry.linearised(mean[MOTION].tolist(), step)
        kept, gained = layout.drift(step.ageing())
        mean = mean * kept
        mean[POSE] = x, y, wrap(yaw)
        covariance = covariance * kept[:, None].dot(kept[None])
        pose_rows = jacobian.dot(covariance[MOTION])
        pose_rows[:, POSE] = pose_rows[:, MOTION].dot(jacobian.T) + slip
        covariance[POSE] = pose_rows
        covariance[:, POSE] = pose_rows.T
        diagonal = covariance.ravel("K")[:: layout.size + 1]
        diagonal += gained
        return ExtendedKalmanFilter(Belief(mean, covariance, layout))

    def updated(self, innovation: Innovation) -> "ExtendedKalmanFilter":
        """After a large correction, as at the end of a blind stretch, it linearises again and repeats."""
        belief = self.belief
        cross = innovation.cross
        gain = cross.dot(innovation.inverse)
        shift = gain.dot(innovation.errors)
        linearised_at = [0.0, 0.0, 0.0]
        for _ in range(_ITERATIONS - 1):
            pose_shift = shift[POSE].tolist()
            if math.dist(pose_shift, linearised_at) < _LINEAR:
                break
            linearised_at = pose_shift
            errors, jacobian = self._relinearised(innovation, shift)
            cross = belief.covariance.dot(jacobian.T)
            gain = cross.dot(np.linalg.inv(jacobian.dot(cross) + np.diag(innovation.noise)))
            shift = gain.dot(errors + jacobian.dot(shift))
        covariance = belief.covariance - gain.dot(cross.T)
        return ExtendedKalmanFilter(belief.corrected(shift, covariance))

    def _relinearised(self, innovation: Innovation, shift: Array) -> tuple[Array, Array]:
        """Return the errors after this correction, and their Jacobian by the correction."""
        mean, lever = self.belief.shifted(shift)
        errors, jacobian, _, _ = innovation.linearised(mean)
        jacobian[:, YAW] += jacobian.dot(lever)
        return errors, jacobian
