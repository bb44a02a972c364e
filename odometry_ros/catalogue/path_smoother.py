from dataclasses import dataclass, field

from odometry_ros.catalogue.actions import ActionSettings
from odometry_ros.navigation.smoothing import SmootherSettings
from odometry_ros.settings import Settings


@dataclass(frozen=True)
class PathSmootherParameters(Settings):
    smoothing: SmootherSettings = field(default_factory=SmootherSettings)
    serving: ActionSettings = field(default_factory=ActionSettings)
