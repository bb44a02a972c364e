"""Nav2's commands reach the wheels only while the localiser vouches for the pose."""

import math

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped, Vector3
from std_msgs.msg import String

from odometry_ros.nodes.support.base import LATCHED

AHEAD = Twist(linear=Vector3(x=0.2, y=0.1), angular=Vector3(z=-0.3))


class Surroundings:
    """It plays Nav2, which never stops commanding, and the localiser."""

    def __init__(self, ros, stamped=False):
        kind = TwistStamped if stamped else Twist
        self._ros = ros
        self.command = TwistStamped(twist=AHEAD) if stamped else AHEAD
        self.heard = ros.listen(kind, "cmd_vel")
        self._statuses = ros.publisher(String, "localization_status", LATCHED)
        commands = ros.publisher(kind, "cmd_vel_ungated")
        poses = ros.publisher(PoseWithCovarianceStamped, "landmark_pose", LATCHED)
        self.nav2 = ros.probe.create_timer(0.05, lambda: commands.publish(self.command))
        self.localiser = ros.probe.create_timer(0.2, lambda: poses.publish(PoseWithCovarianceStamped()))

    def say(self, status):
        self._statuses.publish(String(data=status))

    def wheels_get(self, twist):
        self._ros.wait(lambda: self.heard and getattr(self.heard[-1], "twist", self.heard[-1]) == twist)


@pytest.mark.parametrize("stamped", [False, True])
def test_nav2_is_held_while_the_robot_is_lost_or_waiting_and_then_drives_on(ros, stamped):
    ros.start("nav2_gate", enable_stamped_cmd_vel=stamped)
    around = Surroundings(ros, stamped)
    ros.health("nav2_gate", lambda message, _: "waiting for a pose" in message)
    assert not around.heard
    for unsafe, safe in ("lost", "tracking"), ("waiting", "dead_reckoning"):
        around.say(safe)
        around.wheels_get(AHEAD)
        around.say(unsafe)
        around.wheels_get(Twist())
        count = len(around.heard)
        ros.health("nav2_gate", lambda message, _, unsafe=unsafe: unsafe in message)
        assert len(around.heard) == count  # so a person can drive by hand


@pytest.mark.parametrize("dying", ["nav2", "localiser"])
def test_the_wheels_stop_while_nav2_or_the_localiser_is_silent(ros, dying):
    ros.start("nav2_gate")
    around = Surroundings(ros)
    around.say("tracking")
    around.wheels_get(AHEAD)
    getattr(around, dying).cancel()
    around.wheels_get(Twist())
    getattr(around, dying).reset()
    around.wheels_get(AHEAD)


def test_a_command_that_holds_nan_stops_the_wheels(ros):
    ros.start("nav2_gate")
    around = Surroundings(ros)
    around.say("tracking")
    around.wheels_get(AHEAD)
    around.command = Twist(linear=Vector3(x=math.nan))
    around.wheels_get(Twist())


def test_the_watchdog_stops_the_wheels_if_the_gate_is_killed(ros):
    ros.start("cmd_vel_watchdog")
    gate = ros.spawn("nav2_gate")
    around = Surroundings(ros)
    around.say("tracking")
    ros.health("cmd_vel_watchdog", lambda _, values: values["driving"] == "/nav2_gate")
    around.wheels_get(AHEAD)
    gate.kill()
    around.wheels_get(Twist())
