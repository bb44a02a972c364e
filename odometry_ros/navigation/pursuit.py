"""Pure pursuit of one track, slowing for its bends and its end."""

import math

from odometry_ros.geometry import Pose, Twist, between, distance, wrap
from odometry_ros.navigation.limits import BRAKING, LimitSettings, approach_speed
from odometry_ros.navigation.track import Track

# The point pursued lies this far ahead at rest, and this many seconds of travel farther when moving.
_NEAREST_AIM, _AIM_TIME = 0.04, 0.55
_WIDEST_REJOIN = 0.3
# Aiming ahead cuts a bend in proportion to speed² × curvature, so this bounds the cut.
_SIDEWAYS_ACCELERATION = 0.4
# A bend's turn rate must be within reach over this distance.
_BEND_ENTRY = 0.1
# Nearer to the end, its bearing is mostly the pose's noise.
_TOO_CLOSE_TO_AIM = 0.015
_AT_END = 0.001
_CREEP = 0.01


class Pursuit:
    """`observe` a pose, then read the rest. The station only grows, so a loop is never skipped."""

    def __init__(self, track: Track, limits: LimitSettings, station: float = 0.0) -> None:
        self.track, self.station = track, station
        self._limits = limits

    def observe(self, pose: Pose, speed: float) -> None:
        track = self.track
        reach = _NEAREST_AIM + _AIM_TIME * abs(speed)
        gap = min(distance(pose, track.at(self.station)), _WIDEST_REJOIN)
        self.station = track.nearest(pose, self.station, self.station + reach + gap)
        here = track.at(self.station)
        # Aiming farther when off the track makes a jump of the pose a gentle swerve.
        reach += min(2 * distance(pose, here), _WIDEST_REJOIN)
        self.aim = track.at(self.station + reach)
        self._seen = between(self.leading(pose), self.aim)
        self._bend = abs(self.aim.yaw - here.yaw)
        self._ending = self.station + reach >= track.length
        self._range = math.hypot(self._seen.x, self._seen.y)

    def leading(self, pose: Pose) -> Pose:
        """The pose, facing the way that the robot travels."""
        return pose._replace(yaw=wrap(pose.yaw + math.pi)) if self.track.backwards else pose

    def bearing(self) -> float:
        return math.atan2(self._seen.y, self._seen.x)

    def misalignment(self) -> float:
        """As much of the bearing as the track's own bend does not explain."""
        if self._ending and self._range < _TOO_CLOSE_TO_AIM:
            return 0.0
        return max(abs(self.bearing()) - self._bend, 0.0)

    def at_end(self) -> bool:
        return self._ending and self._seen.x < _AT_END and self._range < _NEAREST_AIM

    def velocity(self, speed: float) -> Twist:
        """What to aim for, given the present speed."""
        limits = self._limits
        curvature = 2 * self._seen.y / max(self._range, 2 * _TOO_CLOSE_TO_AIM) ** 2
        remaining = self._range if self._ending else self.track.length - self.station
        wanted = min(
            max(approach_speed(remaining, limits.max_linear_acceleration), _CREEP),
            limits.max_linear_velocity,
            limits.max_angular_velocity / max(abs(curvature), 1e-9),
            self._speed_for_bends(),
        )
        return Twist(-wanted if self.track.backwards else wanted, 0.0, curvature * abs(speed))

    def _speed_for_bends(self) -> float:
        limits = self._limits
        fastest, braking = limits.max_linear_velocity, BRAKING * limits.max_linear_acceleration
        sideways = min(_SIDEWAYS_ACCELERATION, _BEND_ENTRY * limits.max_angular_acceleration)
        horizon = fastest**2 / (2 * braking) + _NEAREST_AIM + _AIM_TIME * fastest
        for station, curvature in self.track.bends(self.station, horizon):
            there = min(BRAKING * limits.max_angular_velocity / curvature, math.sqrt(sideways / curvature))
            room = max(station - self.station - _NEAREST_AIM - _AIM_TIME * there, 0.0)
            fastest = min(fastest, math.sqrt(there * there + 2 * braking * room))
        return fastest
