"""The range-bearing model: what a landmark should look like from a pose.

    range   = distance · (1 + scale and distortion) + offset + persistent error + noise
    bearing = direction − the sensor's heading + offset and distortion + persistent error + noise

Each sensor has its own calibration. What that cannot explain, and what changes only with the point of
view, is a first-order Gauss-Markov error for each landmark in view. A landmark whose place is unsure
has that place in the state.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from odometry_ros.core.geometry import Pose, quickly
from odometry_ros.core.records import Decision, Landmark, Outcome, Sighting
from odometry_ros.estimation.models.measurement import Measurement, Residual, Viewpoint, maths_for
from odometry_ros.estimation.state import Block, StateVariable

SENSOR = Block(
    "sensor",
    (
        StateVariable(
            "range_scale",
            0.05,
            limit=0.5,
            description="Reported range over the true one, less 1.",
            above=-1.0,
        ),
        StateVariable("range_offset", 0.04, "m", limit=0.6, description="Reported range less the true one."),
        StateVariable("range_skew", 0.02, limit=0.3, description="Range scale per sine of the bearing."),
        StateVariable(
            "depth",
            0.7,
            limit=3.0,
            description="1 where the range is really a camera's depth, r·cos(bearing).",
        ),
        StateVariable(
            "bearing_offset", 0.03, "rad", limit=0.35, description="Reported bearing less the true one."
        ),
        StateVariable(
            "bearing_scale", 0.02, "rad", limit=0.3, description="Bearing error per sine of the bearing."
        ),
        StateVariable(
            "bearing_bend", 0.02, "rad", limit=0.5, description="Bearing error per 1 − cos(bearing)."
        ),
        StateVariable(
            "mount_x", 0.02, "m", limit=0.6, description="How far the sensor sits ahead of its stated mount."
        ),
        StateVariable(
            "mount_y", 0.02, "m", limit=0.6, description="How far the sensor sits left of its stated mount."
        ),
        StateVariable(
            "delay",
            0.15,
            "s",
            limit=1.5,
            description="Sightings show the pose that odometry reported this long before their stamp.",
            largest=1.0,
        ),
    ),
)
# A laser scanner has no lens, and its maker has calibrated its metre. These sigmas replace the usual ones.
_UNDISTORTED = {
    "range_scale": 0.005,
    "range_skew": 0.002,
    "depth": 0.001,
    "bearing_scale": 0.003,
    "bearing_bend": 0.003,
}
SCANNER = Block("sensor", tuple(s._replace(sigma=_UNDISTORTED.get(s.name, s.sigma)) for s in SENSOR.states))
# In units of the sigmas that `RangeBearing.persistent` gives, which depend on the distance.
_PERSISTENT = StateVariable("range", 1.0), StateVariable("bearing", 1.0)

CORRELATION_TIME = 2.0, math.inf

# No camera reports depth further than 1.1 rad from its axis.
CAMERA_VIEW = math.cos(1.1)
_NEAREST, _ROOM = 1e-3, 10.0


@dataclass
class RangeBearing(Measurement):
    sighting: Sighting
    view: Viewpoint
    in_front: float
    """1 where a camera could have seen it, so that the range may really be a depth; else 0."""
    ranged: bool
    aimed: bool
    distance: float
    """The range, or a guess at it."""
    variances: tuple[float, float]
    """Of the noise on range and bearing."""
    persistent: tuple[float, float]
    """Standard deviations of the persistent errors."""
    landmark: Landmark
    """The one that it is compared with."""
    own_blocks: tuple[Block, ...]

    name = "landmarks"
    axes = "range (m)", "bearing (rad)"

    def blocks(self) -> tuple[Block, ...]:
        return self.own_blocks

    @property
    def by_scanner(self) -> bool:
        """A scanner sees all sorts of things that are not on the map."""
        return self.own_blocks[0].states is SCANNER.states

    def subject(self) -> int:
        return self.sighting.id

    def target(self) -> int:
        return self.landmark.id

    def numbers(self) -> int:
        return self.ranged + self.aimed

    def needs_travel(self) -> bool:
        return not self.aimed

    def scale(self) -> float:
        return 1.0 if self.aimed else self.distance / _ROOM

    def decision(self, outcome: Outcome, errors: Sequence[float] = (), score: float = math.nan) -> Decision:
        errors = errors if len(errors) != 1 else self.both(errors)
        return quickly(Decision, (self.stamp, self.sighting, outcome, tuple(errors), score, self.landmark[0]))

    def both(self, errors: Sequence[float]) -> tuple[float, float]:
        """The errors of range and bearing, with NaN for the one that was not measured."""
        return errors[0] if self.ranged else math.nan, errors[-1] if self.aimed else math.nan

    def rough_sigmas(self) -> tuple[float, float]:
        """Of the range and the bearing, wide enough for a sensor that is not yet calibrated."""
        flat = self.in_front and 1 - math.cos(self.sighting.bearing)
        (white_range, white_bearing), (of_range, of_bearing) = self.variances, self.persistent
        return (
            math.hypot(white_range**0.5, of_range, self.distance * (0.02 + 0.4 * flat)),
            math.hypot(white_bearing**0.5, of_bearing, 0.01, 0.1 * self.view.velocity.turn),
        )

    def of(self, landmark: Landmark) -> "RangeBearing":
        """The same sighting, taken to show this landmark."""
        return replace(self, landmark=landmark, own_blocks=blocks_for(self.own_blocks[0], landmark))

    def compare(self, pose: Any, blocks: Any) -> list[Residual]:
        errors, (on_range, on_bearing), *unsure = blocks
        x, y = unsure[0] if unsure else self.landmark[1:3]
        maths = maths_for(pose[2])
        cos, sin, yaw, arm_x, arm_y, speed_x, speed_y, turn = self._sensor(pose[2], errors, maths)
        dx, dy = x - pose[0] - arm_x + 1e-12, y - pose[1] - arm_y
        r, direction = maths.hypot(dx, dy), maths.atan2(dy, dx) - yaw + errors[4]
        side, bend, gain, bias, gain_slope, bias_slope = self._distortion(direction, errors, maths)
        across_x, across_y, (of_range, of_bearing), residuals = (
            dy / (r * r),
            -dx / (r * r),
            self.persistent,
            [],
        )
        # For each axis: the derivatives a, b and -c by the sensor's x, y and heading, and by its errors.
        for axis in range(not self.ranged, 1 + self.aimed):
            if axis == 0:
                error, c = self.sighting[0] - r * gain - errors[1] - of_range * on_range, r * gain_slope
                a, b = c * across_x - gain * dx / r, c * across_y - gain * dy / r
                by_lens, by_persistent = (
                    (r, 1.0, r * side, -r * bend * self.in_front, c, 0.0, 0.0),
                    (of_range, 0.0),
                )
            else:
                error, c = self.sighting[1] - direction - bias - of_bearing * on_bearing, 1 + bias_slope
                a, b = c * across_x, c * across_y
                by_lens, by_persistent = (0.0, 0.0, 0.0, 0.0, c, side, bend), (0.0, of_bearing)
            by_mount = a * cos + b * sin, b * cos - a * sin, c * turn - a * speed_x - b * speed_y
            jacobian: Any = (a, b, b * arm_x - a * arm_y - c) + by_lens + by_mount + by_persistent  # noqa: RUF005
            jacobian += (-a, -b) if unsure else ()
            residuals.append(quickly(Residual, (error, self.variances[axis], jacobian, axis == 1)))
        return residuals

    def place(self, pose: Pose, errors: list[float]) -> tuple[float, float]:
        """The model inverted: where a landmark would give this range and bearing, given the calibration."""
        _, _, yaw, arm_x, arm_y, *_ = self._sensor(pose.yaw, errors, math)
        bias = gain = 0.0
        for _ in range(4):
            _, _, gain, bias, _, _ = self._distortion(self.sighting.bearing - bias, errors, math)
        r = max((self.sighting.range - errors[1]) / max(gain, 0.1), _NEAREST)
        direction = yaw + self.sighting.bearing - bias - errors[4]
        return pose.x + arm_x + r * math.cos(direction), pose.y + arm_y + r * math.sin(direction)

    def likely_poses(self) -> list[Pose]:
        """All round the landmark."""
        (_, x, y, _), mount = self.landmark, self.view.mount
        poses = []
        for r in [self.sighting.range] if self.ranged else [0.5, 2.0, 6.0]:
            for bearing in [self.sighting.bearing] if self.aimed else [0.0, 1.57, 3.14, 4.71]:
                u, v = (
                    mount.x + r * math.cos(mount.yaw + bearing),
                    mount.y + r * math.sin(mount.yaw + bearing),
                )
                for yaw in (math.tau * part / 10 for part in range(10)):
                    cos, sin = math.cos(yaw), math.sin(yaw)
                    poses.append(Pose(x - cos * u + sin * v, y - sin * u - cos * v, yaw))
        return poses

    def _sensor(self, yaw: Any, errors: Any, maths: Any) -> tuple[Any, ...]:
        """At the moment that the reading shows: cosine and sine of the base's heading, and the sensor's
        heading, offset from the pose, velocity and turn rate, all in the map frame."""
        (along, across, turned), (forward, left, turn), lag = self.view
        ahead = lag - errors[9]
        yaw = yaw + turn * ahead
        cos, sin = maths.cos(yaw), maths.sin(yaw)
        along, across = along + errors[7] + forward * ahead, across + errors[8] + left * ahead
        forward, left = forward - turn * across, left + turn * along
        arm = cos * along - sin * across, sin * along + cos * across
        return cos, sin, yaw + turned, *arm, cos * forward - sin * left, sin * forward + cos * left, turn

    def _distortion(self, direction: Any, errors: Any, maths: Any) -> tuple[Any, ...]:
        """The two shapes that errors take across the field of view, the factor on the range, what is added
        to the bearing, and the slopes of those two.

        They follow the expected direction. On the measured one, they would learn to explain its noise.
        """
        scale, _, skew, depth, _, by_side, by_bend, _, _, _ = errors
        if not self.aimed:
            return 0.0, 0.0, 1 + scale, 0.0, 0.0, 0.0
        side, cos, depth = maths.sin(direction), maths.cos(direction), depth * self.in_front
        gain, bias = 1 + scale + skew * side - depth * (1 - cos), by_side * side + by_bend * (1 - cos)
        return side, 1 - cos, gain, bias, skew * cos - depth * side, by_side * cos + by_bend * side


@functools.lru_cache(maxsize=1024)
def blocks_for(sensor: Block, landmark: Landmark) -> tuple[Block, ...]:
    number, x, y, sigma = landmark
    persistent = Block(f"{sensor.name} seeing {number}", _PERSISTENT, CORRELATION_TIME, temporary=True)
    if not sigma:
        return sensor, persistent
    place = StateVariable("x", sigma, "m", mean=x), StateVariable("y", sigma, "m", mean=y)
    return sensor, persistent, Block(f"landmark {number}", place, landmark=number, temporary=True)


def in_front(sighting: Sighting) -> float:
    return 1.0 if math.cos(sighting[1]) > CAMERA_VIEW else 0.0


def usable(sighting: Sighting) -> bool:
    """A range or a bearing may be NaN, but not both. NaN fails every comparison."""
    distance, bearing = sighting[0], abs(sighting[1])
    if distance <= _NEAREST or distance >= 1e6 or bearing >= 1e3:
        return False
    return distance > 0 or bearing >= 0


def looks_like_a_scanner(sightings: Sequence[Sighting]) -> bool:
    """Whether it sees further to the side than a camera can."""
    return sum(math.cos(each.bearing) < CAMERA_VIEW for each in sightings) > 0.05 * len(sightings)
