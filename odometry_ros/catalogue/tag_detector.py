from dataclasses import dataclass, field

from odometry_ros.core.settings import MapSettings, Settings, StampSettings
from odometry_ros.perception.tag_settings import PrintedTagSettings


@dataclass(frozen=True)
class TagDetectorParameters(Settings):
    tags: PrintedTagSettings = field(default_factory=PrintedTagSettings)
    map: MapSettings = field(default_factory=MapSettings)
    stamps: StampSettings = field(default_factory=StampSettings)
