"""A robot that finds itself far from its path must not return to it through a wall."""

import numpy as np
import pytest

from odometry_ros.core.geometry import STILL, Pose, advance
from odometry_ros.core.records import SECOND
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.control.follower import Follower, FollowerSettings
from odometry_ros.navigation.obstacles.lookout import Surroundings

STEP = SECOND // 20


@pytest.mark.parametrize("carried_at", [Pose(0.3, 0, -1), Pose(0.9, 0, 0.5)], ids=["midway", "last turn"])
@pytest.mark.parametrize(
    ("side", "status"), [(1.2, "holding: an obstacle blocks the path"), (-1.2, "arrived")]
)
def test_the_way_back_is_driven_only_if_it_is_free(carried_at, side, status):
    cells = np.zeros((80, 80), np.int8)
    cells[52] = 100  # a wall along y = 0.6
    grids, follower = [Grid(Pose(-2, -2), 0.05, cells)], Follower(FollowerSettings())
    follower.follow([Pose(), Pose(1, 0, 1.5)])
    pose, carried = Pose(), False
    for now in range(SECOND, 40 * SECOND, STEP):
        command = follower.step(now, now, pose, Surroundings(grids))
        if not follower.report.active:
            break
        pose = advance(pose, command.scaled(STEP / SECOND))
        if not carried and pose.x > carried_at.x and pose.yaw > carried_at.yaw:
            pose, carried = pose._replace(y=side), True
    assert (carried, str(follower.report), command) == (True, status, STILL)
