"""The node, over real DDS and a real socket. test_page.py adds the browser."""

import array
import contextlib
import math

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.action import ActionClient, ActionServer, CancelResponse
from rover import Rover, pose_message
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float32MultiArray, String
from tab import Tab

from odometry_ros.core.geometry import STILL
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.outgoing import header


def open_tab(ros, **parameters):
    node = ros.start("web_view", view_port=0, **parameters)
    tab = ros.enter_context(contextlib.closing(Tab(node.address)))
    tab.node = node
    return tab


def test_driving_by_hand_cancels_the_follower_works_when_lost_and_stops_on_a_silent_link(ros):
    shared = {"enable_stamped_cmd_vel": True, "max_linear_velocity": 0.1}
    ros.start("waypoint_follower", **shared)
    rover = Rover(ros, TwistStamped).set_off()
    tab = open_tab(ros, **shared)
    ros.wait(lambda: tab.follow(forward=-9) and rover.command.forward == pytest.approx(-0.1))
    rover.says("canceled")
    ours = next(at for at, command in enumerate(rover.commands) if command.forward < 0)
    assert STILL in rover.commands[:ours][-3:] and all(-0.1 <= c.forward <= 0 for c in rover.commands[ours:])

    rover.send([(0, 0, 0), (20, 0, 0)])  # as from RViz, while the key is held
    count = len(rover.statuses)
    ros.wait(
        lambda: tab.follow(forward=-1) and rover.statuses[count:] and rover.statuses[-1].data == "canceled"
    )

    ros.publisher(String, "localization_status", LATCHED).publish(String(data="lost"))
    ros.wait(lambda: tab.follow(turn=1)["status"] == "lost" and rover.command.turn > 0.5)
    ros.wait(lambda: rover.command == STILL)  # the link is open, but nothing comes
    count = len(rover.messages)
    rover.pass_cycles(5)
    assert len(rover.messages) == count


def test_stop_drops_a_goal_that_waits_in_the_planner_and_ends_line_following_and_umbmark(ros, tmp_path):
    ros.start("path_planner")
    ros.start("line_follower")
    ros.start("umbmark_driver", unattended=True, errors_from="localiser", errors_file=f"{tmp_path}/runs.csv")
    lines, paths = ros.listen(String, "line_follower/status", LATCHED), ros.listen(Path, "path")
    squares = ros.listen(String, "umbmark_driver/status", LATCHED)
    ros.publisher(PoseStamped, "goal_pose").publish(PoseStamped())
    ros.publisher(Float32MultiArray, "light").publish(Float32MultiArray(data=[0.5]))
    ros.health("path_planner", lambda _, values: values["waypoints"] == "1")
    tab, commands = open_tab(ros), ros.listen(Twist, "cmd_vel")
    ros.wait(lambda: len(tab.follow().get("drivers", ())) == 3)
    assert tab.layers["drivers"]["umbmark_driver"] == "waiting"  # for a pose, and then it would set off
    tab.send("goal", x=1, y=0)
    assert "does not know where it is" in ros.wait(lambda: tab.follow().get("notice"))["text"]
    tab.send("stop")
    ros.health("path_planner", lambda _, values: values["waypoints"] == "0")
    ros.wait(lambda: lines[-1].data == "canceled" and squares[-1].data.startswith("canceled"))
    ros.wait(lambda: commands and commands[-1] == Twist())
    assert not paths


def test_the_first_stop_of_a_page_ends_each_of_nav2s_behaviours(ros):
    kind = pytest.importorskip("nav2_msgs.action").FollowPath  # every action is canceled in the same way
    names = ("spin", "backup", "drive_on_heading", "assisted_teleop", "dock_robot", "navigate_to_pose")
    goals = []
    for name in names:
        server = ActionServer(
            ros.probe,
            kind,
            name,
            execute_callback=lambda _: kind.Result(),
            handle_accepted_callback=goals.append,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        client = ActionClient(ros.probe, kind, name)
        ros.callback(server.destroy)
        ros.callback(client.destroy)
        ros.wait(client.server_is_ready)
        ros.wait(client.send_goal_async(kind.Goal()).result)
    ros.wait(lambda: len(goals) == len(names))
    open_tab(ros).send("stop")
    ros.wait(lambda: all(goal.is_cancel_requested for goal in goals))


def test_it_shows_the_map_and_the_scan_and_listens_only_while_a_browser_is_open(ros):
    grid = OccupancyGrid(header=header(0, "map"), data=array.array("b", [0, 100]))
    grid.info.width, grid.info.height, grid.info.resolution = 2, 1, 0.5
    ros.publisher(OccupancyGrid, "map", LATCHED, subscribers=0).publish(grid)
    tab = open_tab(ros)
    asleep = len([*tab.node.subscriptions]), len([*tab.node.clients])
    poses, scans = ros.publisher(Odometry, "odometry/map"), ros.publisher(LaserScan, "scan")

    def sense():
        now = tab.node.now()
        poses.publish(pose_message(now, (1.0, 2.0, math.pi / 2)))
        scans.publish(LaserScan(header=header(now, ""), angle_increment=0.1, range_max=5.0, ranges=[3.0]))

    timer = ros.probe.create_timer(0.1, sense)
    ros.wait(lambda: tab.follow().get("scan") and tab.layers.get("grid"))
    assert tab.layers["scan"] == [[1.0, 5.0]] and tab.layers["grid"]["corners"][0] == [0.75, 0.25]
    tab.send("goal", x=1, y=0)
    assert "No planner" in ros.wait(lambda: tab.follow().get("notice"))["text"]
    timer.cancel()
    tab.close()
    ros.wait(lambda: (len([*tab.node.subscriptions]), len([*tab.node.clients])) == asleep)
    assert {each.msg_type for each in tab.node.subscriptions} == {Path, String}, "paths, and the datum"
    with contextlib.closing(Tab(tab.node.address)) as again:
        ros.wait(lambda: again.follow().get("grid"))


def test_a_node_that_ends_while_a_key_is_held_stops_the_wheels(ros):
    tab, commands = open_tab(ros), ros.listen(Twist, "cmd_vel")
    ros.wait(lambda: tab.follow(forward=1) and commands and commands[-1].linear.x)
    ros.executor.remove_node(tab.node)  # or else the key's lease would run out, and that would stop them
    tab.node.on_shutdown()
    ros.wait(lambda: commands[-1] == Twist())


def test_a_robot_that_is_tracking_again_is_not_reported_lost(ros):
    tab, statuses = open_tab(ros), ros.publisher(String, "localization_status", LATCHED)
    lost = DiagnosticStatus(level=DiagnosticStatus.ERROR, message="lost: drive it", hardware_id="/")
    reports = ros.publisher(DiagnosticArray, "/diagnostics")
    ros.probe.create_timer(0.1, lambda: reports.publish(DiagnosticArray(status=[lost])))

    def reported():
        return any(lost.message in report["details"] for report in tab.follow().get("reports", ()))

    statuses.publish(String(data="lost"))
    ros.wait(reported)
    statuses.publish(String(data="tracking"))
    ros.wait(lambda: not reported())
