"""How a drive's joints and its body motion determine each other.

The base of a steered drive is the middle of its rear axle; of any other, the middle of its wheels.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Twist
from odometry_ros.wheels.drives import DriveSettings


class Drive:
    def __init__(self, settings: DriveSettings) -> None:
        self._settings = settings
        count = settings.wheels
        signs = settings.wheel_signs or (1,) * len(settings.wheel_joints)
        self._sides = _sides(settings)
        by_side = {
            1: settings.left_wheel_radius_multiplier,
            0: 1.0,
            -1: settings.right_wheel_radius_multiplier,
        }
        multipliers = settings.wheel_radius_multipliers or (1.0,) * count
        sizes = zip(signs[:count], self._sides, multipliers, strict=True)
        self.radii = tuple(sign * settings.wheel_radius * by_side[side] * size for sign, side, size in sizes)
        """Metres that each wheel rolls per radian of its joint; negative where the joint counts backwards."""
        self.steered = settings.steered
        self._steering_signs = signs[count:]
        self._track = settings.wheel_separation * settings.wheel_separation_multiplier
        self.wheelbase = settings.wheelbase * settings.wheelbase_multiplier
        if not settings.steered:
            self._rolling = self._rolling_matrix()
            # Rounding removes the solver's dust, so that equal wheels drive exactly straight.
            self._effects = [Twist(*row) for row in np.linalg.pinv(self._rolling).T.round(12).tolist()]

    def steering(self, positions: Sequence[Any]) -> Any:
        """The angle of one front wheel that steers alike, from the steering joints. They may be arrays."""
        angles = [sign * position for sign, position in zip(self._steering_signs, positions, strict=True)]
        if len(angles) == 2:  # their cotangents average, except where noise puts them on both sides of zero
            left, right = np.tan(angles)
            alike = left * right > 0
            harmonic_mean = 2 * left * right / np.where(alike, left + right, 1)
            angles = [np.arctan(np.where(alike, harmonic_mean, (left + right) / 2))]
        return angles[0] + self._settings.steering_offset if angles else 0.0

    def effects(self, steering: Any = 0.0) -> Sequence[Twist]:
        """What a metre of each wheel's travel does to the body. The steering angle may be an array."""
        if self._settings.drive == "tricycle":
            return [Twist(np.cos(steering), 0.0, np.sin(steering) / self.wheelbase)]
        if self._settings.drive == "ackermann":
            count = len(self.radii)
            return [Twist(1.0, 0.0, np.tan(steering) / self.wheelbase).scaled(1 / count)] * count
        return self._effects

    def body_motion(self, angles: Sequence[Any], steering: Any = 0.0) -> Twist:
        """The angles are those of each wheel's joint, in radians or radians per second.

        They may be arrays.
        """
        forward = left = turn = 0.0
        for angle, radius, effect in zip(angles, self.radii, self.effects(steering), strict=True):
            travel = angle * radius
            forward = forward + travel * effect.forward
            left = left + travel * effect.left
            turn = turn + travel * effect.turn
        return Twist(forward, left, turn)

    def steering_for(self, motion: Twist) -> float:
        """Within its limit. Zero for a drive that does not steer."""
        if not (self._settings.steered and motion.turn):
            return 0.0
        gear = -1 if motion.forward < 0 else 1
        wanted = math.atan2(motion.turn * self.wheelbase * gear, abs(motion.forward))
        return math.copysign(min(abs(wanted), self._settings.max_steering_angle), wanted)

    def wheel_motion(self, motion: Twist) -> tuple[float, ...]:
        """Return the motion of each wheel's joint.

        A steered drive keeps the speed, and turns as far as it can.
        """
        steering = self.steering_for(motion)
        if self._settings.drive == "tricycle":
            if abs(math.cos(steering)) < 0.01:  # the wheel stands crosswise
                travel = [motion.turn * self.wheelbase / math.sin(steering)]
            else:
                travel = [motion.forward / math.cos(steering)]
        elif self._settings.drive == "ackermann":
            swing = math.tan(steering) / self.wheelbase * self._track / 2
            travel = [motion.forward * (1 - side * swing) for side in self._sides]
        else:
            travel = (self._rolling @ motion).tolist()
        return tuple(metres / radius for metres, radius in zip(travel, self.radii, strict=True))

    def steering_positions(self, steering: float) -> list[float]:
        """The steering joints' positions that give this angle. Of two, the inner one steers more."""
        angle = steering - self._settings.steering_offset
        angles = [angle] * len(self._steering_signs)
        if len(angles) == 2:
            slope = math.tan(angle)
            swing = math.tan(angle) * self._track / 2 / self.wheelbase
            angles = [math.atan2(slope, 1 - swing), math.atan2(slope, 1 + swing)]
        return [sign * each for sign, each in zip(self._steering_signs, angles, strict=True)]

    def _rolling_matrix(self) -> Any:
        """Each wheel's travel per unit of the body's forward, left and turning motion."""
        settings = self._settings
        half = self._track / 2
        if settings.drive == "omni":
            angles = settings.wheel_angles or np.arange(settings.wheels) * math.tau / settings.wheels
            return np.array([(-math.sin(angle), math.cos(angle), half) for angle in angles])
        if settings.drive == "mecanum":
            arm = half + self.wheelbase / 2
            across = 1 / settings.sideways_multiplier
            return np.array([(1, -across, -arm), (1, across, arm), (1, across, -arm), (1, -across, arm)])
        return np.array([(1.0, 0.0, -side * half) for side in self._sides])


def _sides(settings: DriveSettings) -> list[int]:
    """Return 1 for each wheel on the left, -1 for each on the right, and 0 for any other."""
    if settings.drive == "mecanum":
        return [1, -1, 1, -1]
    if settings.drive == "omni" or settings.wheels == 1:
        return [0] * settings.wheels
    return [1] * (settings.wheels // 2) + [-1] * (settings.wheels // 2)
