"""The settings that the engine itself reads. Those of the sensors are with the sensors."""

from collections.abc import Mapping
from dataclasses import dataclass

from odometry_ros.core.geometry import FARTHEST, Covariance
from odometry_ros.core.settings import setting
from odometry_ros.estimation.filters import FILTERS
from odometry_ros.estimation.noise.odometry import OdometryNoiseSettings


@dataclass(frozen=True)
class EngineSettings(OdometryNoiseSettings):
    self_calibration: bool = setting(
        True, "Learn the odometry's and the sensor's errors, and their noise, while driving."
    )
    history: float = setting(
        1.0, "Measurements that arrive later than this are dropped.", unit="s", above=0.0
    )
    initial_pose: tuple[float, ...] = setting(
        (),
        "[x, y, yaw] on the map at the first odometry sample. Unset: the robot finds itself.",
        length=3,
        at_least=-FARTHEST,
        at_most=FARTHEST,
    )
    initial_sigma: tuple[float, ...] = setting(
        (),
        "How far off initial_pose may be, as [x, y, yaw]. Unset: 0.1 m and 0.1 rad.",
        length=3,
        at_least=0.0,
        at_most=FARTHEST,
    )
    filter: str = setting(
        "ekf",
        "Extended, unscented or square-root cubature Kalman filter, or Monte Carlo localisation. "
        "Only ekf can map.",
        choices=tuple(FILTERS),
    )
    outlier_threshold: float = setting(
        100.0,
        "A sighting is refused beyond this squared Mahalanobis distance (100 is ten sigma). Nearer ones "
        "are down-weighted by their distance, so this needs no tuning; a low value locks the filter out.",
        above=0.0,
    )
    max_hypotheses: int = setting(
        30,
        "How many ways of matching sightings with no id are kept. Mapping and the particle filter keep one.",
        above=0,
    )
    robot_width: float = setting(
        0.0,
        "A wider robot veers less. Unset: wheel_separation if that is given, and else a guess.",
        unit="m",
        at_least=0.0,
        at_most=100.0,
    )

    @classmethod
    def implied(cls, values: Mapping[str, object]) -> Mapping[str, object]:
        return {"robot_width": values["wheel_separation"]} if "wheel_separation" in values else {}

    def initial_doubt(self) -> Covariance:
        x, y, yaw = self.initial_sigma or (0.1, 0.1, 0.1)
        return Covariance(xx=x * x, yy=y * y, yawyaw=yaw * yaw)
