"""Steer along one track, slowing for its bends and its end.

The robot turns with the track's own curvature, and corrects its errors by pure pursuit of a point on
the track's tangent. To pursue a point on the track itself would cut every bend.
"""

import math

from odometry_ros.core.geometry import Pose, Twist, between, compose, direction, distance
from odometry_ros.core.polyline import Polyline
from odometry_ros.navigation.control.limits import BRAKING, LimitSettings, approach_speed

# The point pursued lies this far ahead at rest, and this many seconds of travel farther when moving.
_NEAREST_AIM = 0.04
_AIM_TIME = 0.55
# The same for the distance, to either side, over which a corner is spread.
_LEAST_SPREAD = 0.02
_SPREAD_TIME = 0.25
_WIDEST_REJOIN = 0.3
_AIM_WHEN_TURNING = 0.15
# A bend is missed in proportion to speed² × curvature, so this bounds the miss.
_SIDEWAYS_ACCELERATION = 0.4
# A bend's turn rate must be within reach over this distance, or in this time.
_BEND_ENTRY = 0.04
_BEND_ENTRY_TIME = 0.2
# The speed at which the robot may stray from its aim while it corrects its heading.
_STRAYING = 0.04
# A robot that veers runs farther off the track the farther ahead it aims, so it is slowed.
_SPEED_TIMES_OFFSET = 0.01
_REJOINING_SPEED = 0.2
# Nearer to the end, its bearing is mostly the pose's noise.
_TOO_CLOSE_TO_AIM = 0.015
_LAST_MOMENT = 0.08


class Pursuit:
    """`observe` a pose, then read the rest. The station only grows, so a loop is never skipped."""

    def __init__(self, track: Polyline, limits: LimitSettings, station: float, creep: float) -> None:
        """`creep` is the speed at which the end is reached: the lower, the more exact the stop."""
        self.track = track
        self.station = station
        self._limits = limits
        self._creep = creep
        self._facing = math.pi if track.backwards else 0.0

    def observe(self, pose: Pose, speed: float, least_reach: float = 0.0) -> None:
        track = self.track
        spread = _LEAST_SPREAD + _SPREAD_TIME * abs(speed)
        self._pose = pose
        self._spread = spread
        gap = min(distance(pose, track.at(self.station)), _WIDEST_REJOIN)
        self._offset, self.station = track.nearest(pose, self.station, self.station + _LEAST_SPREAD + 2 * gap)
        remaining = track.length - self.station
        self._ending = remaining < _NEAREST_AIM
        if self._ending:
            self.aim = track.end
            self._curvature = 0.0
        else:
            here, self._curvature = track.tangent(self.station, spread)
            # Aiming farther when off the track makes a jump of the pose a gentle swerve.
            rejoin = min(3 * self._offset, _WIDEST_REJOIN)
            reach = max(_NEAREST_AIM + _AIM_TIME * abs(speed), rejoin, least_reach)
            self.aim = compose(here, Pose(min(reach, remaining)))
        self._bend = abs(track.at(self.station + spread).yaw - track.at(self.station - spread).yaw)
        self._seen = between(pose._replace(yaw=pose.yaw + self._facing), self.aim)
        self._range = math.hypot(self._seen.x, self._seen.y)

    def heading(self, pose: Pose) -> float:
        """Observe the pose, and return the yaw to turn to on the spot."""
        self.observe(pose, 0.0, _AIM_WHEN_TURNING)
        return direction(pose, self.aim) + self._facing

    def misalignment(self) -> float:
        """Return as much of the aim's bearing as the track's own bend does not explain."""
        if self._ending and self._range < _TOO_CLOSE_TO_AIM:
            return 0.0
        return max(abs(math.atan2(self._seen.y, self._seen.x)) - self._bend, 0.0)

    def at_end(self) -> bool:
        return self._ending and self._seen.x < self._creep * _LAST_MOMENT and self._range < _NEAREST_AIM

    def velocity(self, speed: float) -> Twist:
        """Return the velocity to aim for, given the present speed."""
        limits = self._limits
        bearing = abs(math.atan2(self._seen.y, self._seen.x))
        correction = 2 * self._seen.y / max(self._range, 2 * _TOO_CLOSE_TO_AIM) ** 2
        # A correction that could not be braked in time would start a slalom.
        gentlest = math.sqrt(limits.max_angular_acceleration * bearing) / max(abs(speed), 1e-9)
        curvature = self._curvature + min(max(correction, -gentlest), gentlest)
        remaining = self._range if self._ending else self.track.length - self.station
        wanted = min(
            max(approach_speed(remaining, limits.max_linear_acceleration), self._creep),
            limits.max_linear_velocity,
            limits.max_angular_velocity / max(abs(curvature), 1e-9),
            _STRAYING / max(bearing, 1e-9),
            max(_SPEED_TIMES_OFFSET / max(self._offset, 1e-9), _REJOINING_SPEED),
            self._speed_for_bends(),
        )
        return Twist(-wanted if self.track.backwards else wanted, 0.0, curvature * abs(speed))

    def _is_past_end(self) -> bool:
        beyond = between(self.track.at(self.track.length), self._pose).x
        return self._ending and beyond > -self._creep * _LAST_MOMENT

    def _speed_for_bends(self) -> float:
        limits = self._limits
        fastest = limits.max_linear_velocity
        braking = BRAKING * limits.max_linear_acceleration
        horizon = fastest**2 / (2 * braking) + _LEAST_SPREAD + _SPREAD_TIME * fastest
        for station, curvature in self.track.bends(self.station, horizon):
            there = self._speed_in_bend(curvature)
            room = max(station - self.station - _LEAST_SPREAD - _SPREAD_TIME * there, 0.0)
            fastest = min(fastest, math.sqrt(there * there + 2 * braking * room))
        return fastest

    def _speed_in_bend(self, curvature: float) -> float:
        agility = self._limits.max_angular_acceleration
        rate = max(math.sqrt(_BEND_ENTRY * agility * curvature), _BEND_ENTRY_TIME * agility)
        rate = min(rate, BRAKING * self._limits.max_angular_velocity)
        return min(rate / curvature, math.sqrt(_SIDEWAYS_ACCELERATION / curvature))
