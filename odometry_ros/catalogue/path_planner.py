from dataclasses import dataclass, field

from odometry_ros.catalogue.actions import ActionSettings
from odometry_ros.catalogue.saving import SaveSettings
from odometry_ros.core.settings import DatumSettings, FrameSettings, StampSettings, setting
from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.navigation.mission_settings import MissionSettings


@dataclass(frozen=True)
class PathPlannerParameters(MissionSettings):
    route_file: str = setting(
        "",
        "A route to drive at the start: CSV, YAML or GPX. Its x and y are in the pose's frame.",
    )
    route_laps: int = setting(1, "How many times route_file is driven. 0: for ever.", at_least=0)
    origin: DatumSettings = field(default_factory=DatumSettings)
    saving: SaveSettings = field(default_factory=SaveSettings)
    mount: MountSettings = field(default_factory=MountSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
    serving: ActionSettings = field(default_factory=ActionSettings)
    stamps: StampSettings = field(default_factory=StampSettings)
