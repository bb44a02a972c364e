"""These limits say how the robot is commanded, how fast it may go, and how it comes to a stop."""

import math
from dataclasses import dataclass

from odometry_ros.core.geometry import Twist
from odometry_ros.core.settings import Settings, setting

BRAKING = 0.8
"""Plans use this share of a limit. The rest is left for corrections."""

# Per second. With more, a delay of 0.15 s that the stamps do not show would cause an overshoot.
_CLOSING_RATE = 2.5


@dataclass(frozen=True)
class LimitSettings(Settings):
    max_linear_velocity: float = setting(0.2, "The fastest that the robot is driven.", unit="m/s", above=0.0)
    max_angular_velocity: float = setting(1.0, "The fastest that it is turned.", unit="rad/s", above=0.0)
    max_linear_acceleration: float = setting(
        0.5,
        "For speeding up and braking. A stop on a fault or a cancel is immediate.",
        unit="m/s^2",
        above=0.0,
    )
    max_angular_acceleration: float = setting(
        3.0, "For starting and ending turns. Too high, and the wheels slip.", unit="rad/s^2", above=0.0
    )


def approach_speed(remaining: float, acceleration: float) -> float:
    """Return the speed from which to brake over this distance or angle. Near the end, it falls linearly."""
    braking = BRAKING * acceleration
    knee = braking / _CLOSING_RATE
    return math.sqrt(2 * braking * max(remaining, 0.0) + knee * knee) - knee


def reachable(current: Twist, wanted: Twist, limits: LimitSettings, duration: float) -> Twist:
    """Return the velocity nearest to the wanted one that the limits allow after `duration` seconds.

    The linear limits apply to the length of (forward, left), and to the length of its change.
    """

    def step(start: complex, end: complex, fastest: float, acceleration: float) -> complex:
        if abs(end) > fastest:
            end = end / abs(end) * fastest
        gap = abs(end - start)
        most = acceleration * duration
        return end if gap <= most else start + (end - start) / gap * most

    linear = step(
        complex(current.forward, current.left),
        complex(wanted.forward, wanted.left),
        limits.max_linear_velocity,
        limits.max_linear_acceleration,
    )
    turn = step(current.turn, wanted.turn, limits.max_angular_velocity, limits.max_angular_acceleration)
    return Twist(linear.real, linear.imag, turn.real)
