"""Drive straight to each waypoint while turning to its heading: omni and mecanum robots."""

import math
from bisect import bisect_right
from collections.abc import Iterator

from odometry_ros.core.geometry import Pose, Twist, between, compose, wrap
from odometry_ros.core.polyline import Polyline
from odometry_ros.navigation.control.controller import ALIGNED, Controller
from odometry_ros.navigation.control.limits import LimitSettings, approach_speed
from odometry_ros.navigation.control.pursuit import Pursuit

# Bends may each take this share of the linear acceleration. So may turning, because a velocity that is
# steady over the floor swings round in the body's frame.
_SHARE = 0.4
# The robot is slowed so that it has turned within this distance after a waypoint.
_LATE = 0.04
_TURNING = 0.7
_BESIDE_THE_END = 0.01


class HolonomicPursuit(Pursuit):
    def __init__(self, track: Polyline, limits: LimitSettings, station: float, creep: float) -> None:
        super().__init__(track, limits, station, creep)
        self._headings = track.headings()

    def wanted_yaw(self) -> tuple[float, float]:
        """Return the next heading that the track gives, or else the robot's own, and the distance to it."""
        index = bisect_right(self._headings, self.station, key=lambda each: each[0])
        station, yaw = self._headings[index] if index < len(self._headings) else (0.0, self.track.end.yaw)
        return self._pose.yaw if math.isnan(yaw) else yaw, max(station - self.station, 0.0)

    def at_end(self) -> bool:
        return self._is_past_end() and self._range < _BESIDE_THE_END

    def motion(self, command: Twist) -> Twist:
        """Return the velocity to aim for, given the present command."""
        limits = self._limits
        acceleration = self._limits.max_linear_acceleration
        present = math.hypot(command.forward, command.left)
        spare = _SHARE * acceleration
        yaw, room = self.wanted_yaw()
        error = wrap(yaw - self._pose.yaw)
        if abs(error) > 3.0 and error * command.turn < 0:  # noise must not swap the side of a half turn
            error -= math.copysign(math.tau, error)
        rate = min(approach_speed(abs(error), limits.max_angular_acceleration), spare / max(present, 1e-9))

        here, _ = self.track.tangent(self.station, self._spread)
        off = between(here, self._pose)
        remaining = self.track.length - self.station - off.x
        reach = _TURNING * (room + _LATE) / max(abs(error), 1e-9)
        along = min(
            max(approach_speed(abs(remaining), acceleration), self._creep),
            self._speed_for_bends(),
            reach * limits.max_angular_velocity,
            math.sqrt(reach * spare),
        )
        across = approach_speed(abs(off.y), spare)
        wanted = Pose(math.copysign(along, remaining), -math.copysign(across, off.y))
        forward, left, _ = compose(Pose(yaw=-off.yaw), wanted)
        return Twist(forward, left, math.copysign(rate, error))

    def _speed_in_bend(self, curvature: float) -> float:
        return math.sqrt(_SHARE * self._limits.max_linear_acceleration / curvature)


class HolonomicController(Controller):
    def _drive(self, track: Polyline, station: float, creep: float, steered: float) -> Iterator[Twist]:
        pursuit = HolonomicPursuit(track, self._settings.limits, station, creep)
        while self._pursuing(pursuit):
            self._progress.driving_to(pursuit.aim)
            self._progress.turning_to(pursuit.wanted_yaw()[0])
            yield pursuit.motion(self._now.command)
        yield from self._stop()
        following = self.course.tracks[self.course.index + 1 :]
        if following and not self.finishing:
            # The two differ where the path has a turn on the spot.
            yield from self._face(track.end.yaw)
            yield from self._face(following[0].start.yaw)

    def _face(self, yaw: float) -> Iterator[Twist]:
        if not math.isnan(yaw):
            yield from self._turn(lambda _: yaw, ALIGNED)
