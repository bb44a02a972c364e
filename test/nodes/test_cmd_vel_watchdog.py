"""The watchdog stops the wheels for a driver that has fallen silent, and for nothing else."""

import contextlib
import signal
import time

import pytest
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry, Path
from rover import Rover, pose_message, route_message
from tab import Tab

from odometry_ros.core.geometry import STILL
from odometry_ros.core.records import SECOND


def watched(ros, driver, name="cmd_vel_watchdog"):
    """Wait until the watchdog knows that this node drives."""
    ros.health(name, lambda _, values: values["driving"] == driver)


def test_a_driver_that_hangs_is_stopped_for_and_is_watched_again_when_it_wakes(ros):
    ros.start("cmd_vel_watchdog")
    follower = ros.spawn("waypoint_follower", pose_timeout=60)
    rover = Rover(ros).set_off()
    for ending in (signal.SIGSTOP, signal.SIGKILL):
        watched(ros, "/waypoint_follower")
        ros.wait(lambda: rover.command.forward > 0)
        follower.send_signal(ending)
        watched(ros, "")
        assert rover.command == STILL
        follower.send_signal(signal.SIGCONT)


def test_a_page_that_dies_while_a_key_is_held_is_stopped_for_on_the_robots_own_topic_and_type(ros):
    rules = "-r", "__ns:=/robot", "-r", "cmd_vel:=base/velocity"
    ros.start("cmd_vel_watchdog", *rules, enable_stamped_cmd_vel=True)
    page = ros.spawn("web_view", *rules, enable_stamped_cmd_vel=True, view_port=0)
    commands = ros.listen(TwistStamped, "robot/base/velocity")
    ros.wait(lambda: "token=" in page.log.read_text())
    tab = ros.enter_context(contextlib.closing(Tab(page.log.read_text().split()[-1])))
    ros.probe.create_timer(0.02, lambda: tab.follow(forward=1))
    watched(ros, "/robot/web_view", "robot/cmd_vel_watchdog")
    ros.wait(lambda: commands and commands[-1].twist.linear.x > 0)
    page.kill()
    ros.wait(lambda: commands[-1].twist == Twist())
    assert commands[-1].header.frame_id == "base_link"
    assert commands[-1].header.stamp.sec == pytest.approx(ros.nodes[0].now() / SECOND, abs=5)


def test_a_teleop_command_that_is_sent_once_stays_in_force(ros):
    ros.start("cmd_vel_watchdog")
    ros.start("waypoint_follower")
    rover = Rover(ros).set_off()
    teleop = ros.publisher(Twist, "cmd_vel")
    watched(ros, "/waypoint_follower")
    ros.call("waypoint_follower/cancel")
    rover.stops("canceled")
    teleop.publish(Twist(linear=Vector3(x=0.1)))
    watched(ros, "")
    watched(ros, "")  # the reports are a second apart, which is longer than a lease
    assert rover.command.forward == 0.1


def test_a_slow_simulation_drives_on_and_one_that_has_stopped_does_not(ros):
    ros.start("cmd_vel_watchdog")
    follower = ros.start("waypoint_follower", use_sim_time=True)
    commands = ros.listen(Twist, "cmd_vel")
    poses = ros.publisher(Odometry, "odometry/map")
    ros.set_clock(SECOND)
    ros.publisher(Path, "path_smoothed").publish(route_message([(0, 0, 0), (20, 0, 0)]))

    def advance(step):
        poses.publish(pose_message(follower.now(), ()))
        ros.set_clock(follower.now() + step)
        return commands and commands[-1].linear.x > 0

    ros.wait(lambda: advance(SECOND // 100))
    count = len(commands)
    end = time.monotonic() + 1.5  # the follower's next command is due in far more than that
    ros.wait(lambda: not advance(1000) or time.monotonic() > end)
    assert Twist() not in commands[count:]
    ros.wait(lambda: commands[-1] == Twist())
