"""Steer along a line, and only while it is in sight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from odometry_ros.core.geometry import STILL, Twist
from odometry_ros.core.records import SECOND
from odometry_ros.core.settings import Settings, setting
from odometry_ros.navigation.control.limits import LimitSettings, reachable
from odometry_ros.navigation.control.line_view import Extremes, LightSettings, Sight, look
from odometry_ros.navigation.status import Report, State

# The share of its speed that the robot gives up at the largest error, which tightens its curve.
_SLOWING = 0.7
_LONGEST_STEP = 0.2
_LOST = {Sight.FLOOR: "the line is lost", Sight.BLACK: "the line is lost: all is black"}


@dataclass(frozen=True)
class LineFollowerSettings(Settings):
    light: LightSettings = field(default_factory=LightSettings)
    line_speed: float = setting(0.08, "The speed on a straight line.", unit="m/s", above=0.0)
    line_turn_rate: float = setting(
        0.35,
        "The turn at the largest error. Too low, and bends are missed; too high, and the robot weaves.",
        unit="rad/s",
        above=0.0,
    )
    line_timeout: float = setting(
        1.5, "How long the robot looks for the line's edge before it stops.", unit="s", above=0.0
    )
    light_timeout: float = setting(0.5, "Silence on light after which the robot stops.", unit="s", above=0.0)
    limits: LimitSettings = field(default_factory=LimitSettings)


class LineController:
    def __init__(self, settings: LineFollowerSettings) -> None:
        self._settings = settings
        self.extremes = Extremes()
        self.velocity = STILL
        self.report = Report(State.HOLDING, "nothing has arrived on light")
        self._heard: int | None = None
        self._sight = Sight.FLOOR
        self._sight_since = 0
        self._side = 1.0
        self._found = False

    def stop(self, report: Report) -> None:
        """Stop at once, whatever the acceleration limits. Only after `State.HOLDING` does it go on."""
        self.velocity = STILL
        self.report = report

    def hold(self, reason: str) -> None:
        self.stop(Report(State.HOLDING, reason))

    def watch(self, now: int) -> None:
        """Call it regularly, so that silence is noticed."""
        if self._heard is not None and now - self._heard > self._settings.light_timeout * SECOND:
            self.hold("light is stale")

    def see(self, now: int, values: Sequence[float]) -> None:
        """Take the sensors' reflectances, and choose the velocity."""
        settings = self._settings
        elapsed = 0.0 if self._heard is None else min(max(now - self._heard, 0) / SECOND, _LONGEST_STEP)
        self._heard = now
        self.extremes.observe(values)
        if not settings.light.light_black:
            return self.hold(self.extremes.advice())
        sight, error = look(settings.light, values)
        if sight is not self._sight:
            self._sight = sight
            self._sight_since = now
        self._found |= sight is not Sight.FLOOR
        if sight is Sight.FLOOR and self.report.state is not State.FOLLOWING:
            return self.hold(_LOST[sight] if self._found else "no sensor sees the line yet")
        if sight is not Sight.EDGE and now - self._sight_since > settings.line_timeout * SECOND:
            return self.hold(_LOST[sight])
        if len(values) == 2:
            # Between the sensors or beyond them, the line is found by turning to where it was last seen.
            error = self._side if sight is Sight.FLOOR else error
            self._side = math.copysign(1.0, error) if error else self._side
        speed = settings.line_speed * (1 - _SLOWING * abs(error))
        wanted = Twist(speed, 0.0, settings.line_turn_rate * error)
        self.velocity = reachable(self.velocity, wanted, settings.limits, elapsed)
        self.report = Report(State.FOLLOWING)
