"""A closed loop moves the pose, and the follower must not take that for a jump or a carry."""

import pytest

from odometry_ros.core.geometry import ORIGIN, Covariance, Pose, Twist
from odometry_ros.core.records import SECOND, Estimate, OdometrySample, Status
from odometry_ros.navigation.control.displacement import Displacement
from odometry_ros.navigation.control.limits import LimitSettings
from odometry_ros.navigation.control.pose_jumps import PoseJumpMonitor
from odometry_ros.nodes.localization.easing import Easing

FORWARD = Twist(0.1)


@pytest.mark.parametrize("rate", [5, 20, 100])
@pytest.mark.parametrize("closure", [Pose(0.9, 0.4, 0.1), Pose(0.0, 0.1, -0.8)])
def test_a_closed_loop_is_neither_a_jump_nor_a_carry(rate, closure):
    easing, jumps, displacement = Easing(), PoseJumpMonitor(0.5, "odom"), Displacement(LimitSettings())
    jumps.on_status(Status.DEAD_RECKONING.value)  # the monitor is at its strictest then
    for step in range(10 * rate):
        stamp = SECOND + step * SECOND // rate
        corrections = closure if step > rate else ORIGIN
        pose = corrections._replace(x=corrections.x + FORWARD.forward * step / rate)
        eased = easing.eased(Estimate(stamp, pose, Covariance(), Status.TRACKING, ORIGIN), corrections)
        sample = OdometrySample(stamp, eased.pose, eased.covariance, FORWARD)
        jumps.on_pose("map", sample)
        jumps.on_command(stamp, FORWARD)
        assert not jumps.in_doubt()
        assert displacement.observe(sample) is None
    assert eased.pose == pytest.approx(pose)
