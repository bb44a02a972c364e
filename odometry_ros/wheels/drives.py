"""How a drive's wheel motion and its body motion determine each other."""

from collections.abc import Sequence
from dataclasses import dataclass

from odometry_ros.errors import InputError
from odometry_ros.geometry import Twist
from odometry_ros.settings import Settings, setting


@dataclass(frozen=True)
class DriveSettings(Settings):
    drive: str = setting("differential", "The kind of drive.", choices=("differential",))
    wheel_joints: tuple[str, ...] = setting(
        ("left_wheel_joint", "right_wheel_joint"), "The wheels' joint names, left first."
    )
    wheel_radius: float = setting(
        0.028, "Nominal radius. Too large, and odometry overstates all motion.", unit="m", above=0.0
    )
    wheel_separation: float = setting(
        0.12, "Nominal track. Too large, and odometry understates turns.", unit="m", above=0.0
    )
    left_wheel_radius_multiplier: float = setting(
        1.0, "The left wheel's true radius over nominal.", above=0.0
    )
    right_wheel_radius_multiplier: float = setting(
        1.0, "The right wheel's true radius over nominal.", above=0.0
    )
    wheel_separation_multiplier: float = setting(1.0, "The true track over nominal.", above=0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(set(self.wheel_joints)) == len(self.wheel_joints) == 2:
            raise InputError(
                f"parameter 'wheel_joints' is {list(self.wheel_joints)}; give two different names, left first"
            )


class DifferentialDrive:
    def __init__(self, settings: DriveSettings) -> None:
        self.radii = (
            settings.wheel_radius * settings.left_wheel_radius_multiplier,
            settings.wheel_radius * settings.right_wheel_radius_multiplier,
        )
        self._track = settings.wheel_separation * settings.wheel_separation_multiplier
        self.effects = (Twist(0.5, 0.0, -1 / self._track), Twist(0.5, 0.0, 1 / self._track))
        """What one metre of each wheel's travel does to the body."""

    def body_motion(self, angles: Sequence[float]) -> Twist:
        """From radians, or radians per second, of each wheel."""
        left, right = angles[0] * self.radii[0], angles[1] * self.radii[1]
        return Twist((left + right) / 2, 0.0, (right - left) / self._track)

    def wheel_motion(self, motion: Twist) -> tuple[float, ...]:
        swing = motion.turn * self._track / 2
        return (motion.forward - swing) / self.radii[0], (motion.forward + swing) / self.radii[1]
