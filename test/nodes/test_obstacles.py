import array
import json

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rover import Rover, route_of, scan_among
from sensor_msgs.msg import LaserScan, PointCloud2
from std_msgs.msg import String

from odometry_ros.cli import main
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import Wall
from odometry_ros.formats.occupancy import grid_of
from odometry_ros.nodes.support.base import LATCHED, RELIABLE, SENSOR
from odometry_ros.nodes.support.outgoing import header, write_pose

FAST = {"max_linear_velocity": 0.6, "max_linear_acceleration": 2.0}


def show_map(ros, rows, size=80, qos=LATCHED):
    """Centred on the origin, with a wall over these rows at x = 1."""
    cells = np.zeros((size, size), np.int8)
    cells[rows, size // 2 + 20] = 100
    message = OccupancyGrid(header=header(0, "map"), data=array.array("b", cells.tobytes()))
    message.info.width, message.info.height, message.info.resolution = size, size, 0.05
    write_pose(message.info.origin, Pose(-size / 40, -size / 40))
    publisher = ros.publisher(OccupancyGrid, "map", qos)
    publisher.publish(message)
    return lambda: publisher.publish(message)


def send_goal(ros, *pose):
    message = PoseStamped(header=header(0, "map"))
    write_pose(message.pose, Pose(*pose))
    ros.publisher(PoseStamped, "goal_pose").publish(message)


@pytest.fixture
def rover(ros):
    for name in ("path_planner", "path_smoother", "waypoint_follower"):
        ros.start(name, **FAST)
    return Rover(ros)


def test_a_wall_that_appears_is_planned_round(ros, rover):
    walls, paths = [], ros.listen(Path, "path_smoothed")
    grids = ros.listen(OccupancyGrid, "obstacles", LATCHED)
    scan_among(rover, walls)
    send_goal(ros, 3, 0)
    ros.wait(lambda: rover.command.forward > 0)
    walls.append(Wall(2, -0.5, 2, 0.5))
    ros.wait(lambda: paths and max(abs(pose.y) for pose in route_of(paths[-1])) > 0.7)
    ros.wait(lambda: grids and max(grids[-1].data) > 90)
    assert ros.probe.count_publishers("map") == 0


def test_the_occupied_cells_are_sent_as_points_for_rviz(ros, rover):
    clouds = ros.listen(PointCloud2, "obstacle_points", LATCHED)
    show_map(ros, slice(40, 42))
    cloud = ros.wait(lambda: clouds)[-1]
    assert cloud.header.frame_id == "map"
    assert [(field.name, field.datatype) for field in cloud.fields] == [(axis, 7) for axis in "xyz"]
    assert np.frombuffer(cloud.data, "<f4") == pytest.approx([1.025, 0.025, 0, 1.025, 0.075, 0], abs=1e-6)


def test_an_unreachable_goal_is_reported_and_stops_the_robot(ros, rover):
    statuses = ros.listen(String, "path_planner/status", LATCHED)
    send_goal(ros, 1.8, 0)
    ros.wait(lambda: rover.command.forward > 0)
    rover.blocked = True
    show_map(ros, slice(None))
    rover.stops("failed: (1.80, 0.00) is unreachable")
    ros.health("path_planner", lambda message, _: "unreachable" in message)
    assert statuses[-1].data.startswith("failed: (1.80, 0.00) is unreachable")


def test_the_robot_is_controlled_while_a_long_search_runs_in_the_same_process(ros, rover):
    planner, grids = ros.nodes[0], ros.listen(OccupancyGrid, "obstacles", LATCHED)
    show_map(ros, slice(None), size=2000)
    ros.wait(lambda: grids)
    rover.blocked = True
    rover.send([(0, 0, 0), (-5, 0, 0)])
    send_goal(ros, 1.8, 0)
    ros.wait(lambda: planner.health().values["status"] == "planning")
    rover.messages.clear()
    ros.wait(lambda: len(rover.messages) >= 10)
    assert planner.health().values["status"] == "planning"


def test_with_no_planner_the_follower_waits_before_what_it_scans(ros):
    ros.start("waypoint_follower", **FAST)
    rover, walls = Rover(ros), [Wall(1, -1, 1, 1)]
    scan_among(rover, walls)
    rover.pass_cycles(6)
    rover.set_off().stops("holding: an obstacle")
    assert 0.3 < rover.pose.x < 0.85
    walls.clear()
    rover.says("following")


def test_with_no_planner_the_follower_stops_before_a_wall_of_the_map(ros):
    ros.start("waypoint_follower", **FAST)
    rover = Rover(ros)
    show_map(ros, slice(None))
    rover.set_off().stops("holding: an obstacle")
    assert 0.3 < rover.pose.x < 0.85


def test_the_robot_holds_while_scans_have_stopped(ros):
    ros.start("waypoint_follower")
    rover = Rover(ros)
    timer = scan_among(rover, [])
    rover.set_off().pass_cycles(6)
    timer.cancel()
    blind_from = rover.pose.x
    rover.stops("holding: scans from 'base_link' have stopped")
    assert rover.pose.x - blind_from < 0.35
    ros.health("waypoint_follower", lambda message, _: "scan_timeout" in message)
    timer.reset()
    rover.says("following")


def test_a_pose_that_stops_is_not_blamed_on_the_scans(ros):
    follower = ros.start("waypoint_follower")
    rover = Rover(ros)
    scan_among(rover, [])
    rover.set_off().silent = True
    since = rover.now()
    ros.wait(lambda: rover.now() > since + 2.5e9)
    assert not follower.refusal("scan") and rover.says("holding: the pose is stale")


def test_the_robot_does_not_approach_what_is_too_near_to_measure(ros):
    ros.start("waypoint_follower")
    rover, beams = Rover(ros), [slice(0, 20)]
    scan_among(rover, [], lambda ranges: ranges.__setitem__(beams[0], -np.inf))
    rover.set_off().pass_cycles(8)
    assert not any("too near" in status.data for status in rover.statuses)
    beams[0] = slice(350, 370)
    rover.stops("holding: an obstacle is too near")
    beams[0] = slice(0)
    rover.says("following")


def test_a_departed_obstacle_is_cleared_by_a_scanner_that_sends_zero_for_no_return(ros, rover):
    walls, grids = [Wall(1, -0.2, 1, 0.2)], ros.listen(OccupancyGrid, "obstacles", LATCHED)
    scan_among(rover, walls, lambda ranges: np.putmask(ranges, np.isinf(ranges), 0.0))

    def cells_ahead():
        grid = grid_of(grids[-1])
        return len(grid.occupied_near(grid.to_cells(np.array([1 + 0j])), 8))

    ros.wait(lambda: grids and cells_ahead())
    walls.clear()
    ros.wait(lambda: not cells_ahead())


def test_the_robot_waits_before_a_blocked_way_and_clear_forgets_what_was_seen(ros, rover):
    planner, grids = (
        ros.listen(String, "path_planner/status", LATCHED),
        ros.listen(OccupancyGrid, "obstacles", LATCHED),
    )
    show_map(ros, slice(0))
    timer = scan_among(rover, walls := [Wall(1, -2, 1, 2)])
    ros.wait(lambda: grids and 99 in grids[-1].data)
    send_goal(ros, 1.6, 0)
    ros.wait(lambda: planner[-1].data == "waiting: an obstacle blocks the path")
    rover.stops("holding: an obstacle blocks the path")
    timer.cancel()
    rover.pass_cycles(3)
    assert ros.call("path_planner/clear").success
    ros.wait(lambda: 99 not in grids[-1].data)
    walls.clear()
    timer.reset()
    rover.stops("arrived")


def test_a_path_that_a_cancel_has_overtaken_is_withdrawn(ros, rover):
    paths = ros.listen(Path, "path_smoothed")
    send_goal(ros, 10, 0)
    ros.wait(lambda: paths and rover.command.forward > 0)
    late = ros.publisher(Path, "path_smoothed")
    ros.call("waypoint_follower/cancel")
    late.publish(paths[0])
    rover.stops("failed: the goal was canceled")


def test_the_robot_holds_while_its_scans_are_refused(ros):
    ros.start("waypoint_follower")
    rover, scans = Rover(ros), ros.publisher(LaserScan, "scan")
    ros.probe.create_timer(0.1, lambda: scans.publish(LaserScan(header=header(rover.now(), "base_link"))))
    rover.send([(0, 0, 0), (5, 0, 0)])
    rover.stops("holding: messages on scan are dropped")


def test_a_goal_beyond_the_map_fails_at_once(ros, rover):
    grids = ros.listen(OccupancyGrid, "obstacles", LATCHED)
    show_map(ros, slice(0))
    ros.wait(lambda: grids)
    send_goal(ros, 100, 80)
    rover.says("failed: (100.00, 80.00) is unreachable: it is outside the map")


def test_the_robot_holds_while_its_laser_sends_only_zeros(ros):
    ros.start("waypoint_follower")
    rover, beams = Rover(ros), [slice(0)]
    scan_among(rover, [], lambda ranges: ranges.__setitem__(beams[0], 0.0))
    rover.set_off().pass_cycles(6)
    beams[0] = slice(None)
    rover.stops("holding: the laser 'base_link' is blind")
    beams[0] = slice(0)
    rover.says("following")


@pytest.mark.parametrize("qos", [RELIABLE, SENSOR], ids=["reliable", "best effort"])
def test_a_volatile_map_is_planned_round(ros, rover, qos):
    paths, grids = ros.listen(Path, "path_smoothed"), ros.listen(OccupancyGrid, "obstacles", LATCHED)
    ros.probe.create_timer(0.2, show_map(ros, slice(30, 50), qos=qos))
    ros.wait(lambda: grids)
    send_goal(ros, 1.8, 0)
    assert max(abs(pose.y) for pose in route_of(ros.wait(lambda: paths)[0])) > 0.7


def test_a_new_map_replaces_the_old_one_during_a_drive(ros, rover):
    paths = ros.listen(Path, "path_smoothed")
    show_map(ros, slice(0, 55))
    rover.pass_cycles(6)
    rover.blocked = True
    send_goal(ros, 1.6, 0)
    ros.wait(lambda: paths and max((pose.y for pose in route_of(paths[-1])), default=0) > 0.75)
    show_map(ros, slice(25, 80))
    ros.wait(lambda: min((pose.y for pose in route_of(paths[-1])), default=0) < -0.75)


def test_a_goal_far_away_fails_with_its_true_reason(ros, rover):
    send_goal(ros, 1e6, 0)
    rover.says("failed: invalid path: the path is 1000000 m long; give it in metres")


@pytest.mark.parametrize(("radius", "reason"), [(0.3, "stands on the goal"), (0.02, "no progress")])
def test_the_demo_reports_a_goal_out_of_reach_and_contacts(ros, tmp_path, capsys, radius, reason):
    (tmp_path / "walls.csv").write_text("x1,y1,x2,y2\n-1.3,-1.56,-1.0,-1.56\n")
    (tmp_path / "route.csv").write_text("x,y\n-1.1,-1.7\n")
    values = [f"walls_file:={tmp_path}/walls.csv", f"route_file:={tmp_path}/route.csv"]
    values += [f"robot_radius:={radius}", "progress_timeout:=2", "blocked_timeout:=2"]
    words = [word for value in values for word in ("-p", value)]
    code = main(["demo", "--scenario", "room5", "--out", str(tmp_path / "out"), "--no-report", *words])
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert code == 1 and summary["goal_error"] > 0.2 and summary["contacts"] == (radius < 0.1)
    assert reason in capsys.readouterr().err
