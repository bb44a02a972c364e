"""All of the localizer's settings, as one flat class."""

from dataclasses import dataclass

from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import FixSettings, setting
from odometry_ros.estimation.calibration import CalibrationSettings
from odometry_ros.estimation.sensors.landmarks.noise import SensorNoiseSettings


@dataclass(frozen=True)
class LocalizerSettings(CalibrationSettings, SensorNoiseSettings, FixSettings):
    match_scans: bool = setting(False, "Match the laser's scans on scan to the occupancy grid on map.")
    mapping: bool = setting(
        False, "Add landmarks that are not on the map. With match_scans, also make the occupancy map."
    )
    max_landmarks: int = setting(
        200, "The most that mapping adds. Time and memory grow with its square.", above=0, at_most=2000
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mapping and self.filter != "ekf":
            raise InputError(f"parameter 'filter' is '{self.filter}', which cannot map; give ekf")
