"""These settings say which moves the robot can make, and may make."""

from dataclasses import dataclass

from odometry_ros.core.settings import setting
from odometry_ros.wheels.drives import DriveKindSettings

# A tricycle whose wheel can stand crosswise is still driven in curves.
_LEAST_RADIUS = 0.05
# Curves are laid out wider than the steering allows, so that some is left for corrections.
_RESERVE = 1.25
_LEAST_EASY_RADIUS = 0.2
# The follower itself may cut a corner by so many metres.
_CUT = 0.08


@dataclass(frozen=True)
class ChassisSettings(DriveKindSettings):
    allow_reversing: bool = setting(
        False,
        "Drive backwards where the path's headings point against the travel. "
        "If false, only the last heading counts.",
    )

    @property
    def tightest_radius(self) -> float:
        """Return the radius of a steered robot's tightest curve, in metres."""
        return max(super().tightest_radius, _LEAST_RADIUS)

    @property
    def easy_radius(self) -> float:
        """Return the radius of the curves that are laid out for a steered robot, in metres."""
        return max(_RESERVE * self.tightest_radius, _LEAST_EASY_RADIUS)


@dataclass(frozen=True)
class RouteSettings(ChassisSettings):
    max_deviation: float = setting(
        0.15, "How far smoothing may move any input point, corners included.", unit="m", at_least=0.0
    )

    @property
    def passing_distance(self) -> float:
        """A robot that only passes a waypoint comes at least this near to it, in metres."""
        return self.max_deviation + _CUT
