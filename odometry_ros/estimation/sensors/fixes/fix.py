"""A fix, as its sensor sent it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from odometry_ros.core.geometry import ORIGIN, Pose
from odometry_ros.core.records import SensorId
from odometry_ros.estimation.models.measurement import SensorEvent
from odometry_ros.estimation.sensors.fixes.model import FixPosition


@dataclass
class Fix(SensorEvent):
    """It is in the map frame. A yaw of NaN was not measured, and a variance of zero was not stated."""

    x: float
    y: float
    yaw: float = math.nan
    spread: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The covariance's xx, xy and yy."""
    yaw_sigma: float = 0.0
    mount: Pose = ORIGIN
    """Where the antenna or the tag sits on the base."""
    sensor: str = "pose"

    name = FixPosition.name
    axes = FixPosition.axes

    @property
    def sensor_id(self) -> SensorId:
        return SensorId(self.name, self.sensor)

    def contents(self) -> dict[Hashable, object]:
        return {self.name: (self.x, self.y, None if math.isnan(self.yaw) else self.yaw)}

    def principal_axes(self) -> tuple[float, tuple[float, float]]:
        """Return the tilt of the stated covariance's axes, within 45°, and the sigma along each."""
        xx, xy, yy = self.spread
        if not (xx > 0 and xx * yy > xy * xy):
            return 0.0, (0.0, 0.0)
        tilt = math.atan(2 * xy / (xx - yy or 1e-300)) / 2
        shift = xy * math.tan(tilt)
        return tilt, (math.sqrt(max(xx + shift, 1e-12)), math.sqrt(max(yy - shift, 1e-12)))
