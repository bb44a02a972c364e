"""The range-bearing model: what a landmark should look like from a pose.

    range   = distance · (1 + scale and distortion) + offset + persistent error + noise
    bearing = direction − the sensor's heading + offset and distortion + persistent error + noise

Each sensor has its own calibration. What that cannot explain, and what changes only with the point of
view, is a first-order Gauss-Markov error for each landmark in view. A landmark whose place is unsure
has that place in the state.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from odometry_ros.core.geometry import Pose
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
            "bearing_offset", 0.05, "rad", limit=0.35, description="Reported bearing less the true one."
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

CORRELATION_TIME = 2.0
"""Persistent errors change in this many seconds of motion. At rest they stay."""

# No camera reports depth further than 1.1 rad from its axis.
CAMERA_VIEW = math.cos(1.1)
# No range is shorter than this, in metres.
_NEAREST = 1e-3
LONGEST_IN_ROOM = 10.0
"""This is the longest range in a room, in metres."""


class _SensorMotion(NamedTuple):
    """This is where the sensor is, and how it moves, at the moment that a reading shows, in the map frame."""

    cos: Any
    """The cosine of the base's heading."""
    sin: Any
    yaw: Any
    """The sensor's own heading."""
    arm_x: Any
    """The sensor's offset from the pose."""
    arm_y: Any
    speed_x: Any
    speed_y: Any
    turn_rate: Any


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
    """The variances of the noise on range and bearing."""
    persistent: tuple[float, float]
    """Standard deviations of the persistent errors."""
    landmark: Landmark
    """The landmark that it is compared with."""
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
        return [self.ranged, self.aimed].count(True)

    def needs_travel(self) -> bool:
        return not self.aimed

    def scale(self) -> float:
        return 1.0 if self.aimed else self.distance / LONGEST_IN_ROOM

    def decision(self, outcome: Outcome, errors: Sequence[float] = (), score: float = math.nan) -> Decision:
        if len(errors) == 1:
            errors = self.both(errors)
        return Decision(self.stamp, self.sighting, outcome, tuple(errors), score, self.landmark.id)

    def both(self, errors: Sequence[float]) -> tuple[float, float]:
        """Return the errors of range and bearing, with NaN for the one that was not measured."""
        range_error = errors[0] if self.ranged else math.nan
        bearing_error = errors[-1] if self.aimed else math.nan
        return range_error, bearing_error

    def rough_sigmas(self) -> tuple[float, float]:
        """Return sigmas of range and bearing that are wide enough for a sensor that is not yet calibrated."""
        depth_error = 1 - math.cos(self.sighting.bearing) if self.in_front else 0.0
        range_variance, bearing_variance = self.variances
        range_persistent, bearing_persistent = self.persistent
        of_range = math.hypot(
            range_variance**0.5, range_persistent, self.distance * (0.02 + 0.4 * depth_error)
        )
        of_bearing = math.hypot(
            bearing_variance**0.5, bearing_persistent, 0.01, 0.1 * self.view.velocity.turn
        )
        return of_range, of_bearing

    def of(self, landmark: Landmark) -> "RangeBearing":
        """Return the same sighting, taken to show this landmark."""
        return replace(self, landmark=landmark, own_blocks=blocks_for(self.own_blocks[0], landmark))

    def compare(self, pose: Any, blocks: Any) -> list[Residual]:
        x, y, yaw = pose
        errors, (range_state, bearing_state), *place_block = blocks
        scale, range_offset, skew, depth, bearing_offset, bearing_scale, bearing_bend, _, _, _ = errors
        landmark_x, landmark_y = place_block[0] if place_block else (self.landmark.x, self.landmark.y)
        maths = maths_for(yaw)
        sensor = self._sensor(yaw, errors, maths)
        dx = landmark_x - x - sensor.arm_x + 1e-12  # so that the distance is never zero
        dy = landmark_y - y - sensor.arm_y
        distance = maths.hypot(dx, dy)
        direction = maths.atan2(dy, dx) - sensor.yaw + bearing_offset
        direction_by_x = dy / (distance * distance)
        direction_by_y = -dx / (distance * distance)
        # The distortions follow the expected direction. On the measured one, they would learn its noise.
        sin, cos = (maths.sin(direction), maths.cos(direction)) if self.aimed else (0.0, 1.0)
        versine = 1 - cos
        range_variance, bearing_variance = self.variances
        range_persistent, bearing_persistent = self.persistent

        residuals = []
        if self.ranged:
            depth = depth * self.in_front
            gain = 1 + scale + skew * sin - depth * versine
            error = self.sighting.range - distance * gain - range_offset - range_persistent * range_state
            by_direction = distance * (skew * cos - depth * sin) if self.aimed else 0.0
            by_x = by_direction * direction_by_x - gain * dx / distance
            by_y = by_direction * direction_by_y - gain * dy / distance
            by_depth = -distance * versine * self.in_front
            by_optics = distance, 1.0, distance * sin, by_depth, by_direction, 0.0, 0.0
            jacobian = _jacobian(sensor, by_x, by_y, by_direction, by_optics)
            jacobian += range_persistent, 0.0
            if place_block:
                jacobian += -by_x, -by_y
            residuals.append(Residual(error, range_variance, jacobian))
        if self.aimed:
            bias = bearing_scale * sin + bearing_bend * versine
            error = self.sighting.bearing - direction - bias - bearing_persistent * bearing_state
            by_direction = 1 + (bearing_scale * cos + bearing_bend * sin)
            by_x = by_direction * direction_by_x
            by_y = by_direction * direction_by_y
            by_optics = 0.0, 0.0, 0.0, 0.0, by_direction, sin, versine
            jacobian = _jacobian(sensor, by_x, by_y, by_direction, by_optics)
            jacobian += 0.0, bearing_persistent
            if place_block:
                jacobian += -by_x, -by_y
            residuals.append(Residual(error, bearing_variance, jacobian, True))
        return residuals

    def place(self, pose: Pose, errors: list[float]) -> tuple[float, float]:
        """Invert the model: return where a landmark would give this range and bearing, with these errors."""
        scale, range_offset, skew, depth, bearing_offset, bearing_scale, bearing_bend, _, _, _ = errors
        bias = sin = versine = 0.0
        if self.aimed:
            for _ in range(4):  # the bias depends on the true direction, so it is found by iteration
                sin = math.sin(self.sighting.bearing - bias)
                versine = 1 - math.cos(self.sighting.bearing - bias)
                bias = bearing_scale * sin + bearing_bend * versine
        gain = 1 + scale + skew * sin - depth * self.in_front * versine
        distance = max((self.sighting.range - range_offset) / max(gain, 0.1), _NEAREST)
        sensor = self._sensor(pose.yaw, errors, math)
        direction = sensor.yaw + self.sighting.bearing - bias - bearing_offset
        x = pose.x + sensor.arm_x + distance * math.cos(direction)
        y = pose.y + sensor.arm_y + distance * math.sin(direction)
        return x, y

    def likely_poses(self) -> list[Pose]:
        """Return poses all round the landmark."""
        mount = self.view.mount
        ranges = [self.sighting.range] if self.ranged else [0.5, 2.0, 6.0]
        bearings = [self.sighting.bearing] if self.aimed else [0.0, 1.57, 3.14, 4.71]
        headings = [math.tau * part / 10 for part in range(10)]
        poses = []
        for distance, bearing, yaw in itertools.product(ranges, bearings, headings):
            ahead = mount.x + distance * math.cos(mount.yaw + bearing)
            left = mount.y + distance * math.sin(mount.yaw + bearing)
            x = self.landmark.x - math.cos(yaw) * ahead + math.sin(yaw) * left
            y = self.landmark.y - math.sin(yaw) * ahead - math.cos(yaw) * left
            poses.append(Pose(x, y, yaw))
        return poses

    def _sensor(self, yaw: Any, errors: Any, maths: Any) -> _SensorMotion:
        mount, (forward, left, turn_rate), lag = self.view
        mount_x, mount_y, delay = errors[-3:]
        seconds = lag - delay
        yaw = yaw + turn_rate * seconds
        cos = maths.cos(yaw)
        sin = maths.sin(yaw)
        along = mount.x + mount_x + forward * seconds
        across = mount.y + mount_y + left * seconds
        arm_x = cos * along - sin * across
        arm_y = sin * along + cos * across
        forward = forward - turn_rate * across
        left = left + turn_rate * along
        speed_x = cos * forward - sin * left
        speed_y = sin * forward + cos * left
        return _SensorMotion(cos, sin, yaw + mount.yaw, arm_x, arm_y, speed_x, speed_y, turn_rate)


def _jacobian(
    sensor: _SensorMotion, by_x: Any, by_y: Any, by_direction: Any, by_optics: Sequence[Any]
) -> list[Any]:
    """Return a range's or a bearing's derivatives by the pose and by the states of `SENSOR`.

    The chain rule gives them from those by the sensor's position and by the direction in which it looks at
    the landmark. `by_optics` are those by the states before `mount_x`.
    """
    cos, sin, _, arm_x, arm_y, speed_x, speed_y, turn_rate = sensor
    by_yaw = by_y * arm_x - by_x * arm_y - by_direction
    by_mount_x = by_x * cos + by_y * sin
    by_mount_y = by_y * cos - by_x * sin
    by_delay = by_direction * turn_rate - by_x * speed_x - by_y * speed_y
    return [by_x, by_y, by_yaw, *by_optics, by_mount_x, by_mount_y, by_delay]


@functools.lru_cache(maxsize=1024)
def blocks_for(sensor: Block, landmark: Landmark) -> tuple[Block, ...]:
    """Return the blocks of the sensor, of the persistent errors, and of the landmark's place if unsure."""
    number, x, y, sigma, _ = landmark
    # They are in units of the sigmas that `RangeBearing.persistent` gives, which depend on the distance.
    errors = StateVariable("range", 1.0), StateVariable("bearing", 1.0)
    persistent = Block(f"{sensor.name} seeing {number}", errors, (CORRELATION_TIME, math.inf), temporary=True)
    if not sigma:
        return sensor, persistent
    place = StateVariable("x", sigma, "m", mean=x), StateVariable("y", sigma, "m", mean=y)
    return sensor, persistent, Block(f"landmark {number}", place, landmark=number, temporary=True)


def in_front(sighting: Sighting) -> float:
    return 1.0 if math.cos(sighting.bearing) > CAMERA_VIEW else 0.0


def usable(sighting: Sighting) -> bool:
    """A range or a bearing may be NaN, but not both. NaN fails every comparison."""
    distance = sighting.range
    bearing = abs(sighting.bearing)
    if distance <= _NEAREST or distance >= 1e6 or bearing >= 1e3:
        return False
    return distance > 0 or bearing >= 0


def looks_like_a_scanner(sightings: Sequence[Sighting]) -> bool:
    """Tell whether the sensor sees further to the side than a camera can."""
    return sum(math.cos(each.bearing) < CAMERA_VIEW for each in sightings) > 0.05 * len(sightings)
