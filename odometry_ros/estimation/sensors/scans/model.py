"""A scan that has been matched to the map measures the laser's pose.

    laser's pose = base's pose ⊕ mount ⊕ the mount's error, at the stamp less the delay
                   + the map's error + the match's persistent error + noise

The match says how sharp it is in each direction: a corridor fixes only one axis and the heading. Both the
map's error and most of the match's last until the robot has moved on. They are Gauss-Markov states.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from odometry_ros.core.geometry import Pose, Twist, compose, inverse
from odometry_ros.estimation.models.measurement import Measurement, Residual, maths_for
from odometry_ros.estimation.state import Block, StateVariable

LASER = Block("laser", (StateVariable("delay", 0.1, "s", limit=1.0),))
MOUNT = Block(
    "laser_mount",
    (
        StateVariable("x", 0.03, "m", limit=0.6),
        StateVariable("y", 0.02, "m", limit=0.6),
        StateVariable("yaw", 0.07, "rad", limit=0.35),
    ),
)
_TURN_ONLY = replace(
    MOUNT, states=(*(each._replace(sigma=0.0) for each in MOUNT.states[:2]), MOUNT.states[2])
)
# The match's error and then the map's, each in units of its own standard deviations.
_ERRORS = tuple(StateVariable(f"{whose} {axis}", 1.0) for whose in ("match", "map") for axis in Pose._fields)
_PERSISTENT = Block("", _ERRORS, (8.0, math.inf), temporary=True)
_NOISE = 0.7
_LEVER = 3.0  # metres of wall, over which the map's error turns the heading


@dataclass
class ScanMatch(Measurement):
    laser: Pose
    """Where the scan fits the map."""
    sharpness: tuple[tuple[float, ...], ...]
    """The matrix that turns an error of that pose into standard deviations of the persistent error."""
    map_sigma: float
    """How far off the map's walls are. No number of scans can average that away."""
    mount: Pose
    """Where the laser was, seen from the base, if its delay is `delay`."""
    delay: float
    velocity: Twist
    """This is the laser's velocity, along the base's axes."""
    own_blocks: tuple[Block, ...]

    name = "scans"
    axes = "x (m)", "y (m)", "heading (rad)"

    def blocks(self) -> tuple[Block, ...]:
        return self.own_blocks

    def both(self, errors: Sequence[float]) -> tuple[float, float]:
        """The errors of position and heading."""
        return math.hypot(errors[0], errors[1]), errors[2]

    def needs_travel(self) -> bool:
        return False

    def likely_poses(self) -> list[Pose]:
        return [compose(self.laser, inverse(self.mount))]

    def compare(self, pose: Any, blocks: Any) -> list[Residual]:
        x, y, yaw = pose
        persistent, (delay,), (along, across, turned) = blocks
        forward, left, turn = self.velocity
        ahead = self.delay - delay
        along = along + self.mount.x + forward * ahead
        across = across + self.mount.y + left * ahead
        maths = maths_for(yaw)
        cos, sin = maths.cos(yaw), maths.sin(yaw)
        arm_x = cos * along - sin * across
        arm_y = sin * along + cos * across
        shift = self.map_sigma
        twist = self.map_sigma / _LEVER
        dx = self.laser.x - x - arm_x - shift * persistent[3]
        dy = self.laser.y - y - arm_y - shift * persistent[4]
        swing = self.laser.yaw - yaw - self.mount.yaw - turned - turn * ahead - twist * persistent[5]
        swing = (swing + math.pi) % math.tau - math.pi
        residuals = []
        for axis, row in enumerate(self.sharpness):
            sigma = 1 / row[axis]  # so that each residual keeps the unit of its axis
            a, b, c = (sigma * each for each in row)
            by_x = a * cos + b * sin
            by_y = b * cos - a * sin
            jacobian = (
                *(a, b, c + b * arm_x - a * arm_y),
                *(sigma * (other == axis) for other in range(3)),
                *(a * shift, b * shift, c * twist),
                -by_x * forward - by_y * left - c * turn,
                *(by_x, by_y, c),
            )
            error = a * dx + b * dy + c * swing - sigma * persistent[axis]
            residuals.append(Residual(error, (_NOISE * sigma) ** 2, jacobian))
        return residuals


@functools.lru_cache(maxsize=16)
def blocks_for(frame: str) -> tuple[Block, ...]:
    """A scan that is given in the base frame says where the base is, but may still be turned."""
    named = (
        [replace(block, name=f"{block.name}@{frame}") for block in (LASER, MOUNT)]
        if frame
        else [LASER, _TURN_ONLY]
    )
    return replace(_PERSISTENT, name=f"map seen by laser {frame}"), *named
