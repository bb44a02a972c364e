"""Nav2's actions, through a real client. `./run test` compiles nav2_msgs where the wheels are used."""

import math

import numpy as np
import pytest
from clients import Client
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.action import ActionServer, get_action_server_names_and_types_by_node
from rover import Rover, route_message, route_of, scan_among

from odometry_ros.core.geometry import STILL, Pose, distance
from odometry_ros.core.records import Wall
from odometry_ros.nodes.actions.tracking import stamped_pose
from odometry_ros.nodes.support.base import LATCHED

pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is not installed; ./run test compiles it")

ALL = ["follow_path", "smooth_path", "navigate_to_pose", "follow_waypoints"]
BRISK = {"max_linear_velocity": 0.6, "max_linear_acceleration": 2.0, "goal_tolerance": 0.05}
FAR = route_message([(0, 0, 0), (20, 0, 0)])


def at(x, y=0.0, frame="map"):
    return stamped_pose(0, frame, Pose(x, y, 0.0))


def following(ros, **parameters):
    ros.start("waypoint_follower", actions=ALL, **BRISK | parameters)
    return Rover(ros), Client(ros, "follow_path")


def navigating(ros, name):
    for node in ("path_planner", "path_smoother", "waypoint_follower"):
        ros.start(node, actions=ALL, **BRISK)
    return Rover(ros), Client(ros, name)


def test_only_the_actions_asked_for_are_served(ros):
    ros.start("waypoint_follower")
    ros.start("path_smoother", actions=["follow_path"])
    ros.start("path_planner", actions=["follow_waypoints"])
    Client(ros, "follow_waypoints")
    served = [get_action_server_names_and_types_by_node(node, node.get_name(), "/") for node in ros.nodes]
    assert [[name for name, _ in each] for each in served] == [[], [], ["/follow_waypoints"]]


def test_action_servers_end_with_their_node(ros):
    """One that the garbage collector ends later uses the node's freed clock, and may crash the process."""
    _, client = following(ros)
    client.send(path=FAR)
    [follower] = ros.nodes
    ros.executor.remove_node(follower)
    follower.destroy_node()
    assert not any(isinstance(each, ActionServer) for each in follower.waitables)
    ros.wait(lambda: not ros.probe.count_publishers("/follow_path/_action/status"))


def test_a_path_is_followed_with_feedback(ros):
    rover, client = following(ros)
    client.ends(client.send(path=route_message([(0, 0, 0), (0.3, 0, 0)])), "succeeded")
    assert distance(rover.pose, Pose(0.3, 0, 0)) < 0.06 and rover.command == STILL
    reports = [getattr(each, "tracking_feedback", each) for each in client.feedback]
    assert reports[0].distance_to_goal > 0.15 > reports[-1].distance_to_goal
    assert max(report.speed for report in reports) > 0.1


def test_replanning_aborts_the_old_goal_without_slowing_and_a_cancel_stops(ros):
    rover, client = following(ros, max_linear_velocity=0.3)
    goal = client.send(path=FAR)
    ros.wait(lambda: rover.command.forward == 0.3)
    first = len(rover.commands)
    for _ in range(3):
        # As a grid planner's path does, it starts in the cell where the robot was a moment ago.
        start = rover.pose.x // 0.05 * 0.05
        rover.pass_cycles(3)
        old, goal = goal, client.send(path=route_message([(start + i / 20, 0.02, 0) for i in range(60)]))
        client.ends(old, "aborted")
    rover.pass_cycles(3)
    assert min(command.forward for command in rover.commands[first:]) > 0.27
    goal.cancel_goal_async()
    client.ends(goal, "canceled")
    assert rover.stops("canceled") == "canceled"


def test_invalid_paths_stop_the_robot(ros):
    rover, client = following(ros)
    for route in ([], [(math.nan, 0, 0)]):
        good = client.send(path=FAR)
        ros.wait(lambda: rover.command.forward > 0)
        client.ends(client.send(path=route_message(route)), "aborted", 103)
        client.ends(good, "aborted")
        rover.stops("failed: invalid path")


@pytest.mark.parametrize(("fault", "code"), [("blocked", 105), ("silent", 102)])
def test_blocked_wheels_or_no_pose_end_the_goal_with_a_stop(ros, fault, code):
    rover, client = following(ros, progress_timeout=2.0)
    setattr(rover, fault, True)
    client.ends(client.send(path=FAR), "aborted", code)
    rover.stops("failed")


def test_short_paths_are_smoothed_and_an_empty_one_is_invalid(ros):
    ros.start("path_smoother", actions=ALL)
    client = Client(ros, "smooth_path")
    client.ends(client.send(path=route_message([])), "aborted", 505)
    for count in (1, 2, 3):
        route = [(0.0, 0.1 * i, 1.0 if i == count - 1 else 0.0) for i in range(count)]
        result = client.ends(client.send(path=route_message(route)), "succeeded")
        poses = route_of(result.path)
        assert result.was_completed and result.path.header.frame_id == "map"
        assert poses[0] == pytest.approx(route[0]) and poses[-1] == pytest.approx(route[-1])
        assert all(pose.yaw == pytest.approx(math.pi / 2) for pose in poses[1:-1])


def test_a_smoothed_path_is_checked_against_the_costmap_on_request(ros):
    ros.start("path_smoother", actions=ALL)
    client, grid = Client(ros, "smooth_path"), OccupancyGrid(data=[0, 0, 99, 0])
    grid.header.frame_id, grid.info.resolution, grid.info.width, grid.info.height = "map", 1.0, 2, 2
    ros.publisher(OccupancyGrid, "global_costmap/costmap", LATCHED).publish(grid)
    # Both pass the cell at (0..1, 1..2); the first so closely that the rounded corner enters it.
    close, wide = (route_message([(0, 1 - d, 0), (1 + d, 1 - d, 0), (1 + d, 2, 0)]) for d in (0.01, 0.5))

    def refused():
        return ros.wait(client.send(path=close, check_for_collisions=True).ending.result).status != 4

    ros.wait(refused)
    client.ends(client.send(path=close, check_for_collisions=True), "aborted", 503)
    client.ends(client.send(path=close), "succeeded")
    client.ends(client.send(path=wide, check_for_collisions=True), "succeeded")


def test_navigation_is_canceled_replaced_and_completed(ros):
    rover, client = navigating(ros, "navigate_to_pose")
    goal = client.send(pose=at(3.0))
    ros.wait(lambda: rover.command.forward > 0 and client.feedback)
    assert 2.0 < client.feedback[-1].distance_remaining <= 3.01
    goal.cancel_goal_async()
    client.ends(goal, "canceled")
    rover.stops("canceled")

    old = client.send(pose=at(3.0))
    ros.wait(lambda: rover.command.forward > 0)
    target = rover.pose.x + 0.5
    goal = client.send(pose=at(target))
    client.ends(old, "aborted")
    client.ends(goal, "succeeded")
    assert distance(rover.pose, Pose(target, 0, 0)) < 0.06
    assert client.feedback[-1].current_pose.pose.position.x == pytest.approx(target, abs=0.06)


def test_a_goal_by_topic_replaces_the_action_and_an_invalid_goal_stops(ros):
    rover, client = navigating(ros, "navigate_to_pose")
    goal = client.send(pose=at(3.0))
    ros.wait(lambda: rover.command.forward > 0)
    ros.publisher(PoseStamped, "goal_pose").publish(at(4.0))
    client.ends(goal, "aborted")
    assert rover.statuses[-1].data == "following"
    client.ends(client.send(pose=at(math.inf)), "aborted", 9000)
    rover.stops("canceled")


def test_waypoints_are_visited_in_order_and_a_missed_one_is_reported(ros):
    rover, client = navigating(ros, "follow_waypoints")
    client.ends(client.send(poses=[]), "aborted", 602)
    result = client.ends(client.send(poses=[at(0.15), at(math.nan), at(0.3)]), "succeeded")
    [miss] = result.missed_waypoints
    assert getattr(miss, "waypoint_index", getattr(miss, "index", miss)) == 1
    assert list(dict.fromkeys(each.current_waypoint for each in client.feedback)) == [0, 2]
    assert distance(rover.pose, Pose(0.3, 0, 0)) < 0.06

    goal = client.send(poses=[at(3.0), at(4.0)])
    ros.wait(lambda: rover.command.forward > 0)
    ros.call("waypoint_follower/cancel")
    client.ends(goal, "aborted", 600)
    rover.stops("canceled")


def test_navigation_goes_round_a_wall_and_reports_a_goal_inside_one(ros):
    rover, client = navigating(ros, "navigate_to_pose")
    cells = np.zeros((80, 80), dtype=np.int8)
    cells[34:46, 55] = cells[:, 75] = 100  # a short wall at x = 0.75, and one right across at x = 1.75
    grid = OccupancyGrid(data=cells.ravel().tolist())
    grid.header.frame_id, grid.info.resolution, grid.info.width, grid.info.height = "map", 0.05, 80, 80
    grid.info.origin.position.x = grid.info.origin.position.y = -2.0
    obstacles = ros.listen(OccupancyGrid, "obstacles", LATCHED)
    ros.publisher(OccupancyGrid, "map", LATCHED).publish(grid)
    ros.wait(lambda: obstacles)
    paths = ros.listen(Path, "path_smoothed")
    goal = client.send(pose=at(1.3))
    ros.wait(lambda: paths and rover.command != STILL)
    assert min(abs(pose.y) for pose in route_of(paths[0]) if 0.75 < pose.x < 0.8) > 0.3
    for _ in range(2):  # the same refusal twice must be reported twice
        client.ends(client.send(pose=at(1.77)), "aborted", 208)
    client.ends(goal, "aborted")
    ros.wait(lambda: rover.command == STILL)


def test_navigation_waits_before_a_blocked_way_and_ends_with_its_code_after_blocked_timeout(ros):
    for node in ("path_planner", "path_smoother", "waypoint_follower"):
        ros.start(node, actions=ALL, blocked_timeout=2.0, **BRISK)
    rover, client = Rover(ros), Client(ros, "navigate_to_pose")
    grids = ros.listen(OccupancyGrid, "obstacles", LATCHED)
    scan_among(rover, walls := [Wall(0.5, -0.1, 0.5, 0.1)])
    ros.wait(lambda: grids)
    goal = client.send(pose=at(0.5))
    rover.stops("holding: something stands on the goal")
    client.ends(goal, "aborted", 104)
    goal = client.send(pose=at(0.5))
    rover.stops("holding")
    walls.clear()
    client.ends(goal, "succeeded")
