"""odometry_ros.Robot, and the planner's side of patrols."""

import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from rover import Rover
from std_msgs.msg import String

import odometry_ros
from odometry_ros.core.geometry import STILL
from odometry_ros.nodes.support.base import LATCHED

QUICK = {
    "max_linear_velocity": 0.5,
    "max_linear_acceleration": 2.0,
    "max_angular_velocity": 3.0,
    "max_angular_acceleration": 10.0,
}


@pytest.fixture
def rover(ros):
    for name in "path_planner", "path_smoother", "waypoint_follower":
        ros.start(name, **QUICK)
    return Rover(ros)


def script(ros, text):
    child = subprocess.Popen(
        [sys.executable, "-c", text], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    return ros.own(child)


def test_the_manuals_script_runs(ros, rover, capsys):
    page = (Path(__file__).parents[2] / "docs/errands.md").read_text()
    with ThreadPoolExecutor() as pool:
        result = pool.submit(exec, re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
        ros.wait(result.done, timeout=60)
    result.result()
    assert capsys.readouterr().out.startswith("skipped: []\narrived Pose(")
    assert [status.data for status in rover.statuses].count("arrived") == 2
    assert rover.pose[:2] == pytest.approx((0.4, 0), abs=0.03)


@pytest.mark.parametrize(("number", "ending"), [(signal.SIGINT, "canceled"), (signal.SIGKILL, "failed")])
def test_the_robot_stops_when_its_script_ends(ros, rover, number, ending):
    child = script(ros, "import odometry_ros\nwith odometry_ros.Robot() as robot: robot.go_to(50, 0)")
    ros.wait(lambda: rover.command.forward > 0)
    child.send_signal(number)
    ros.wait(lambda: rover.statuses[-1].data.startswith(ending) and rover.command == STILL)


def test_the_followers_cancel_ends_a_patrol_that_is_pausing(ros, rover):
    def patrol():
        with odometry_ros.Robot() as robot:
            robot.follow([(0, 0, 0, 60, "<desk>"), (1, 0)], laps=0)

    statuses = ros.listen(String, "path_planner/status", LATCHED)
    with ThreadPoolExecutor() as pool:
        result = pool.submit(patrol)
        ros.wait(lambda: statuses and statuses[-1].data == "paused: at <desk> in lap 1")
        assert ros.call("waypoint_follower/cancel").message == "canceled"
        ros.wait(result.done)
    with pytest.raises(odometry_ros.DriveError, match="canceled"):
        result.result()
    ros.wait(lambda: statuses[-1].data == "idle")


def test_a_drive_ends_when_the_follower_restarts(ros, rover):
    def drive():
        with odometry_ros.Robot() as robot:
            robot.go_to(50, 0)

    with ThreadPoolExecutor() as pool:
        result = pool.submit(drive)
        ros.wait(lambda: rover.command.forward > 0.1)
        ros.executor.remove_node(ros.nodes[-1])  # like a killed process, it has no last word
        ros.start("waypoint_follower", **QUICK)
        try:
            ros.wait(result.done)
        finally:
            ros.call("path_planner/cancel")
    with pytest.raises(odometry_ros.DriveError, match="the follower has restarted"):
        result.result()


def test_absent_nodes_and_bad_routes_are_named(ros, monkeypatch):
    monkeypatch.setattr("odometry_ros.nodes.script_link._PATIENCE", 0.2)
    with pytest.raises(odometry_ros.DriveError, match="found no path_planner"), odometry_ros.Robot():
        pass
    with pytest.raises(odometry_ros.InputError, match=r"waypoint 2 is \(1,\); give"):
        odometry_ros.Robot().follow([(0, 0), (1,)])
