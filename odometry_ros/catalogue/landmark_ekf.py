from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from odometry_ros.catalogue.saving import SaveSettings
from odometry_ros.core.settings import (
    BroadcastSettings,
    FrameSettings,
    MapSettings,
    Settings,
    StampSettings,
    path_of,
    setting,
)
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.formats.ros.mounts import MountSettings


@dataclass(frozen=True)
class LandmarkEkfParameters(Settings):
    map: MapSettings = field(default_factory=MapSettings)
    map_file: str = setting(
        "",
        "A map_server YAML file to publish on map. Scans are matched to it, unless match_scans is given as "
        "false. With mapping, it is extended or made, and saved there. Unset: map comes from another node, "
        "if at all.",
    )
    map_resolution: float = setting(
        0.05, "The side of a cell, in a map that is made from scans.", unit="m", at_least=0.01, at_most=1.0
    )
    mount: MountSettings = field(default_factory=MountSettings)
    localizer: LocalizerSettings = field(default_factory=LocalizerSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
    broadcast: BroadcastSettings = field(default_factory=BroadcastSettings)
    stamps: StampSettings = field(default_factory=StampSettings)
    saving: SaveSettings = field(default_factory=SaveSettings)
    transform_tolerance: float = setting(
        1.0,
        "How far ahead map -> odom is dated, as in AMCL. Too small: Nav2 fails when this node is held up. "
        "Too large: corrections reach TF late.",
        unit="s",
        at_least=0.0,
    )

    @property
    def saved_map(self) -> Path:
        """Where an occupancy map that is being made is saved."""
        return path_of(self.map_file) if self.map_file else path_of(self.saving.save_folder) / "map.yaml"

    @classmethod
    def implied(cls, values: Mapping[str, object]) -> Mapping[str, object]:
        return {"match_scans": True} if values.get("map_file") else {}
