"""Tell a reset of the odometry from a step of the robot.

A reset is a step of the pose that the robot's motion does not explain. A variance alone shows nothing,
since that of another filter rises and falls with each of its readings.
"""

import math

from odometry_ros.core.geometry import ORIGIN, Pose, Twist, advance, arc_between, distance, wrap
from odometry_ros.core.records import SECOND, OdometrySample

# Any robot may depart from its last velocity by this much: a fixed allowance for bunched stamps, plus a rate.
JUMP = 0.25
_SPEED = 5.0
_TURN_JUMP = 0.5
_TURN_RATE = 12.0
# A fast one may also change its speed by this share, and its stamps may be off by so many seconds.
_SPEED_CHANGE = 0.5
_STAMP_ERROR = 0.1
# In m/s². Tyres give no more than gravity does.
_ACCELERATION = 10.0
# In m/s. A vehicle may already drive this fast when its odometry begins.
_TOP_SPEED = 40.0
# In metres plus radians. The pose of a filter wavers by less than this while the robot stands.
_WAVERING = 0.01


def is_reset(last: OdometrySample, sample: OdometrySample) -> bool:
    """Tell whether the pose has jumped. Pass the samples through `with_velocity`, as some have no twist."""
    seconds = (sample.stamp - last.stamp) / SECOND
    step = arc_between(last.pose, sample.pose)
    if abs(step.turn) > _TURN_JUMP + _TURN_RATE * seconds:
        return True
    expected = last.velocity.scaled(seconds)
    allowance = JUMP + _SPEED * seconds
    is_long = distance(last.pose, sample.pose) > allowance
    speed = math.hypot(last.velocity.forward, last.velocity.left)
    miss = math.hypot(step.forward - expected.forward, step.left - expected.left)
    if is_long and miss > allowance + speed * (_SPEED_CHANGE * seconds + _STAMP_ERROR):
        return True
    if not (is_long or sample.covariance.yawyaw < last.covariance.yawyaw):
        return False
    # A new start from the origin must explain the pose better than standing still or driving on does.
    by_motion = min(_apart(last.pose, sample.pose), _apart(advance(last.pose, expected), sample.pose))
    return _apart(ORIGIN, sample.pose) + _WAVERING < by_motion


def with_velocity(last: OdometrySample, sample: OdometrySample) -> OdometrySample:
    """Return the sample, with the velocity that its poses show if it states none.

    That velocity changes no faster than a vehicle's can. So one jump hardly disturbs it, and yet steps that
    go on at a new speed are soon taken for motion.
    """
    seconds = (sample.stamp - last.stamp) / SECOND
    if _states_speed(sample) or seconds <= 0:
        return sample
    if sample.pose[:2] == last.pose[:2] and not _states_speed(last):
        return sample
    shown = arc_between(last.pose, sample.pose).scaled(1 / seconds)
    most = min(_ACCELERATION * seconds, _SPEED)
    forward = _towards(last.velocity.forward, shown.forward, most)
    left = _towards(last.velocity.left, shown.left, most)
    return sample._replace(velocity=Twist(forward, left, shown.turn))


def with_first_velocity(first: OdometrySample, second: OdometrySample) -> OdometrySample:
    """Return a stream's first sample. If it states no velocity, the robot may already be driving ahead."""
    seconds = (second.stamp - first.stamp) / SECOND
    if _states_speed(first) or seconds <= 0:
        return first
    speed = arc_between(first.pose, second.pose).forward / seconds
    return first._replace(velocity=Twist(speed)) if _SPEED < speed < _TOP_SPEED else first


def _states_speed(sample: OdometrySample) -> bool:
    return bool(sample.velocity.forward or sample.velocity.left)


def _towards(value: float, goal: float, most: float) -> float:
    return min(max(goal, value - most), value + most)


def _apart(start: Pose, end: Pose) -> float:
    """Return metres plus radians."""
    return distance(start, end) + abs(wrap(end.yaw - start.yaw))
