from dataclasses import dataclass, field

from odometry_ros.catalogue.actions import ActionSettings
from odometry_ros.catalogue.commands import CommandOutputSettings
from odometry_ros.core.settings import StampSettings, setting
from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.navigation.control.follower import FollowerSettings


@dataclass(frozen=True)
class WaypointFollowerParameters(CommandOutputSettings, FollowerSettings):
    scan_timeout: float = setting(
        1.0,
        "Once scans have come, the robot stands still if none has shown anything for this long. 0: never.",
        unit="s",
        at_least=0.0,
    )
    mount: MountSettings = field(default_factory=MountSettings)
    serving: ActionSettings = field(default_factory=ActionSettings)
    stamps: StampSettings = field(default_factory=StampSettings)
