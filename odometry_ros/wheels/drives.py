"""A drive's kind and its dimensions."""

import math
from dataclasses import dataclass

from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import Settings, entries, setting

_JOINTS = {
    "differential": "the left wheels, then as many right ones",
    "omni": "three or more wheels, in the order of wheel_angles",
    "mecanum": "front left, front right, rear left, rear right",
    "ackermann": "the rear wheels (left and right, or one for both), then one or two steering joints",
    "tricycle": "the driven front wheel, then its steering joint",
}


@dataclass(frozen=True)
class DriveKindSettings(Settings):
    """How the robot can move. Navigation needs no more of its drive than this."""

    drive: str = setting("differential", "The kind of drive.", choices=tuple(_JOINTS))
    wheelbase: float = setting(
        0.15, "Nominal distance between the axles: mecanum, ackermann and tricycle.", unit="m", above=0.0
    )
    wheelbase_multiplier: float = setting(1.0, "The true wheelbase over nominal.", above=0.0)
    max_steering_angle: float = setting(
        0.6, "Ackermann and tricycle: it sets the tightest curve.", unit="rad", above=0.0, at_most=1.571
    )

    @property
    def steered(self) -> bool:
        return self.drive in ("ackermann", "tricycle")

    @property
    def holonomic(self) -> bool:
        return self.drive in ("omni", "mecanum")

    @property
    def tightest_radius(self) -> float:
        """Return the radius of the base's path in metres. It is zero for a drive that turns on the spot."""
        length = self.wheelbase * self.wheelbase_multiplier
        return max(length / math.tan(self.max_steering_angle), 0.0) if self.steered else 0.0


@dataclass(frozen=True)
class DriveSettings(DriveKindSettings):
    wheel_joints: tuple[str, ...] = setting(
        ("left_wheel_joint", "right_wheel_joint"),
        "Joint names in the drive's order: left first, steering last.",
    )
    wheel_signs: tuple[int, ...] = setting(
        (), "For each joint, 1, or -1 if it counts the other way. Unset: all 1.", at_least=-1, at_most=1
    )
    wheel_radius: float = setting(
        0.028, "Nominal radius. Too large, and odometry overstates all motion.", unit="m", above=0.0
    )
    wheel_separation: float = setting(
        0.12,
        "Nominal track; for omni, twice a wheel's distance from the centre. Too large, and odometry "
        "understates turns.",
        unit="m",
        above=0.0,
    )
    wheel_angles: tuple[float, ...] = setting(
        (), "Omni: each wheel's direction from the centre. Unset: evenly spaced, from 0.", unit="rad"
    )
    left_wheel_radius_multiplier: float = setting(
        1.0, "The left wheel's true radius over nominal.", above=0.0
    )
    right_wheel_radius_multiplier: float = setting(
        1.0, "The right wheel's true radius over nominal.", above=0.0
    )
    wheel_radius_multipliers: tuple[float, ...] = setting(
        (), "Each wheel's true radius over nominal, on top of left and right. Unset: all 1.", above=0.0
    )
    wheel_separation_multiplier: float = setting(1.0, "The true track over nominal.", above=0.0)
    sideways_multiplier: float = setting(
        1.0, "Mecanum: true sideways travel over nominal. Rollers slip, so it is often less.", above=0.0
    )
    steering_offset: float = setting(0.0, "True steering angle less the joint's, positive left.", unit="rad")

    def __post_init__(self) -> None:
        super().__post_init__()
        count = len(self.wheel_joints)
        fitting = {
            "differential": count > 0 and count % 2 == 0,
            "omni": count >= 3,
            "mecanum": count == 4,
            "ackermann": 2 <= count <= 4,
            "tricycle": count == 2,
        }
        # The default names are two wheels, and would silently be taken for a wheel and its steering.
        unnamed = self.steered and self.wheel_joints == DriveSettings.wheel_joints
        if not fitting[self.drive] or unnamed or len(set(self.wheel_joints)) < count:
            raise InputError(
                f"parameter 'wheel_joints' is {list(self.wheel_joints)}; for drive '{self.drive}' give "
                f"different names for {_JOINTS[self.drive]}"
            )
        check_count("wheel_signs", self.wheel_signs, count, "joint")
        check_count("wheel_radius_multipliers", self.wheel_radius_multipliers, self.wheels, "wheel")
        if 0 in self.wheel_signs:
            raise InputError(
                f"parameter 'wheel_signs' is {list(self.wheel_signs)}; give 1 or -1 for each joint"
            )
        if self.drive == "omni" and self.wheel_angles:
            check_count("wheel_angles", self.wheel_angles, count, "wheel")
            given = list(self.wheel_angles)
            distinct = {round(math.remainder(angle - given[0] + 1, math.tau), 2) for angle in given}
            if len(distinct) < 3 or max(map(abs, given)) > math.tau + 0.01:
                raise InputError(
                    f"parameter 'wheel_angles' is {given}; give three different directions, in radians"
                )

    @property
    def wheels(self) -> int:
        """How many of the joints, from the first, are wheels that roll. The rest steer."""
        count = len(self.wheel_joints)
        return min(count - 1, 2) if self.steered else count

    def require_two_wheels(self, what: str) -> None:
        if self.drive != "differential" or self.wheels != 2:
            raise InputError(f"{what} has two wheels; set drive to differential, and give two wheel_joints")

    def parameters(self) -> dict[str, object]:
        """Those that bear on this kind of drive, by name."""
        unused = {
            "differential": ("wheelbase", "wheel_angles", "sideways", "steering"),
            "omni": ("wheelbase", "left_", "right_", "sideways", "steering"),
            "mecanum": ("wheel_angles", "steering"),
            "ackermann": ("wheel_angles", "sideways"),
            "tricycle": ("wheel_angles", "sideways", "left_", "right_", "separation"),
        }[self.drive]
        return {name: value for name, value, _ in entries(self) if not any(part in name for part in unused)}


def check_count(name: str, values: tuple[float, ...], count: int, kind: str) -> None:
    if len(values) not in (0, count):
        raise InputError(
            f"parameter '{name}' is {list(values)}; give one value for each {kind}, {count} in all"
        )
