"""Notice that the robot has moved without its wheels knowing: a push, or a slip.

This is a likelihood ratio test for a step in the pose, on the innovations of about the last second.

Further reading: Gustafsson, "The Marginalized Likelihood Ratio Test for Detecting Abrupt Changes".
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Covariance, Pose, wrap
from odometry_ros.core.records import SECOND, UNKNOWN_ID
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.measurement import Measurement
from odometry_ros.estimation.noise.student_t import DISAGREES, THREE_SIGMAS
from odometry_ros.estimation.state import POSE, Belief

PUSH = Covariance(xx=0.15**2, yy=0.15**2, yawyaw=0.2**2)
"""How far a kick, or a wheel that slips on a cable, moves a robot in a room. That is not being lost."""
# The information that a jump is no larger than about 0.3 m and 0.3 rad.
_PRIOR = np.eye(3) / 0.3**2
# Innovations whose mean square is below this show no sign of a jump.
_QUIET = 0.7
# On three axes, one score in a hundred is higher than this.
_RARE = 11.3


class JumpTest(NamedTuple):
    stamp: int = 0
    score: float = 0.0
    pull: Array = np.zeros(3)
    """The sum of H' S⁻¹ e over the pose's columns of H."""
    information: Array = np.zeros((3, 3))
    """The sum of H' S⁻¹ H."""

    def after(self, stamp: int, innovation: Innovation) -> tuple["JumpTest", Pose | None]:
        """Also return the jump, once it is clear."""
        if self.score < POSE.stop and sum(innovation.scores) < _QUIET * len(innovation.errors):
            return self, None
        if innovation.has_outliers:
            # A jump makes outliers of all measurements, so they must count for more than in the update.
            inverse = np.linalg.inv(innovation.with_noise(innovation.student_noise))
        else:
            inverse = innovation.inverse
        by_pose = innovation.jacobian[:, POSE]
        weighted = by_pose.T.dot(inverse)
        kept = math.exp(min(self.stamp - stamp, 0) / SECOND)
        pull = kept * self.pull + weighted.dot(innovation.errors)
        information = kept * self.information + weighted.dot(by_pose)
        jump = Covariance.from_rows((information + _PRIOR).tolist()).solve(pull.tolist())
        score = pull.dot(jump)
        if score < DISAGREES:
            return JumpTest(stamp, score, pull, information), None
        return JumpTest(), Pose(*jump)


def jump_shown_by(innovation: Innovation) -> Pose | None:
    """Return the jump that measurements show which have been checked, and so are never outliers.

    Following a jump that did not happen then costs little, so odds of 100 to 1 are enough.
    """
    if max(innovation.scores) < _RARE:
        return None
    weighted = innovation.jacobian[:, POSE].T.dot(np.linalg.inv(innovation.covariance))
    information = weighted.dot(innovation.jacobian[:, POSE]) + _PRIOR
    return Pose(*np.linalg.solve(information, weighted.dot(innovation.errors)).tolist())


def can_show_jump(innovation: Innovation, measured: int) -> bool:
    """A lost robot soon finds a landmark or two with no id where it expects some. Most must match."""
    matched = innovation.measurements
    return matched[0].subject() != UNKNOWN_ID or len(matched) >= max(3, _QUIET * measured)


def doubt_of(jump: Pose) -> Covariance:
    """Return what to add to the pose's covariance, so that the next update can follow this jump."""
    squared = jump.x**2 + jump.y**2
    return Covariance(xx=squared, yy=squared, yawyaw=jump.yaw**2)


def shift_between(start: Pose, end: Pose) -> Pose:
    """Return the difference along the map's axes."""
    return Pose(end.x - start.x, end.y - start.y, wrap(end.yaw - start.yaw))


def push_on_site(scale: float) -> Covariance:
    return PUSH._replace(xx=PUSH.xx * scale**2, yy=PUSH.yy * scale**2)


def is_push(shift: Pose, scale: float) -> bool:
    """Tell whether a push could have moved the robot this far."""
    push = push_on_site(scale)
    return max((shift.x**2 + shift.y**2) / push.xx, shift.yaw**2 / push.yawyaw) < THREE_SIGMAS


def push_that_fits(belief: Belief, measurements: Sequence[Measurement], scale: float) -> Pose | None:
    """Return the push that would explain all these measurements, if there is one.

    Without ids there is none, since a loosened pose would match the wrong landmarks.
    """
    if not measurements or any(each.subject() == UNKNOWN_ID for each in measurements):
        return None
    innovation = Innovation(belief.loosened(push_on_site(scale)), measurements)
    if max(innovation.scores) >= THREE_SIGMAS:
        return None
    return Pose(*innovation.cross[POSE].dot(innovation.inverse).dot(innovation.errors).tolist())


def would_notice(innovation: Innovation, shift: Pose) -> bool:
    """Tell whether these measurements would have disagreed with a pose that is shifted by so much."""
    change = innovation.jacobian[:, POSE].dot(shift)
    persistent = (innovation.jacobian**2).dot(innovation.belief.layout.fading)
    return bool((change**2 / (persistent + innovation.variances)).sum() > DISAGREES)
