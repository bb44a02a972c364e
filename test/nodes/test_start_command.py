import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rover import pose_message

from odometry_ros.cli.start import plan

START = [sys.executable, "-m", "odometry_ros", "start", "navigation", "view:=false", "smooth:=false"]


def children(pid):
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def process_of(node, start):
    """`start` makes its processes in the order of its plan, and Linux lists them in that order."""
    groups = plan("navigation", start.args[start.args.index("navigation") + 1 :]).processes
    workers = children(start.pid)
    if len(workers) != len(groups):  # from Python 3.14 on, a fork server makes them
        workers = children(workers[-1])
    return next(pid for pid, names in zip(workers, groups, strict=True) if node in names)


@pytest.mark.parametrize(
    ("victim", "single_process"),
    [("start", False), ("waypoint_follower", False), ("waypoint_follower", True), ("cmd_vel_watchdog", True)],
)
def test_the_wheels_stop_and_no_node_is_left_whichever_process_is_killed(
    ros, tmp_path, victim, single_process
):
    route = tmp_path / 'lab #2: "süd".csv'
    route.write_text("x,y\n0,0\n5,0\n")
    words = [*START, "wheel_odometry:=false", "namespace:=robot", f"route_file:={route}"]
    words += ["cmd_vel_topic:=wheels", f"single_process:={single_process}"]
    start = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    ros.own(start)
    commands = ros.listen(Twist, "robot/wheels")
    odometry = ros.publisher(Odometry, "robot/odom")
    ros.health("robot/cmd_vel_watchdog")
    now = ros.probe.get_clock().now
    ros.probe.create_timer(0.1, lambda: odometry.publish(pose_message(now().nanoseconds, (), "odom")))
    ros.wait(lambda: commands and commands[-1].linear.x > 0)
    os.kill(start.pid if victim == "start" else process_of(victim, start), signal.SIGKILL)
    log = start.communicate(timeout=30)[0]  # it returns when the last node has closed the pipe
    ros.wait(lambda: commands[-1] == Twist())
    assert ("shutting down" if victim == "start" else "ended with code -9") in log
    assert "Traceback" not in log


@pytest.mark.parametrize(
    ("word", "said"),
    [
        ("--params={}/absent.yaml", "{}/absent.yaml"),
        ("params_file:=~/absent.yaml", "{}/absent.yaml"),
        ("use_sim_time:=1", "true or false"),
    ],
)
def test_what_every_node_refuses_gets_one_line(ros, tmp_path, monkeypatch, word, said):
    monkeypatch.setenv("HOME", str(tmp_path))
    done = subprocess.run([*START, word.format(tmp_path)], capture_output=True, text=True, timeout=60)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and said.format(tmp_path) in line
