"""The model of a fix: a position on the map, and perhaps a heading, from GNSS, UWB or an overhead camera.

    position = the antenna's place, a delay ago + lasting error + slow error + step error + noise
    heading  = yaw, a delay ago + offset + lasting error + slow error + noise

The errors are first-order Gauss-Markov processes, in units of their sigmas. Only a sensor that often
jumps has a step error, and each jump begins a new one.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from odometry_ros.core.geometry import Pose, compose, inverse
from odometry_ros.estimation.models.measurement import Measurement, Residual, Viewpoint, maths_for
from odometry_ros.estimation.sensors.fixes.variogram import LASTING, SLOW, Sigmas
from odometry_ros.estimation.state import Block, StateVariable

FIX = Block(
    "fix",
    (
        StateVariable("offset_x", 0.03, "m"),
        StateVariable("offset_y", 0.03, "m"),
        StateVariable("offset_yaw", 0.1, "rad"),
        StateVariable("delay", 0.1, "s"),
    ),
)
# A sensor with errors of this size, in metres, suits the limits that are set for a room.
_USUAL_ERROR = 0.05


@dataclass
class Position(Measurement):
    sensor: str
    x: float
    y: float
    view: Viewpoint
    """Its mount is the antenna's."""
    tilt: float
    """The angle of the covariance's axes, along which the errors are measured."""
    sigmas: tuple[Sigmas, Sigmas]
    step: int | None = None
    """Which step error it has, if the sensor's errors change in steps."""

    name = "fixes"
    axes = "x (m)", "y (m)"

    def blocks(self) -> tuple[Block, ...]:
        return _blocks(self.sensor, ("x", "y"), self.step)

    def compare(self, pose: Any, blocks: Any) -> list[Residual]:
        (x, y, yaw), ((offset_x, offset_y, _, delay), *errors) = pose, blocks
        (along, across, _), (forward, left, turn), _ = self.view
        forward, left = forward - turn * across, left + turn * along
        along, across = along + offset_x - forward * delay, across + offset_y - left * delay
        residuals, maths, tilt = [], maths_for(yaw), maths_for(self.tilt)
        for axis, (white, *sizes) in enumerate(self.sigmas):
            angle = self.tilt + axis * math.pi / 2
            u, v, a, b = tilt.cos(angle), tilt.sin(angle), maths.cos(angle - yaw), maths.sin(angle - yaw)
            error = u * (self.x - x) + v * (self.y - y) - a * along - b * across
            jacobian = [u, v, b * along - a * across, a, b, 0.0, -a * forward - b * left]
            for size, (in_x, in_y) in zip(sizes, errors, strict=False):
                error = error - size * (u * in_x + v * in_y)
                jacobian += u * size, v * size
            residuals.append(Residual(error, white * white, jacobian))
        return residuals

    def scale(self) -> float:
        return math.hypot(*min(self.sigmas)) / _USUAL_ERROR

    def likely_poses(self) -> list[Pose]:
        to_base = inverse(Pose(*self.view.mount[:2]))
        return [compose(Pose(self.x, self.y, math.tau * part / 8), to_base) for part in range(8)]


@dataclass
class Heading(Measurement):
    sensor: str
    yaw: float
    view: Viewpoint
    sigmas: Sigmas

    name = "fix_headings"
    axes = ("heading (rad)",)

    def blocks(self) -> tuple[Block, ...]:
        return _blocks(self.sensor, ("yaw",), None)

    def compare(self, pose: Any, blocks: Any) -> list[Residual]:
        (_, _, offset, delay), (lasting,), (slow,) = blocks
        (white, of_lasting, of_slow, _), turn = self.sigmas, self.view.velocity.turn
        expected = (
            pose[2] + self.view.mount.yaw + offset - turn * delay + of_lasting * lasting + of_slow * slow
        )
        jacobian = 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, -turn, of_lasting, of_slow
        return [Residual(self.yaw - expected, white * white, jacobian, angular=True)]


@functools.cache
def calibration_of(sensor: str) -> Block:
    return replace(FIX, name=f"{FIX.name}@{sensor}")


def spent_steps(blocks: Sequence[Block], sensor: str, present: int) -> list[Block]:
    """Return the blocks of this sensor's step errors, but for the present one."""
    prefix = f"{sensor} x step "
    return [block for block in blocks if block.name.startswith(prefix) and block.name != f"{prefix}{present}"]


@functools.lru_cache(maxsize=64)
def _blocks(sensor: str, axes: tuple[str, ...], step: int | None) -> tuple[Block, ...]:
    states = tuple(StateVariable(axis, 1.0) for axis in axes)
    kinds = [("lasting", LASTING), ("slow", SLOW), *[(f"step {step}", SLOW)] * (step is not None)]
    errors = (
        Block(f"{sensor} {axes[0]} {kind}", states, (time, time), temporary=True) for kind, time in kinds
    )
    return calibration_of(sensor), *errors
