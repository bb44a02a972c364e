from dataclasses import dataclass

from odometry_ros.catalogue.commands import CommandOutputSettings


@dataclass(frozen=True)
class CmdVelWatchdogParameters(CommandOutputSettings):
    pass
