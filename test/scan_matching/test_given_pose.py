import numpy as np
import pytest
from buildings import ZERO, codes, drive

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import SECOND, GivenPose


@pytest.mark.parametrize("error", [(0.3, 0, 0), (0, 0, 0.7), (1, 0, 0), (2, 1, 2)])
def test_a_wrong_given_pose_is_no_wheel_slip(error):
    trip = drive(9)
    stamp = ZERO + 5 * SECOND
    wrong = GivenPose(stamp, Pose(*np.add(trip.truth[stamp], error)), Covariance())
    run = trip.replayed(given=[wrong], initial_pose=[0.0, 0.0, 0.0])
    assert "wheel_slip" not in codes(run)
    assert trip.misses(run.estimates)[-1] < 0.1
