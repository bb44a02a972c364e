"""These settings say how far paths must keep from obstacles. Points are complex numbers, x + iy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Pose
from odometry_ros.core.settings import Settings, setting
from odometry_ros.mapping.grid import Grid

_SLACK = 0.001


@dataclass(frozen=True)
class ClearanceSettings(Settings):
    robot_radius: float = setting(
        0.15, "Of the circle about the base that holds the whole robot.", unit="m", above=0.0, at_most=5.0
    )
    safety_margin: float = setting(
        0.05, "What paths keep from obstacles besides robot_radius.", unit="m", at_least=0.0, at_most=5.0
    )

    @property
    def needed(self) -> float:
        return self.robot_radius + self.safety_margin

    @property
    def least(self) -> float:
        """Half the margin may be lost before a path is given up, so that noise causes no replanning."""
        return self.robot_radius + self.safety_margin / 2


def clearance_check(grid: Grid, route: Any, needed: float, marks: Any) -> Callable[[Any], bool]:
    """Tells whether a curve is as clear as needed or, where the route that it stands for is not, as that.

    The curve's points belong to those of the route that have the indices `marks`.
    """
    given = np.minimum.reduceat(grid.along(route, needed), marks[:-1])
    least = np.where(given < needed, given - _SLACK, needed)
    return lambda curve: bool((grid.along(curve, needed) >= least).all())


def point_of(pose: Pose) -> complex:
    return complex(pose.x, pose.y)


def points_of(poses: Sequence[Pose]) -> Any:
    return np.array([complex(pose.x, pose.y) for pose in poses], dtype=complex)
