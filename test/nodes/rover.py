"""The world around the navigation nodes: a robot that obeys cmd_vel, and its localiser."""

import numpy as np
from geometry_msgs.msg import Twist as TwistMessage
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from odometry_ros.core.geometry import STILL, Covariance, Pose, Twist, advance
from odometry_ros.core.records import SECOND, Wall
from odometry_ros.formats.ros.messages import pose_of
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.outgoing import header, odometry_message, path_message, scan_message
from odometry_ros.simulation.walls import Scanner, Solids, WallSettings


def pose_message(stamp, pose, frame="map"):
    return odometry_message(header(stamp, frame), "base_link", Pose(*pose), Covariance(), STILL)


def route_message(route, frame="map", stamp=0):
    return path_message(header(stamp, frame), [Pose(*pose) for pose in route])


def route_of(message):
    return [pose_of(stamped.pose) for stamped in message.poses]


def scan_among(rover, walls, spoil=lambda ranges: None, topic="scan"):
    """The list may change."""
    publisher, settings = rover.ros.publisher(LaserScan, topic), WallSettings()

    def scan():
        solids = Solids(settings, [*walls, Wall(-3, -1, -3, 1)], [])
        scanner = Scanner(settings, solids, Pose(), np.random.default_rng(0))
        found = scanner.update(rover.now(), rover.pose)
        spoil(found.ranges)
        publisher.publish(scan_message("base_link", found))

    return rover.ros.probe.create_timer(0.1, scan)


class Rover:
    """Lives on the wall clock, and moves while the test waits."""

    def __init__(self, ros, kind=TwistMessage, path_topic="path_smoothed"):
        self.ros, self.pose, self.frame = ros, Pose(), "map"
        self.silent = self.blocked = False
        self.clock_error = 0
        self.messages = ros.listen(kind, "cmd_vel")
        self.statuses = ros.listen(String, "waypoint_follower/status", LATCHED)
        self._poses = ros.publisher(Odometry, "odometry/map")
        self._paths = ros.publisher(Path, path_topic)
        self._then = self.now()
        self.ticks = 0
        ros.probe.create_timer(0.02, self._move)
        ros.wait(lambda: self.statuses)

    def now(self):
        return self.ros.probe.get_clock().now().nanoseconds

    @property
    def commands(self):
        return [_velocity(message) for message in self.messages]

    @property
    def command(self):
        return _velocity(self.messages[-1]) if self.messages else STILL

    def send(self, route, frame="map", stamp=0):
        self._paths.publish(route_message(route, frame, stamp))

    def set_off(self):
        self.send([(0, 0, 0), (20, 0, 0)])
        self.ros.wait(lambda: self.command.forward > 0.05)
        return self

    def says(self, start):
        """Wait for a status that starts so, and return it."""
        self.ros.wait(lambda: self.statuses[-1].data.startswith(start))
        return self.statuses[-1].data

    def stops(self, start):
        status = self.says(start)
        self.ros.wait(lambda: self.messages and self.command == STILL)
        return status

    def pass_cycles(self, count):
        """Let about that many of the follower's control cycles go by."""
        end = self.ticks + 3 * count
        self.ros.wait(lambda: self.ticks >= end)

    def _move(self):
        now = self.now()
        if not self.blocked:
            self.pose = advance(self.pose, self.command.scaled((now - self._then) / SECOND))
        self._then, self.ticks = now, self.ticks + 1
        if not self.silent:
            self._poses.publish(pose_message(now + self.clock_error, self.pose, self.frame))


def _velocity(message):
    twist = getattr(message, "twist", message)
    return Twist(twist.linear.x, twist.linear.y, twist.angular.z)
