from dataclasses import dataclass, field

from odometry_ros.perception.features import FeatureSettings
from odometry_ros.settings import Settings


@dataclass(frozen=True)
class ScanLandmarksParameters(Settings):
    features: FeatureSettings = field(default_factory=FeatureSettings)
