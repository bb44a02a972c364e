"""A first guess at the keyframes' poses, and the places where odometry does not join them."""

import bisect
import functools
import math
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, advance, between, compose, wrap
from odometry_ros.core.records import Estimate, Outcome, Status
from odometry_ros.estimation.models.odometry import ODOMETRY, true_step
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.smoothing.keyframes import Filtered, Keyframes, Look
from odometry_ros.estimation.state import Array

_CUT = 100.0**2
# In metres or radians. A smaller correction is not worth a break, however sure the filter was.
_NOTICEABLE = 0.05


class Outline:
    def __init__(self, frames: Keyframes, filtered: Filtered) -> None:
        self._frames, errors = frames, filtered.localizer.bank.belief.values(ODOMETRY)
        self._steps = [true_step(step, errors) for step in frames.steps]
        start = filtered.localizer.judge.start_pose
        self._agreed = [look for look in frames.looks if _support(look) > 0]
        self._disputed = [look for look in frames.looks if _support(look) < 0]
        self._floor = 0
        self.anchors = ({0: start} if start else {}) | {
            key: (one.pose, one.doubt()) for key, one in frames.given.items()
        }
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
            self.slack[index] += [math.hypot(unseen.forward, unseen.left) ** 2] * 2 + [unseen.turn**2]
        self._follow(filtered.estimates)

    def _follow(self, estimates: Sequence[Estimate]) -> None:
        frames, stamps = self._frames, [one.stamp for one in estimates]
        last: Estimate | None = None
        found = lost = False
        for key, stamp in enumerate(frames.stamps):
            reckoned = advance(self.poses[-1], self._steps[key - 1]) if key else ORIGIN
            index = bisect.bisect_right(stamps, stamp) - 1
            estimate = estimates[index] if index >= 0 and estimates[index] is not last else None
            if key in self.anchors:
                self.poses.append(self.anchors[key][0])
            elif estimate and estimate.status is not Status.LOST:
                since = between(frames.buffer.at(estimate.stamp), frames.odometry[key])
                self.poses.append(compose(estimate.pose, since))
            else:
                self.poses.append(reckoned)
                last, lost = estimate or last, lost or bool(estimate)
                continue
            if not found:
                self._reckon_back(key, 0)
            elif lost and last:
                self._kidnapped(key, last)
            elif key in self.anchors:
                self._cut(key - 1)
            elif last and np.abs(jump := offset(reckoned, self.poses[key])).max() > _NOTICEABLE:
                self._corrected(key, last, jump)
            self._floor = key if lost or key in self.anchors or not found else self._floor
            last, found, lost = estimate or last, True, False
        if lost and last:
            self.lost_from = self._gap(len(self.poses) - 1, last)[0] + 1

    def _gap(self, key: int, last: Estimate) -> tuple[int, int]:
        """The keyframes between which the pose went wrong, given that it was put right at this one."""
        count = bisect.bisect_right(self._agreed, last.stamp, key=lambda look: look.event.stamp)
        before = min(max(self._agreed[count - 1].key if count else 0, self._floor), key - 1)
        disputed = bisect.bisect_right(self._disputed, before, key=lambda look: look.key)
        return before, min([key, *(look.key for look in self._disputed[disputed : disputed + 1])])

    def _corrected(self, key: int, last: Estimate, jump: Array) -> None:
        """Where the filter did not expect such a correction, the robot was kicked or its wheels slipped."""
        before, after = self._gap(key, last)
        spread = np.array(last.covariance.rows()) + 1e-8 * np.eye(3)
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
        self.slack[step] = _CUT

    def _reckon_back(self, key: int, first: int) -> None:
        for index in reversed(range(first, key)):
            self.poses[index] = advance(self.poses[index + 1], self._steps[index].scaled(-1))


def _support(look: Look) -> float:
    """Positive where a reading agreed with the filter's pose. What fits no landmark may be clutter."""
    fitting = [one.score <= DISAGREES for one in look.decisions if math.isfinite(one.score)]
    strays = sum(one.outcome is Outcome.UNMATCHED for one in look.decisions)
    support = 2 * sum(fitting) - len(fitting) - strays / 2
    return min(support, 0) if any(one.outcome is Outcome.NO_POSE for one in look.decisions) else support


def offset(start: Pose, end: Pose) -> Array:
    """In the map frame, turning the short way."""
    return np.array([end.x - start.x, end.y - start.y, wrap(end.yaw - start.yaw)])
