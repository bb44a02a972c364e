from dataclasses import dataclass, field

from odometry_ros.catalogue.commands import CommandOutputSettings
from odometry_ros.catalogue.saving import SaveSettings
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import StampSettings, setting
from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.navigation.control.limits import LimitSettings
from odometry_ros.wheels.drives import DriveKindSettings


@dataclass(frozen=True)
class WebViewParameters(CommandOutputSettings):
    view_host: str = setting(
        "127.0.0.1", "Where the page is served. Give this computer's address to open it from a phone."
    )
    view_port: int = setting(
        8642, "The page's port. If it is 0 or in use, a free one is taken.", at_least=0, at_most=65535
    )
    limits: LimitSettings = field(default_factory=LimitSettings)
    chassis: DriveKindSettings = field(default_factory=DriveKindSettings)
    mount: MountSettings = field(default_factory=MountSettings)
    saving: SaveSettings = field(default_factory=SaveSettings)
    stamps: StampSettings = field(default_factory=StampSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.view_host.strip():  # it would mean every network
            raise InputError("parameter 'view_host' is empty; give an address, such as 127.0.0.1")
