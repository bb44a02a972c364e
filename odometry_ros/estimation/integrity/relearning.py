"""What the filter must forget of its calibration, when the pose or the set-up turns out to be wrong."""

from odometry_ros.core.geometry import Covariance
from odometry_ros.estimation.state import Belief

# After a loss, the distance scale, the turn scale and the drift may be off by this much more.
_AFTER_A_LOSS = 0.05, 0.08, 0.2
# The sigmas with which a scale that is known to be far off can be learned.
_ANY_SCALE = dict.fromkeys(("distance_scale", "turn_scale", "range_scale"), 0.3)


def uncalibrated(belief: Belief, any_scale: bool = False) -> Belief:
    return belief.uncalibrated(_ANY_SCALE if any_scale else {})


def less_sure(belief: Belief) -> Belief:
    return belief.loosened(Covariance(), _AFTER_A_LOSS)
