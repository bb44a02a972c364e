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
class FixPosition(Measurement):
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
        x, y, yaw = pose
        (offset_x, offset_y, _, delay), *errors = blocks
        mount = self.view.mount
        forward, left, turn = self.view.velocity
        # These are the antenna's velocity, and its place a delay ago, along the base's axes.
        forward = forward - turn * mount.y
        left = left + turn * mount.x
        along = mount.x + offset_x - forward * delay
        across = mount.y + offset_y - left * delay
        residuals = []
        for axis, (white, *sigmas) in enumerate(self.sigmas):
            angle = self.tilt + axis * math.pi / 2
            map_x, map_y = _direction(angle)
            base_x, base_y = _direction(angle - yaw)
            error = map_x * (self.x - x) + map_y * (self.y - y) - base_x * along - base_y * across
            by_yaw = base_y * along - base_x * across
            by_delay = -base_x * forward - base_y * left
            jacobian = [map_x, map_y, by_yaw, base_x, base_y, 0.0, by_delay]
            for sigma, (error_x, error_y) in zip(sigmas, errors, strict=False):
                error = error - sigma * (map_x * error_x + map_y * error_y)
                jacobian += map_x * sigma, map_y * sigma
            residuals.append(Residual(error, white * white, jacobian))
        return residuals

    def scale(self) -> float:
        return math.hypot(*min(self.sigmas)) / _USUAL_ERROR

    def likely_poses(self) -> list[Pose]:
        to_base = inverse(Pose(*self.view.mount[:2]))
        return [compose(Pose(self.x, self.y, math.tau * part / 8), to_base) for part in range(8)]


@dataclass
class FixHeading(Measurement):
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
        white, of_lasting, of_slow, _ = self.sigmas
        turn = self.view.velocity.turn
        true_yaw = pose[2] + self.view.mount.yaw + offset - turn * delay
        expected = true_yaw + of_lasting * lasting + of_slow * slow
        jacobian = 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, -turn, of_lasting, of_slow
        return [Residual(self.yaw - expected, white * white, jacobian, angular=True)]


def _direction(angle: Any) -> tuple[Any, Any]:
    maths = maths_for(angle)
    return maths.cos(angle), maths.sin(angle)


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
    times = {"lasting": LASTING, "slow": SLOW}
    if step is not None:
        times[f"step {step}"] = SLOW
    errors = [
        Block(f"{sensor} {axes[0]} {kind}", states, (time, time), temporary=True)
        for kind, time in times.items()
    ]
    return calibration_of(sensor), *errors
