from dataclasses import dataclass, field

from odometry_ros.navigation.limits import CommandSettings
from odometry_ros.navigation.line_follower import LineFollowerSettings
from odometry_ros.settings import FrameSettings, Settings


@dataclass(frozen=True)
class LineFollowerParameters(Settings):
    follower: LineFollowerSettings = field(default_factory=LineFollowerSettings)
    command: CommandSettings = field(default_factory=CommandSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
