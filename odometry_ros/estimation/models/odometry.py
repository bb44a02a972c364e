"""The motion model: what a step of odometry means for the true pose.

The true step is odometry's step, corrected for the systematic errors in `ODOMETRY`, plus random slip.
The robot drives it along an arc. The errors are states, so the filter calibrates the odometry as it goes.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.geometry import Twist, chord, quickly, slip_covariance
from odometry_ros.estimation.models.measurement import maths_for
from odometry_ros.estimation.state import POSE, Array, Block, StateVariable

# The priors are wide enough for a robot that was measured with a ruler. Tyres and floors change three.
ODOMETRY = Block(
    "odometry",
    (
        StateVariable(
            "distance_scale",
            0.05,
            random_walk=0.0007,
            limit=0.5,
            description="True distance over odometry's, less 1.",
            above=-1.0,
        ),
        StateVariable(
            "turn_scale",
            0.08,
            random_walk=0.0007,
            limit=0.6,
            description="True turn over odometry's, less 1.",
            above=-1.0,
        ),
        StateVariable(
            "drift",
            0.15,
            "rad/m",
            random_walk=0.002,
            limit=1.5,
            description="Turn to the left that odometry misses.",
        ),
        StateVariable("turn_loss", 0.07, "m/rad", description="Travel that is lost in curves."),
        StateVariable(
            "crab", 0.05, "rad", limit=0.5, description="From the heading to the direction of travel."
        ),
        StateVariable("speed_bias", 0.006, "m/s", description="True speed less odometry's, while moving."),
        StateVariable(
            "turn_asymmetry", 0.02, description="Added to the turn scale in left turns, taken off in right."
        ),
        StateVariable("sideways_scale", 0.08, description="Added to the distance scale for sideways travel."),
        StateVariable(
            "sideways_drift", 0.1, "rad/m", description="Turn to the left that odometry misses, going left."
        ),
    ),
)
MOTION = slice(0, POSE.stop + len(ODOMETRY.states))
"""The states that the model reads: the pose, and `ODOMETRY`, which always follows it."""
CRAB = POSE.stop + [state.name for state in ODOMETRY.states].index("crab")

# Below this turn rate, heading changes are mostly encoder steps, which cost no travel.
_STRAIGHT = 0.03
# On a tighter curve than this, in metres, the robot turns on the spot and has no travel to lose.
_TIGHT = 0.1
_CREEPING = 0.01
# At this speed, or at this turn rate, a sensor's view changes as quickly as it ever does.
_SPEED, _TURN_RATE = 0.1, 0.3


class MotionStep(NamedTuple):
    """A step of odometry, with all that the errors multiply."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0
    seconds: float = 0.0
    turning: float = 0.0
    """The size of the turn, less encoder steps."""
    losing: float = 0.0
    """The part of `turning` in which travel can be lost, with the sign of the travel."""
    moving: float = 0.0
    """Seconds of driving."""
    metres: float = 0.0
    in_motion: float = 0.0
    """Seconds in which the sensors' view has changed."""
    swerve: float = 0.0
    """The change of the turn rate."""
    size: float = 1.0
    """How many times larger than a desk robot the robot seems to be."""
    variances: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Of the random slip forward, to the left and in the turn."""

    @classmethod
    def of(cls, step: Twist, seconds: float, swerve: float = 0.0) -> "MotionStep":
        forward, left, turn = step
        turning, metres = max(abs(turn) - _STRAIGHT * seconds, 0.0), math.hypot(forward, left)
        losing = math.copysign(min(turning, abs(forward) / _TIGHT), forward)
        moving = min(seconds, abs(forward) / _CREEPING)
        in_motion = min(seconds, metres / _SPEED + abs(turn) / _TURN_RATE)
        return quickly(
            cls, (*step, seconds, turning, losing, moving, metres, in_motion, swerve, 1.0, (0.0, 0.0, 0.0))
        )

    def ageing(self) -> tuple[float, float, float]:
        """For `Layout.drift`: seconds in motion, seconds at rest, and metres.

        A robot twice as large veers half as much in a metre, and drives twice as far before that changes.
        """
        return self.in_motion, self.seconds - self.in_motion, self.metres / self.size**3


def true_step(step: MotionStep, errors: Sequence[Any], maths: Any = math) -> Twist:
    forward, left, turn, _, turning, losing, moving, _, _, _, _, _ = step
    scale, turn_scale, drift, turn_loss, crab, speed_bias, asymmetry, side_scale, side_drift = errors
    turn = turn * (1 + turn_scale) + drift * forward + side_drift * left + asymmetry * turning
    forward, left = (
        forward * (1 + scale) - turn_loss * losing + speed_bias * moving,
        left * (1 + scale + side_scale),
    )
    # An exact rotation: if the crab angle and the heading could be told apart here, it would be by mistake.
    cos, sin = maths.cos(crab), maths.sin(crab)
    return quickly(Twist, (cos * forward - sin * left, sin * forward + cos * left, turn))


def moved(state: Any, step: MotionStep, slip: Any = (0.0, 0.0, 0.0)) -> tuple[Any, Any, Any]:
    """The pose after the step, with its heading not wrapped. Every number may be a numpy array."""
    x, y, yaw, *errors = state
    forward, left, turn = true_step(step, errors, maths := maths_for(yaw))
    dx, dy = chord(yaw, forward + slip[0], left + slip[1], turn + slip[2], maths)
    return x + dx, y + dy, yaw + turn + slip[2]


def linearised(state: Any, step: MotionStep) -> tuple[tuple[Any, Any, Any], Array, Array]:
    """The pose after the step, its Jacobian by `MOTION`, and the covariance that the slip adds to it.

    For arrays, the matrices are the last two axes.
    """
    (x, y, yaw), end, maths = state[POSE], moved(state, step), maths_for(state[2])
    dx, dy, heading = end[0] - x, end[1] - y, (yaw + end[2]) / 2 + state[CRAB]
    c, s, u, v = maths.cos(heading), maths.sin(heading), -dy / 2, dx / 2
    f, left, t, _, turning, losing, moving, _, _, _, _, (along, across, turned) = step
    xx, xy, xa, yy, ya, aa = slip_covariance((along, 0.0, 0.0, across, 0.0, turned), dx, dy, c, s)
    # (c, s, 0), (-s, c, 0) and (u, v, 1) are the pose's derivatives by the true step's three parts.
    numbers = (
        *(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, -dy, dx, 1.0),  # x, y and yaw
        *(c * f - s * left, s * f + c * left, 0.0),  # distance_scale
        *(u * t, v * t, t),  # turn_scale
        *(u * f, v * f, f),  # drift
        *(-c * losing, -s * losing, 0.0),  # turn_loss
        *(-dy, dx, 0.0),  # crab
        *(c * moving, s * moving, 0.0),  # speed_bias
        *(u * turning, v * turning, turning),  # turn_asymmetry
        *(-s * left, c * left, 0.0),  # sideways_scale
        *(u * left, v * left, left),  # sideways_drift
        *(xx, xy, xa, xy, yy, ya, xa, ya, aa),
    )
    columns: Array
    if maths is math:
        columns = np.fromiter(numbers, float, len(numbers)).reshape(-1, 3).T
    else:
        columns = np.array(np.broadcast_arrays(*numbers)).reshape(MOTION.stop + 3, 3, -1).T
    return end, columns[..., :-3], columns[..., -3:]
