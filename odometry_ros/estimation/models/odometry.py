"""The motion model: what a step of odometry means for the true pose.

The true step is odometry's step, corrected for the systematic errors in `ODOMETRY`, plus random slip.
The robot drives it along an arc. The errors are states, so the filter calibrates the odometry as it goes.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.geometry import Twist, chord, slip_covariance
from odometry_ros.estimation.models.measurement import maths_for
from odometry_ros.estimation.state import POSE, Array, Belief, Block, StateVariable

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
            "crab", 0.025, "rad", limit=0.5, description="From the heading to the direction of travel."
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
TURN_SCALE = POSE.stop + [state.name for state in ODOMETRY.states].index("turn_scale")

# The priors of the turn's errors, where a gyro gives the turns.
GYRO_SIGMAS = {"turn_scale": 0.02, "drift": 0.002, "turn_asymmetry": 0.002, "sideways_drift": 0.002}
# Those errors also wander this many times more slowly.
_GYRO_AGEING = 0.1
# Below this turn rate, heading changes are mostly encoder steps, which cost no travel.
_STRAIGHT = 0.03
# On a tighter curve than this, in metres, the robot turns on the spot and has no travel to lose.
_TIGHT = 0.1
_CREEPING = 0.01
# At this speed, or at this turn rate, a sensor's view changes as quickly as it ever does.
_SPEED = 0.1
_TURN_RATE = 0.3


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
    gyro_variance: float | None = None
    """If a gyro gave the turn, this is its variance as the odometry states it."""
    size: float = 1.0
    """How many times larger than a desk robot the robot seems to be."""
    variances: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """These are the variances of the random slip forward, to the left and in the turn."""

    @classmethod
    def of(
        cls, step: Twist, seconds: float, swerve: float = 0.0, gyro_variance: float | None = None
    ) -> "MotionStep":
        forward, left, turn = step
        metres = math.hypot(forward, left)
        turning = max(abs(turn) - _STRAIGHT * seconds, 0.0)
        losing = math.copysign(min(turning, abs(forward) / _TIGHT), forward)
        moving = min(seconds, abs(forward) / _CREEPING)
        in_motion = min(seconds, metres / _SPEED + abs(turn) / _TURN_RATE)
        return cls(
            forward, left, turn, seconds, turning, losing, moving, metres, in_motion, swerve, gyro_variance
        )

    def ageing(self) -> tuple[float, float, float]:
        """Return the seconds in motion, the seconds at rest and the metres, for `Layout.drift`.

        A robot twice as large veers half as much in a metre, and drives twice as far before that changes.
        """
        metres = self.metres / self.size**3 if self.gyro_variance is None else self.metres * _GYRO_AGEING
        return self.in_motion, self.seconds - self.in_motion, metres


def with_turns_from(belief: Belief, gyro: bool) -> Belief:
    """Return the belief for odometry whose turns now come from a gyro, or from the wheels again.

    A gyro does not veer, and its maker has calibrated its scale. What was learned of the turns is forgotten.
    """
    mean = belief.mean.copy()
    covariance = belief.covariance.copy()
    for index, prior in enumerate(belief.layout.prior(ODOMETRY).states, POSE.stop):
        if prior.name in GYRO_SIGMAS:
            mean[index] = prior.mean
            covariance[index] = covariance[:, index] = 0.0
            covariance[index, index] = (
                min(prior.sigma, GYRO_SIGMAS[prior.name]) if gyro else prior.sigma
            ) ** 2
    return Belief(mean, covariance, belief.layout)


def true_step(step: MotionStep, errors: Sequence[Any], maths: Any = math) -> Twist:
    scale, turn_scale, drift, turn_loss, crab, speed_bias, asymmetry, side_scale, side_drift = errors
    turn = (
        step.turn * (1 + turn_scale)
        + drift * step.forward
        + side_drift * step.left
        + asymmetry * step.turning
    )
    forward = step.forward * (1 + scale) - turn_loss * step.losing + speed_bias * step.moving
    left = step.left * (1 + scale + side_scale)
    # The rotation is exact. Otherwise the crab angle and the heading could be told apart, by mistake.
    cos, sin = maths.cos(crab), maths.sin(crab)
    return Twist(cos * forward - sin * left, sin * forward + cos * left, turn)


def moved(state: Any, step: MotionStep, slip: Any = (0.0, 0.0, 0.0)) -> tuple[Any, Any, Any]:
    """The pose after the step, with its heading not wrapped. Every number may be a numpy array."""
    x, y, yaw, *errors = state
    maths = maths_for(yaw)
    forward, left, turn = true_step(step, errors, maths)
    dx, dy = chord(yaw, forward + slip[0], left + slip[1], turn + slip[2], maths)
    return x + dx, y + dy, yaw + turn + slip[2]


def linearised(state: Any, step: MotionStep) -> tuple[tuple[Any, Any, Any], Array, Array]:
    """The pose after the step, its Jacobian by `MOTION`, and the covariance that the slip adds to it.

    For arrays, the matrices are the last two axes.
    """
    x, y, yaw = state[POSE]
    maths = maths_for(yaw)
    end = moved(state, step)
    dx, dy = end[0] - x, end[1] - y
    heading = (yaw + end[2]) / 2 + state[CRAB]
    cos, sin = maths.cos(heading), maths.sin(heading)
    forward, left, turn, _, turning, losing, moving = step[:7]
    along, across, turned = step.variances
    xx, xy, xyaw, yy, yyaw, yawyaw = slip_covariance((along, 0.0, 0.0, across, 0.0, turned), dx, dy, cos, sin)
    # The pose's derivatives by the true step's three parts are (cos, sin, 0), (-sin, cos, 0) and (u, v, 1).
    u, v = -dy / 2, dx / 2
    numbers = (
        *(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, -dy, dx, 1.0),  # x, y and yaw
        *(cos * forward - sin * left, sin * forward + cos * left, 0.0),  # distance_scale
        *(u * turn, v * turn, turn),  # turn_scale
        *(u * forward, v * forward, forward),  # drift
        *(-cos * losing, -sin * losing, 0.0),  # turn_loss
        *(-dy, dx, 0.0),  # crab
        *(cos * moving, sin * moving, 0.0),  # speed_bias
        *(u * turning, v * turning, turning),  # turn_asymmetry
        *(-sin * left, cos * left, 0.0),  # sideways_scale
        *(u * left, v * left, left),  # sideways_drift
        *(xx, xy, xyaw, xy, yy, yyaw, xyaw, yyaw, yawyaw),
    )
    columns: Array
    if maths is math:
        columns = np.fromiter(numbers, float, len(numbers)).reshape(-1, 3).T
    else:
        columns = np.array(np.broadcast_arrays(*numbers)).reshape(MOTION.stop + 3, 3, -1).T
    return end, columns[..., :-3], columns[..., -3:]
