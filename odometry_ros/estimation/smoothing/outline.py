"""A first guess at the keyframes' poses, and the places where odometry does not join them."""

import bisect
import functools
import math
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import ORIGIN, Pose, advance, between, compose, wrap
from odometry_ros.core.records import Estimate, Outcome, Status
from odometry_ros.estimation.models.odometry import ODOMETRY, true_step
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.smoothing.keyframes import Filtered, KeyframeEvent, Keyframes
from odometry_ros.estimation.state import LEAST_VARIANCE

# This variance on a step leaves its ends unrelated.
_CUT_VARIANCE = 100.0**2
# In metres or radians. A smaller correction is not worth a break, however sure the filter was.
_NOTICEABLE = 0.05


class InitialGuess:
    def __init__(self, frames: Keyframes, filtered: Filtered) -> None:
        self._frames = frames
        errors = filtered.localizer.bank.belief.values(ODOMETRY)
        self._steps = [true_step(step, errors) for step in frames.steps]
        start = filtered.localizer.judge.origin.start
        self._agreed = [source for source in frames.events if _support(source) > 0]
        self._disputed = [source for source in frames.events if _support(source) < 0]
        self._last_found = 0
        """The last keyframe at which the pose was given or found. No correction reaches back beyond it."""
        self.anchors = {0: start} if start else {}
        """The poses that were given, with their covariances, by keyframe."""
        for key, given in frames.given.items():
            self.anchors[key] = given.pose, given.doubt()
        self.slack = np.zeros((len(self._steps), 3))
        """Variances of x, y and yaw, on top of each step's own."""
        self.cuts: set[int] = set()
        """The steps whose ends have nothing to do with each other."""
        self.undated: list[tuple[int, int, int]] = []
        """For each kidnapping: the last keyframe known to be before it, its cut, and the first after it."""
        self.lost_from = len(frames.stamps)
        """The keyframe from which the robot was never found again."""
        self.poses: list[Pose] = []
        for index, unseen in frames.unseen.items():
            metres = math.hypot(unseen.forward, unseen.left)
            self.slack[index] += metres**2, metres**2, unseen.turn**2
        self._follow(filtered.estimates)

    def _follow(self, estimates: Sequence[Estimate]) -> None:
        """Take the filter's poses where it had any, and dead reckoning elsewhere."""
        stamps = [one.stamp for one in estimates]
        last: Estimate | None = None
        found = False
        lost = False
        for key, stamp in enumerate(self._frames.stamps):
            reckoned = advance(self.poses[-1], self._steps[key - 1]) if key else ORIGIN
            index = bisect.bisect_right(stamps, stamp) - 1
            estimate = estimates[index] if index >= 0 and estimates[index] is not last else None
            pose = self._known_pose(key, estimate)
            self.poses.append(pose or reckoned)
            if pose is None:
                if estimate:
                    last = estimate
                    lost = True
                continue
            if not found:
                self._reckon_back(key, 0)
            elif lost and last:
                self._kidnapped(key, last)
            elif key in self.anchors:
                self._cut(key - 1)
            elif last:
                self._corrected(key, last, offset(reckoned, pose))
            if lost or key in self.anchors or not found:
                self._last_found = key
            last = estimate or last
            found = True
            lost = False
        if lost and last:
            before, _ = self._gap(len(self.poses) - 1, last)
            self.lost_from = before + 1

    def _known_pose(self, key: int, estimate: Estimate | None) -> Pose | None:
        """Return the pose that was given at this keyframe, or else the filter's, unless that was lost."""
        if key in self.anchors:
            pose, _ = self.anchors[key]
            return pose
        if estimate is None or estimate.status is Status.LOST:
            return None
        since = between(self._frames.buffer.at(estimate.stamp), self._frames.odometry[key])
        return compose(estimate.pose, since)

    def _gap(self, key: int, last: Estimate) -> tuple[int, int]:
        """Return the keyframes between which the pose went wrong, given that it was put right at this one."""
        count = bisect.bisect_right(self._agreed, last.stamp, key=lambda source: source.event.stamp)
        last_agreed = self._agreed[count - 1].key if count else 0
        before = min(max(last_agreed, self._last_found), key - 1)
        index = bisect.bisect_right(self._disputed, before, key=lambda source: source.key)
        first_disputed = self._disputed[index].key if index < len(self._disputed) else key
        return before, min(key, first_disputed)

    def _corrected(self, key: int, last: Estimate, jump: Array) -> None:
        """Where the filter did not expect such a correction, the robot was kicked or its wheels slipped."""
        if np.abs(jump).max() <= _NOTICEABLE:
            return
        before, after = self._gap(key, last)
        spread = np.array(last.covariance.rows()) + LEAST_VARIANCE * np.eye(3)
        if after < key or jump @ np.linalg.solve(spread, jump) > DISAGREES:
            self._reckon_back(key, after)
            reckoned = functools.reduce(advance, self._steps[before:after], self.poses[before])
            self.slack[before:after] += offset(reckoned, self.poses[after]) ** 2 / (after - before)

    def _kidnapped(self, key: int, last: Estimate) -> None:
        before, after = self._gap(key, last)
        cut = (before + after) // 2
        self._cut(cut)
        self._reckon_back(key, cut + 1)
        self.undated.append((before, cut, after))

    def _cut(self, step: int) -> None:
        self.cuts.add(step)
        self.slack[step] = _CUT_VARIANCE

    def _reckon_back(self, key: int, first: int) -> None:
        for index in reversed(range(first, key)):
            self.poses[index] = advance(self.poses[index + 1], self._steps[index].scaled(-1))


def _support(source: KeyframeEvent) -> float:
    """Return more than zero where a reading agreed with the filter's pose."""
    support = 0.0
    for decision in source.decisions:
        if math.isfinite(decision.score):
            support += 1 if decision.score <= DISAGREES else -1
        if decision.outcome is Outcome.UNMATCHED:  # what fits no landmark may be clutter
            support -= 0.5
    if any(decision.outcome is Outcome.NO_POSE for decision in source.decisions):
        return min(support, 0.0)
    return support


def offset(start: Pose, end: Pose) -> Array:
    """Return the change of x, y and yaw in the map frame, turning the short way."""
    return np.array([end.x - start.x, end.y - start.y, wrap(end.yaw - start.yaw)])
