import math

import pytest
from plant import Drive, poses

from odometry_ros.core.geometry import Pose
from odometry_ros.core.routes import Waypoint
from odometry_ros.navigation.chassis import RouteSettings
from odometry_ros.navigation.errand import Errand
from odometry_ros.navigation.planning.direct_path import direct_path
from odometry_ros.navigation.planning.smoothing import SmootherSettings, smooth


def planned(robot, *waypoints):
    return direct_path(RouteSettings(), robot, poses(waypoints))


def test_legs_begin_at_the_robot_and_point_along_the_travel():
    assert planned(Pose(1, 0, 3), (1, 1), (0, 1)) == [
        (1, 0, math.pi / 2),
        (1, 1, math.pi),
        (0, 1, math.pi),
    ]


def test_a_robot_at_the_first_waypoint_adds_no_leg():
    assert planned(Pose(0.01, 0.01, 1), (0, 0), (1, 0, 2)) == [(0, 0, 0), (1, 0, 2)]


def test_a_click_on_the_robot_turns_it_nowhere():
    assert planned(Pose(0, 0, 2), (0.01, 0))[-1] == (0.01, 0, 2)


@pytest.mark.parametrize("rounded", [False, True])
def test_waypoints_are_struck_off_in_order_as_they_are_passed(rounded):
    points = (1, 0), (1, 1), (0.2, 0.3), (0.5, 0)
    errand = Errand([Waypoint(*point) for point in points])
    errand.lay_out_stage(Pose())
    route = planned(Pose(), *points)
    drive = Drive().follow(smooth(route, SmootherSettings()) if rounded else route).finish()
    struck = []
    for pose in drive.trail[::20]:
        errand.advance(pose, RouteSettings().passing_distance)
        struck += [math.dist(pose[:2], point) for point in points[len(struck) : 4 - errand.waypoints_ahead]]
    assert len(struck) == 4
    assert max(struck) < 0.25
