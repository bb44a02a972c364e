"""The last seconds of odometry, made continuous across resets, and how much of it the filter has taken in."""

import bisect
import math
from typing import NamedTuple

from odometry_ros.core.geometry import (
    STILL,
    Pose,
    Twist,
    advance,
    arc_between,
    between,
    compose,
    inverse,
    quickly,
)
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.core.resets import JUMP, is_reset, with_first_velocity, with_velocity
from odometry_ros.estimation.models.measurement import Viewpoint
from odometry_ros.estimation.models.odometry import MotionStep

_LONGEST_DELAY = 1.0  # s
_MEMORY = 2 * SECOND
_VELOCITY_WINDOW = SECOND // 10
_BEFORE_THE_START = SECOND // 2
_AT_REST = 0.02
# An outage is this long, and so many times the interval before it. This share of its motion is in doubt.
_OUTAGE = 2 * SECOND
_MISSED = 10
_UNSURE = 0.25


class Mileage(NamedTuple):
    """Running totals of the steps."""

    forward: float = 0.0
    sideways: float = 0.0
    losing: float = 0.0
    moving: float = 0.0
    """With the sign of the travel, as the speed bias counts it."""
    in_motion: float = 0.0
    odometer: float = 0.0
    """Metres plus radians."""
    resting: float = 0.0
    """Seconds since the odometer read `rested_at`, from which it has hardly moved."""
    rested_at: float = 0.0

    def after(self, step: MotionStep) -> "Mileage":
        forward, sideways, losing, moving, in_motion, odometer, resting, rested_at = self
        odometer += abs(step.forward) + abs(step.left) + abs(step.turn)
        rest = (resting + step.seconds, rested_at) if odometer - rested_at < _AT_REST else (0.0, odometer)
        travel = forward + abs(step.forward), sideways + abs(step.left), losing + abs(step.losing)
        moving += math.copysign(step.moving, step.forward)
        return quickly(Mileage, (*travel, moving, in_motion + step.in_motion, odometer, *rest))


def look_back(delay: float) -> float:
    """How many seconds of a sensor's delay the buffer makes up for. The sensor's model takes the rest."""
    return min(max(delay, 0.0), _LONGEST_DELAY)


class OdometryHistory:
    def __init__(self, first: OdometrySample) -> None:
        self.newest = first
        self.pose = first.pose
        """The newest sample's pose, as it would be had there been no reset."""
        self.anchor = first.stamp
        """The moment up to which steps have been taken."""
        self.anchor_pose = first.pose
        self._velocity = STILL
        self.mileage = Mileage()
        self._start = first.stamp
        self._offset: Pose | None = None
        self._stamps = [first.stamp]
        self._poses = [first.pose]
        self._gyro_variances: list[float | None] = [None]
        """For each sample that has a gyro in it, the variance that its heading has gained."""

    def __copy__(self) -> "OdometryHistory":
        twin = object.__new__(OdometryHistory)
        vars(twin).update(vars(self))
        twin._stamps = self._stamps.copy()
        twin._poses = self._poses.copy()
        twin._gyro_variances = self._gyro_variances.copy()
        return twin

    def restamped(self, stamp: int) -> "OdometryHistory":
        """Return a history that begins with the newest sample, under another stamp."""
        history = OdometryHistory(self.newest._replace(stamp=stamp))
        history.mileage = self.mileage
        return history

    @property
    def was_reset(self) -> bool:
        return self._offset is not None

    def append(self, sample: OdometrySample) -> Twist | None:
        """After a reset or an outage, the motion that may have gone unseen; otherwise None."""
        last = self.newest
        if last.stamp == self._start:
            last = with_first_velocity(last, sample)
        self.newest = with_velocity(last, sample)
        stamp = sample.stamp
        pose = sample.pose
        unseen = None
        change = abs(pose.x - last.pose.x) + abs(pose.y - last.pose.y) + abs(pose.yaw - last.pose.yaw)
        # Nearly every sample is a small step with no fall of its variance.
        usual = change < JUMP and sample.covariance.yawyaw >= last.covariance.yawyaw
        if not usual and is_reset(last, sample):
            unseen = self.velocity(last.stamp).scaled((stamp - last.stamp) / SECOND)
            self._offset = compose(self.pose, inverse(pose))
        elif not usual and stamp - last.stamp > max(_OUTAGE, _MISSED * self.interval(last.stamp)):
            # Unless the last velocity has held, the robot did not drive the arc between the two samples.
            arc = arc_between(last.pose, pose)
            held = last.velocity.scaled((stamp - last.stamp) / SECOND)
            unseen = arc.scaled(_UNSURE) if math.dist(arc, held) > JUMP else None
        self.pose = pose = compose(self._offset, pose) if self._offset else pose
        self._stamps.append(stamp)
        self._poses.append(pose)
        gained = max(sample.covariance.yawyaw - last.covariance.yawyaw, 0.0) if sample.has_gyro else None
        self._gyro_variances.append(gained)
        return unseen

    def take_step(self, stamp: int) -> MotionStep:
        """Return the step from the anchor to a later stamp, which becomes the anchor."""
        pose = self.at(stamp)
        velocity = self.velocity(stamp)
        swerve = velocity.turn - self._velocity.turn
        seconds = (stamp - self.anchor) / SECOND
        step = MotionStep.of(arc_between(self.anchor_pose, pose), seconds, swerve, self._gyro_variance(stamp))
        self.anchor = stamp
        self.anchor_pose = pose
        self._velocity = velocity
        self.mileage = self.mileage.after(step)
        return step

    def ahead(self) -> MotionStep:
        """Return the step from the anchor to the newest sample, without taking it."""
        stamp = self.newest.stamp
        arc = arc_between(self.anchor_pose, self.pose)
        return MotionStep.of(arc, (stamp - self.anchor) / SECOND, 0.0, self._gyro_variance(stamp))

    def forget_old(self) -> None:
        old = bisect.bisect_left(self._stamps, self.anchor - _MEMORY) - 1
        if old > 0:
            del self._stamps[:old], self._poses[:old], self._gyro_variances[:old]

    def _gyro_variance(self, until: int) -> float | None:
        """Return what a gyro's stated variance of the heading has gained since the anchor, if any."""
        end = min(bisect.bisect_left(self._stamps, until), len(self._stamps) - 1)
        if self._gyro_variances[end] is None:
            return None
        start = bisect.bisect_left(self._stamps, self.anchor)
        return sum(gained or 0.0 for gained in self._gyro_variances[start + 1 : end + 1])

    def covers(self, stamp: int) -> bool:
        return stamp >= self._start - _BEFORE_THE_START

    def viewpoint(self, stamp: int, mount: Pose, moment: int) -> Viewpoint:
        """Return that of a reading which shows this moment. A quicker sensor may have gone past it."""
        if moment >= self.anchor:
            return Viewpoint(mount, self._velocity, (stamp - self.anchor) / SECOND)
        mount = compose(between(self.anchor_pose, self.at(moment)), mount)
        return Viewpoint(mount, self.velocity(moment), (stamp - moment) / SECOND)

    def at(self, stamp: int) -> Pose:
        """Along the arc between two samples; beyond the ends, the nearer end."""
        after = bisect.bisect_left(self._stamps, stamp)
        if after == len(self._stamps):
            return self.pose
        if after == 0 or self._stamps[after] == stamp:
            return self._poses[after]
        start, end = self._stamps[after - 1 : after + 1]
        step = arc_between(self._poses[after - 1], self._poses[after])
        return advance(self._poses[after - 1], step.scaled((stamp - start) / (end - start)))

    def interval(self, stamp: int) -> int:
        """Between the two samples round this stamp."""
        after = min(max(bisect.bisect_left(self._stamps, stamp), 1), len(self._stamps) - 1)
        return self._stamps[after] - self._stamps[after - 1]

    def velocity(self, stamp: int) -> Twist:
        """Averaged over a tenth of a second, since single steps are coarse."""
        end = min(stamp + _VELOCITY_WINDOW // 2, self._stamps[-1])
        start = max(end - _VELOCITY_WINDOW, self._stamps[0])
        return (
            arc_between(self._roughly_at(start), self._roughly_at(end)).scaled(SECOND / (end - start))
            if start < end
            else STILL
        )

    def _roughly_at(self, stamp: int) -> Pose:
        """On the straight line between two samples. The stamp must lie within the buffer."""
        after = bisect.bisect_left(self._stamps, stamp)
        if (end := self._stamps[after]) == stamp:
            return self._poses[after]
        x, y, yaw = self._poses[after - 1]
        next_x, next_y, next_yaw = self._poses[after]
        back = (end - stamp) / (end - self._stamps[after - 1])
        turn = math.remainder(next_yaw - yaw, math.tau)
        return quickly(
            Pose, (next_x + back * (x - next_x), next_y + back * (y - next_y), next_yaw - back * turn)
        )
