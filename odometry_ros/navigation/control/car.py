"""Drive a robot that steers, and so can neither turn on the spot nor take a tight curve."""

import math
from collections.abc import Iterator
from itertools import pairwise

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import STILL, Pose, Twist, between, wrap
from odometry_ros.core.polyline import Polyline
from odometry_ros.navigation.control.controller import JITTER, Controller
from odometry_ros.navigation.control.limits import approach_speed, reachable
from odometry_ros.navigation.control.pursuit import Pursuit
from odometry_ros.navigation.curves import too_tight

# Errors die away over this share of the tightest radius, plus so many seconds of travel.
_SETTLING = 0.15
_SETTLING_TIME = 0.4
_LEAST_SETTLING = 0.04
_STEEPEST_REJOIN = 1.0
# How far the robot may swing off the path while it steers off a wrong heading.
_SWING = 0.1


class CarPursuit(Pursuit):
    def at_end(self) -> bool:
        return self._is_past_end()

    def motion(self, speed: float, radius: float) -> Twist:
        """Return the velocity to aim for, given the present speed and the tightest radius."""
        limits = self._limits
        pose = self._pose
        here, bend = self.track.tangent(self.station, max(self._spread, _SETTLING * radius))
        off = between(here, pose._replace(yaw=pose.yaw + self._facing))
        settling = max(_SETTLING * radius, _LEAST_SETTLING) + _SETTLING_TIME * abs(speed)
        # Critically damped, but never so steep that the steering cannot straighten out in time.
        rejoin = min(abs(off.y) / (2 * settling), math.sqrt(abs(off.y) / radius), _STEEPEST_REJOIN)
        curvature = bend - 2 * wrap(off.yaw + math.copysign(rejoin, off.y)) / settling
        curvature = min(max(curvature, -1 / radius), 1 / radius)
        remaining = self.track.length - self.station - off.x
        wanted = min(
            max(approach_speed(remaining, limits.max_linear_acceleration), self._creep),
            limits.max_angular_velocity / max(abs(curvature), 1e-9),
            # The turn rate of a correction must be within reach while the error dies away.
            math.sqrt(limits.max_angular_acceleration * settling / max(2 * abs(curvature - bend), 1e-9)),
            self._speed_for_bends(),
        )
        return Twist(-wanted if self.track.backwards else wanted, 0.0, curvature * wanted)


class CarController(Controller):
    def limited(self, current: Twist, wanted: Twist, duration: float) -> Twist:
        limits = self._settings.limits
        forward = reachable(current, wanted, limits, duration).forward
        turn = wanted.turn * forward / wanted.forward if forward * wanted.forward > 0 else 0.0
        turn = reachable(current, Twist(turn=turn), limits, duration).turn
        # Where the turn cannot be braked as fast as the speed, the speed waits for it.
        if abs(turn) * self._settings.tightest_radius > abs(forward):
            forward = math.copysign(turn * self._settings.tightest_radius, current.forward or forward)
        return Twist(forward, 0.0, turn)

    def _run(self) -> Iterator[Twist]:
        if self._has_way_to_go():
            self._check()
        yield from super()._run()

    def _check(self) -> None:
        """Refuse the whole path before any of it is driven."""
        course = self.course
        pose = self._now.pose
        radius = self._settings.tightest_radius
        tracks = course.tracks[course.index :]
        most = math.acos(max(1 - _SWING / radius, 0.0))
        for track in tracks:
            if found := too_tight(track, radius, course.station if track is tracks[0] else 0.0):
                raise JobError(
                    f"the path is too tight at {_place(found[0])}: its radius is {found[1]:.2f} m, and the "
                    f"steering needs {radius:.2f} m; smooth it with a larger max_deviation, or widen the turn"
                )
        for before, after in pairwise(tracks):
            if (turn := abs(wrap(after.facing(0.0) - before.facing(before.length)))) > most:
                raise JobError(
                    f"the path is too tight at {_place(before.end)}: it turns {turn:.2f} rad on the spot, "
                    "which a steered robot cannot; put a curve there"
                )
        if tracks and (turn := abs(wrap(tracks[0].facing(course.station) - pose.yaw))) > most:
            raise JobError(
                f"the path is too tight at {_place(pose)}: it leaves {turn:.2f} rad off the robot's heading; "
                "begin it along that heading, as path_planner does, or see allow_reversing"
            )

    def _drive(self, track: Polyline, station: float, creep: float, steered: float) -> Iterator[Twist]:
        pursuit = CarPursuit(track, self._settings.limits, station, creep)
        while self._pursuing(pursuit):
            self._progress.driving_to(pursuit.aim)
            yield pursuit.motion(self._now.command.forward, self._settings.tightest_radius)
        yield from self._stop()

    def _finish(self) -> Iterator[Twist]:
        settings = self._settings
        while not self._now.settled:
            yield STILL
        miss = self._miss()
        error = self._yaw_error()
        if miss > settings.goal_tolerance + JITTER or error > settings.yaw_tolerance:
            raise JobError(
                f"stopped {miss:.3f} m and {error:.3f} rad from the goal, which a steered robot cannot mend "
                "on the spot; end the path with a straight piece along the goal's heading, or raise "
                + ("yaw_tolerance" if error > settings.yaw_tolerance else "goal_tolerance")
            )


def _place(pose: Pose) -> str:
    return f"({round(pose.x, 2) + 0.0:.2f}, {round(pose.y, 2) + 0.0:.2f})"
