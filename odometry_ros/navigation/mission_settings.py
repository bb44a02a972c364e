"""The mission and its stage planner share these settings."""

from dataclasses import dataclass, field

from odometry_ros.navigation.control.limits import LimitSettings
from odometry_ros.navigation.patience import PatienceSettings
from odometry_ros.navigation.planning.planner import PlannerSettings


@dataclass(frozen=True)
class MissionSettings(PlannerSettings):
    limits: LimitSettings = field(default_factory=LimitSettings)
    patience: PatienceSettings = field(default_factory=PatienceSettings)
