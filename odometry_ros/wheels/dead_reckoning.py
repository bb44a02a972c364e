"""Integrate wheel angles into a pose whose covariance grows with travel."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from odometry_ros.core.geometry import ORIGIN, Covariance, Pose, Twist, advance, after_step, wrap
from odometry_ros.core.records import OdometrySample, WheelSample
from odometry_ros.core.settings import StampSettings, setting
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.encoders import EncoderSettings
from odometry_ros.wheels.joints import WheelEncoders
from odometry_ros.wheels.kinematics import Drive

# Positive, because consumers invert covariances and read zero as "unknown".
AT_START = Covariance(xx=1e-6, yy=1e-6, yawyaw=1e-6)
AT_REST = Covariance(xx=1e-6, yy=1e-6, yawyaw=1e-5)

_Sources = list[tuple[Twist, Any]]


@dataclass(frozen=True)
class OdometrySettings(StampSettings, EncoderSettings):
    geometry: DriveSettings = field(default_factory=DriveSettings)
    integration: str = setting(
        "exact", "How a step becomes a change of pose.", choices=("exact", "midpoint", "euler")
    )
    wheel_noise: float = setting(
        0.01,
        "Standard deviation of one wheel's travel after a metre. It sets the covariance on odom.",
        unit="m/√m",
        above=0.0,
    )
    slip_noise: float = setting(
        0.005, "The same for sliding that no wheel feels, in any direction.", unit="m/√m", at_least=0.0
    )
    use_imu: bool = setting(True, "Take the turns from the gyro on imu, if there is one.")


class DeadReckoning:
    """Positions are cumulative, so a dropped sample costs no distance: the next one covers it."""

    def __init__(self, settings: OdometrySettings) -> None:
        self._settings = settings
        self._drive = Drive(settings.geometry)
        self._encoders = WheelEncoders(settings.geometry, settings)
        self._pose = ORIGIN
        self._covariance = AT_START
        self.velocity_covariance = AT_REST
        """This is the covariance of the last sample's forward, left and turn rates."""
        self.faults = self._encoders.faults

    def reset(self) -> None:
        """Make the present pose the origin."""
        self._pose = ORIGIN
        self._covariance = AT_START

    def update(self, sample: WheelSample) -> OdometrySample | None:
        """None where the sample is dropped, or does not complete the set of wheels."""
        if (turned := self._encoders.update(sample)) is None:
            return None
        elapsed, angles, joints = turned
        if not elapsed:
            return OdometrySample(sample.stamp, self._pose, self._covariance)
        steering = float(self._drive.steering(joints))
        step = Twist._make(map(float, self._drive.body_motion(angles, steering)))
        start = self._pose
        self._pose = self._integrated(step)
        self._spread(start, step, self._noise(angles, steering), elapsed)
        return OdometrySample(sample.stamp, self._pose, self._covariance, step.scaled(1 / elapsed))

    def _integrated(self, step: Twist) -> Pose:
        if self._settings.integration == "exact":
            return advance(self._pose, step)
        x, y, yaw = self._pose
        heading = yaw + step.turn / 2 if self._settings.integration == "midpoint" else yaw
        x, y, _ = advance(Pose(x, y, heading), step._replace(turn=0.0))
        return Pose(x, y, wrap(yaw + step.turn))

    def _noise(self, angles: list[float], steering: float) -> list[tuple[Twist, float]]:
        wheels, sliding = noise_sources(self._drive, angles, steering)
        levels = (wheels, self._settings.wheel_noise**2), (sliding, self._settings.slip_noise**2)
        return [(effect, travel * variance) for sources, variance in levels for effect, travel in sources]

    def _spread(self, start: Pose, step: Twist, noise: list[tuple[Twist, float]], elapsed: float) -> None:
        dx = self._pose.x - start.x
        dy = self._pose.y - start.y
        slip = [0.0] * 6
        for effect, variance in noise:
            _add_outer(slip, *effect, variance)
        self._covariance = after_step(self._covariance, slip, dx, dy, start.yaw + step.turn / 2)
        self.velocity_covariance = Covariance(
            *(a + b / elapsed**2 for a, b in zip(AT_REST, slip, strict=True))
        )


def noise_sources(drive: Drive, angles: Sequence[Any], steering: Any) -> tuple[_Sources, _Sources]:
    """For wheel_noise and for slip_noise: each error's effect on the body, and the travel that it grows with.

    The angles may be arrays.
    """
    travels = [abs(angle * radius) for angle, radius in zip(angles, drive.radii, strict=True)]
    mean = sum(travels) / len(travels)
    wheels = list(zip(drive.effects(steering), travels, strict=True))
    if drive.steered:  # the front also slips across its track
        wheels.append((Twist(turn=1 / drive.wheelbase), mean))
    return wheels, [(Twist(forward=1.0), mean), (Twist(left=1.0), mean)]


def _add_outer(triangle: list[float], x: float, y: float, yaw: float, weight: float) -> None:
    for index, product in enumerate((x * x, x * y, x * yaw, y * y, y * yaw, yaw * yaw)):
        triangle[index] += weight * product
