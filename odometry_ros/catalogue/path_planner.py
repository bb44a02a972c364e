from dataclasses import dataclass, field

from odometry_ros.navigation.chassis import ChassisSettings
from odometry_ros.navigation.legs import DeviationSettings, ReversingSettings
from odometry_ros.settings import Settings, setting


@dataclass(frozen=True)
class PathPlannerParameters(Settings):
    route_file: str = setting(
        "", "A route to drive once at the start: CSV with x, y and optional yaw, in the pose's frame."
    )
    deviation: DeviationSettings = field(default_factory=DeviationSettings)
    chassis: ChassisSettings = field(default_factory=ChassisSettings)
    reversing: ReversingSettings = field(default_factory=ReversingSettings)
