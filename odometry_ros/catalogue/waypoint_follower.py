from dataclasses import dataclass, field

from odometry_ros.navigation.follower import FollowerSettings
from odometry_ros.navigation.limits import CommandSettings
from odometry_ros.settings import FrameSettings, Settings


@dataclass(frozen=True)
class WaypointFollowerParameters(Settings):
    follower: FollowerSettings = field(default_factory=FollowerSettings)
    command: CommandSettings = field(default_factory=CommandSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
