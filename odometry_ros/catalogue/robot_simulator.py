from dataclasses import dataclass, field

from odometry_ros.catalogue.commands import ObeyingSettings
from odometry_ros.settings import FrameSettings, MapSettings, Settings, setting
from odometry_ros.simulation.robot import BodySettings
from odometry_ros.simulation.sensors import LandmarkSensorSettings


@dataclass(frozen=True)
class RobotSimulatorParameters(Settings):
    seed: int = setting(1, "The same seed gives the same noise.", at_least=0)
    speed: float = setting(1.0, "Simulated seconds per real second, at most.", above=0.0)
    body: BodySettings = field(default_factory=BodySettings)
    sensor: LandmarkSensorSettings = field(default_factory=LandmarkSensorSettings)
    map: MapSettings = field(default_factory=MapSettings)
    commands: ObeyingSettings = field(default_factory=ObeyingSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
