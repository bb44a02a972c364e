"""A robot that is not quite what its drawing says."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from odometry_ros.errors import InputError
from odometry_ros.geometry import STILL, Pose, Twist, advance
from odometry_ros.settings import Settings, setting
from odometry_ros.wheels.drives import DifferentialDrive, DriveSettings


@dataclass(frozen=True)
class BodySettings(Settings):
    geometry: DriveSettings = field(default_factory=DriveSettings)
    true_start_pose: tuple[float, ...] = setting((0.0, 0.0, 0.0), "[x, y, yaw] where it starts.", length=3)
    true_radius_multipliers: tuple[float, ...] = setting(
        (), "Each wheel's real radius over wheel_radius. Unset: all 1.", above=0.0
    )
    true_separation_multiplier: float = setting(1.0, "The real track over wheel_separation.", above=0.0)
    wheel_slip: float = setting(0.003, "Random slip of one wheel after a metre.", unit="m/√m", at_least=0.0)
    encoder_ticks: int = setting(360, "Encoder counts per turn of a wheel.", above=0)
    motor_lag: float = setting(0.08, "Time constant of the motors.", unit="s", at_least=0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.true_radius_multipliers) not in (0, len(self.geometry.wheel_joints)):
            given = list(self.true_radius_multipliers)
            raise InputError(f"parameter 'true_radius_multipliers' is {given}; give one value for each wheel")


class Body:
    def __init__(self, settings: BodySettings, random: np.random.Generator) -> None:
        self._settings, self._random = settings, random
        self._believed = DifferentialDrive(settings.geometry)
        left, right = settings.true_radius_multipliers or (1.0, 1.0)
        self._true = DifferentialDrive(
            replace(
                settings.geometry,
                left_wheel_radius_multiplier=left,
                right_wheel_radius_multiplier=right,
                wheel_separation_multiplier=settings.true_separation_multiplier,
            )
        )
        self._angles = np.zeros(len(self._true.radii))
        self._speeds = np.zeros(len(self._true.radii))
        self.pose = Pose(*settings.true_start_pose)
        self.velocity = STILL

    def drive(self, command: Twist, seconds: float) -> None:
        """Let the motors chase a body velocity, converted as a driver would: by the believed geometry."""
        wanted, lag = np.array(self._believed.wheel_motion(command)), self._settings.motor_lag
        caught_up = 1 - math.exp(-seconds / lag) if lag else 1.0
        turned = wanted * seconds + (self._speeds - wanted) * lag * caught_up
        self._speeds += (wanted - self._speeds) * caught_up
        self.roll(turned.tolist(), seconds)

    def roll(self, angles: list[float], seconds: float) -> None:
        """Turn each wheel by so many radians."""
        self._angles += angles
        slip = self._settings.wheel_slip * np.sqrt(np.abs(angles) / self._true.radii)
        step = self._true.body_motion(self._random.normal(angles, slip).tolist())
        self.pose, self.velocity = advance(self.pose, step), step.scaled(1 / seconds)

    def joint_positions(self) -> dict[str, float]:
        """What the encoders read, in radians."""
        tick = math.tau / self._settings.encoder_ticks
        positions = (np.floor(self._angles / tick) * tick).tolist()
        return dict(zip(self._settings.geometry.wheel_joints, positions, strict=True))
