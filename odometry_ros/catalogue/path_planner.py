from dataclasses import dataclass, field

from odometry_ros.catalogue.actions import ActionSettings
from odometry_ros.core.settings import FrameSettings, StampSettings, setting
from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.navigation.mission import MissionSettings


@dataclass(frozen=True)
class PathPlannerParameters(MissionSettings):
    route_file: str = setting(
        "", "A route to drive once at the start: CSV with x, y and optional yaw, in the pose's frame."
    )
    mount: MountSettings = field(default_factory=MountSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
    serving: ActionSettings = field(default_factory=ActionSettings)
    stamps: StampSettings = field(default_factory=StampSettings)
