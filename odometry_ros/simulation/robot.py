"""A robot that is not quite what its drawing says."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from odometry_ros.core.geometry import STILL, Pose, Twist, advance, distance
from odometry_ros.core.settings import Settings, setting
from odometry_ros.wheels.drives import DriveSettings, check_count
from odometry_ros.wheels.kinematics import Drive

_NEW_CONTACT = 0.05


@dataclass(frozen=True)
class BodySettings(Settings):
    geometry: DriveSettings = field(default_factory=DriveSettings)
    true_start_pose: tuple[float, ...] = setting((0.0, 0.0, 0.0), "[x, y, yaw] where it starts.", length=3)
    true_radius_multipliers: tuple[float, ...] = setting(
        (), "Each wheel's real radius over wheel_radius. Unset: all 1.", above=0.0
    )
    true_separation_multiplier: float = setting(1.0, "The real track over wheel_separation.", above=0.0)
    true_wheelbase_multiplier: float = setting(1.0, "The real wheelbase over wheelbase.", above=0.0)
    true_steering_offset: float = setting(0.0, "The real steering angle less the joint's.", unit="rad")
    wheel_slip: float = setting(0.003, "Random slip of one wheel after a metre.", unit="m/√m", at_least=0.0)
    encoder_ticks: int = setting(360, "Encoder counts per turn of a wheel.", above=0)
    motor_lag: float = setting(0.08, "Time constant of the motors.", unit="s", at_least=0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("true_radius_multipliers", self.true_radius_multipliers, self.geometry.wheels, "wheel")

    def true_geometry(self) -> DriveSettings:
        return replace(
            self.geometry,
            left_wheel_radius_multiplier=1.0,
            right_wheel_radius_multiplier=1.0,
            wheel_radius_multipliers=self.true_radius_multipliers,
            wheel_separation_multiplier=self.true_separation_multiplier,
            wheelbase_multiplier=self.true_wheelbase_multiplier,
            sideways_multiplier=1.0,
            steering_offset=self.true_steering_offset,
        )


class Body:
    def __init__(
        self,
        settings: BodySettings,
        random: np.random.Generator,
        blocked: Callable[[Pose], bool] | None = None,
    ) -> None:
        """Where `blocked` says that the robot cannot be, its wheels turn and it stays."""
        self._settings = settings
        self._random = random
        self._blocked = blocked
        self.contacts = 0
        self._touched_at: Pose | None = None
        self._believed = Drive(settings.geometry)
        self._true = Drive(settings.true_geometry())
        self._angles = np.zeros(len(self._true.radii))
        self._speeds = np.zeros(len(self._true.radii))
        self._steering = 0.0
        self.pose = Pose(*settings.true_start_pose)
        self.velocity = STILL

    def drive(self, command: Twist, seconds: float) -> None:
        """Let the motors chase a body velocity, converted as a driver would: by the believed geometry."""
        wanted = np.array(self._believed.wheel_motion(command))
        lag = self._settings.motor_lag
        caught_up = 1 - math.exp(-seconds / lag) if lag else 1.0
        turned = wanted * seconds + (self._speeds - wanted) * lag * caught_up
        self._speeds += (wanted - self._speeds) * caught_up
        if any(command):  # a stop leaves the steering where it is
            self._steering += (self._believed.steering_for(command) - self._steering) * caught_up
        self.roll(turned.tolist(), seconds)

    def roll(self, angles: list[float], seconds: float) -> None:
        """Turn each wheel by so many radians."""
        self._angles += angles
        slip = self._settings.wheel_slip * np.sqrt(np.abs(np.divide(angles, self._true.radii)))
        steering = self._true.steering(self._believed.steering_positions(self._steering))
        slipped = self._random.normal(angles, slip).tolist()
        step = Twist._make(map(float, self._true.body_motion(slipped, steering)))
        pose = advance(self.pose, step)
        if self._blocked and self._blocked(pose):
            # Pushing on, or scraping along, is still the same contact.
            self.contacts += self._touched_at is None or distance(pose, self._touched_at) > _NEW_CONTACT
            self._touched_at = pose
            self.velocity = STILL
        else:
            self.pose = pose
            self.velocity = step.scaled(1 / seconds)

    def joint_positions(self) -> dict[str, float]:
        """What the encoders read, in radians."""
        tick = math.tau / self._settings.encoder_ticks
        wheels = (np.floor(self._angles / tick) * tick).tolist()
        positions = wheels + self._believed.steering_positions(self._steering)
        return dict(zip(self._settings.geometry.wheel_joints, positions, strict=True))
