"""Fill in what home-made robots leave out of their messages: usable stamps, a pose, wheel positions.

Nodes and the reader of bags pass each topic through this first, so both see the same messages.
"""

import math
from collections.abc import Callable
from typing import Any

from odometry_ros.core.clock import ArrivalClock
from odometry_ros.core.geometry import ORIGIN, Pose, Twist, advance, compose, distance
from odometry_ros.core.records import SECOND
from odometry_ros.formats.ros.messages import pose_of, stamp_of

_LONGEST_GAP = 1.5  # s; nobody knows how the robot moved in a longer one
# A value that stands still while its velocity adds up to this much is not being filled in.
_METRES = 0.02
_RADIANS = 0.05
_WHEEL_RADIANS = 0.5
# Less may be a sensor's bias at rest.
_SPEED = 0.01
_TURN_RATE = 0.05
_WHEEL_SPEED = 0.1


class Repairs:
    """Each topic has repairs of its own.

    It changes messages in place, and tells `warn` once of a fault that it cannot mend.
    """

    def __init__(self, stamp_on_arrival: bool, warn: Callable[[str], None]) -> None:
        self._clock = ArrivalClock() if stamp_on_arrival else None
        self._warn = warn
        self._fill: Callable[[Any, int], None] | None = None

    def apply(self, message: Any, arrival: int) -> int:
        """Returns the message's stamp."""
        stamp = stamp_of(message)
        if self._clock and arrival:  # a node's clock reads zero until /clock is heard
            stamp = self._clock.restamp(stamp, arrival)
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
        if self._fill is None:
            self._fill = _filler(message, self._warn)
        self._fill(message, stamp)
        return stamp


def _filler(message: Any, warn: Callable[[str], None]) -> Callable[[Any, int], None]:
    if hasattr(message, "effort") and hasattr(message, "name"):
        return _JointPositions().fill
    if hasattr(message, "child_frame_id") and hasattr(message, "twist"):
        return _OdometryPose(warn).fill
    return lambda message, stamp: None


def _seconds(before: int, stamp: int) -> float:
    """A velocity is taken to be the mean since the message before it, as encoders measure it."""
    seconds = (stamp - before) / SECOND
    return seconds if 0 < seconds <= _LONGEST_GAP else 0.0


class _OdometryPose:
    """Integrates the twist of a nav_msgs/Odometry for as long as its pose has never changed."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._first: Pose | None = None
        self._motion = ORIGIN
        self._stamp = 0
        self._alive = self._filling = False

    def fill(self, message: Any, stamp: int) -> None:
        if self._alive:
            return
        target = message.pose.pose
        twist = message.twist.twist
        pose = pose_of(target)
        velocity = Twist(twist.linear.x, twist.linear.y, twist.angular.z)
        if self._first is None:
            self._first = pose
            self._stamp = stamp
        self._alive = pose != self._first
        if self._alive:
            return
        if not self._filling and math.hypot(*velocity[:2]) < _SPEED and abs(velocity.turn) < _TURN_RATE:
            self._motion = ORIGIN
            self._stamp = stamp
        elif math.isfinite(sum(velocity)):
            self._motion = advance(self._motion, velocity.scaled(_seconds(self._stamp, stamp)))
            self._stamp = stamp
        if not self._filling and (
            distance(ORIGIN, self._motion) > _METRES or abs(self._motion.yaw) > _RADIANS
        ):
            self._filling = True
            self._warn(
                "the pose stands still while the twist shows motion, so the twist is integrated instead; "
                "fill in the pose, or TF will show the robot in the wrong place"
            )
        if self._filling:
            target.position.x, target.position.y, yaw = map(float, compose(pose, self._motion))
            turn = target.orientation
            turn.x, turn.y, turn.z, turn.w = 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


class _JointPositions:
    """Integrates the velocity of each joint whose position is absent, NaN, or has never changed."""

    def __init__(self) -> None:
        self._alive: set[str] = set()
        self._filling: set[str] = set()
        self._joints: dict[str, tuple[float, float, int]] = {}
        """The first position, the integral of the velocity, and the last stamp."""

    def fill(self, message: Any, stamp: int) -> None:
        names = message.name
        if len(message.velocity) != len(names) or len(message.position) not in (0, len(names)):
            return
        if not self._alive.issuperset(names):
            given = list(message.position) or [math.nan] * len(names)
            joints = zip(names, given, message.velocity, strict=True)
            message.position = [
                self._position(name, float(at), float(rate), stamp) for name, at, rate in joints
            ]

    def _position(self, name: str, position: float, velocity: float, stamp: int) -> float:
        first, turned, before = self._joints.setdefault(name, (position, 0.0, stamp))
        if math.isfinite(position) and position != first:
            self._alive.add(name)
        if name in self._alive or not math.isfinite(velocity):
            return position if name in self._alive or name not in self._filling else math.nan
        turned += velocity * _seconds(before, stamp)
        if math.isfinite(first) and name not in self._filling and abs(velocity) < _WHEEL_SPEED:
            turned = 0.0
        self._joints[name] = first, turned, stamp
        if not math.isfinite(first):
            return turned
        if abs(turned) > _WHEEL_RADIANS:
            self._filling.add(name)
        return first + turned if name in self._filling else position
