from dataclasses import dataclass, field

from odometry_ros.navigation.legs import DeviationSettings
from odometry_ros.settings import Settings, setting


@dataclass(frozen=True)
class PathPlannerParameters(Settings):
    route_file: str = setting(
        "", "A route to drive once at the start: CSV with x, y and optional yaw, in the pose's frame."
    )
    deviation: DeviationSettings = field(default_factory=DeviationSettings)
