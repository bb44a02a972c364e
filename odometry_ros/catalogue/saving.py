from dataclasses import dataclass

from odometry_ros.core.settings import Settings, setting


@dataclass(frozen=True)
class SaveSettings(Settings):
    save_folder: str = setting(
        ".", "Where maps, calibrations and routes are saved. An earlier file is kept under a numbered name."
    )
