"""The smoother's result in the filter's terms: an estimate for each odometry sample, and decisions."""

from collections.abc import Collection, Sequence

import numpy as np

from odometry_ros.core.geometry import Covariance, Pose, advance, arc_between, wrap_all
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Decision, Estimate, Outcome, Status
from odometry_ros.estimation.engine.extrapolator import DELAY_DOUBT
from odometry_ros.estimation.models import odometry
from odometry_ros.estimation.models.measurement import stacked
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep
from odometry_ros.estimation.smoothing.outline import offset
from odometry_ros.estimation.smoothing.smoother import Smoother
from odometry_ros.estimation.state import Array


def estimates(smoother: Smoother, causal: Sequence[Estimate], anywhere: Covariance) -> list[Estimate]:
    """Each keeps the status that the filter had. `anywhere` is the covariance of a robot that is lost."""
    frames, poses, every = smoother.frames, smoother.poses, np.arange(len(smoother.poses))
    stamps, keyframes = np.array([sample.stamp for sample in frames.samples]), np.array(frames.stamps)
    keys = np.searchsorted(keyframes, stamps, "right") - 1
    following = np.minimum(keys + 1, every[-1])

    def reckoned(starts: Array, steps: Sequence[MotionStep]) -> Array:
        return np.transpose(
            odometry.moved(np.hstack([poses[starts], smoother.values(ODOMETRY, starts)]).T, stacked(steps))
        )

    # A sample is reckoned from its keyframe, and takes its share of what that would miss the next one by.
    misses = poses[np.minimum(every + 1, every[-1])] - reckoned(every, [*frames.steps, MotionStep()])
    misses[:, 2] = wrap_all(misses[:, 2])
    seconds = (stamps - keyframes[keys]) / SECOND
    share = seconds / np.maximum((keyframes[following] - keyframes[keys]) / SECOND, 1e-9)
    share = (share * ~np.isin(keys, list(smoother.outline.cuts)))[:, None]
    since = [
        arc_between(frames.odometry[key], frames.buffer.at(stamp))
        for key, stamp in zip(keys.tolist(), stamps.tolist(), strict=True)
    ]
    rows = reckoned(keys, list(map(MotionStep.of, since, seconds.tolist()))) + share * misses[keys]
    rows[:, 2] = wrap_all(rows[:, 2])
    spreads = _spreads(smoother, anywhere)
    spreads = (1 - share) * spreads[keys] + share * spreads[following]
    for before, cut, after in smoother.outline.undated:
        # The robot was carried at some time between two readings, so it may be at either place.
        x, y, yaw = misses[cut] ** 2
        spreads[(stamps > keyframes[before]) & (stamps < keyframes[after])] += Covariance(
            x + y, 0, 0, x + y, 0, yaw
        )
    statuses = {one.stamp: one.status for one in causal}
    return [
        Estimate(stamp, Pose(*pose), Covariance(*spread), statuses.get(stamp, Status.WAITING), own)
        for (stamp, own, *_), pose, spread in zip(
            frames.samples, rows.tolist(), spreads.tolist(), strict=True
        )
    ]


def decisions(smoother: Smoother, causal: Sequence[Decision], mapped: Collection[int]) -> list[Decision]:
    """Measurements are judged anew, against the final track. Those that took no part keep their decisions."""
    threshold = smoother.localizer.settings.outlier_threshold
    revised = {
        id(old): measurement.decision(Outcome.USED if score <= threshold else Outcome.OUTLIER, errors, score)
        for (_, old, measurement), (errors, score) in zip(smoother.ties, smoother.misfits(), strict=True)
    }
    return [revised.get(id(one)) or _left_out(one, mapped) for one in causal]


def _left_out(decision: Decision, mapped: Collection[int]) -> Decision:
    number = getattr(decision.measured, "id", None)
    if not (
        decision.outcome is Outcome.USED or (decision.outcome is Outcome.NOT_ON_MAP and number in mapped)
    ):
        return decision
    return Decision(
        decision.stamp, decision.measured, Outcome.UNMATCHED if number == UNKNOWN_ID else Outcome.OUTLIER
    )


def _spreads(smoother: Smoother, anywhere: Covariance) -> Array:
    """The upper triangle of each keyframe's covariance."""
    frames, delay = (
        smoother.frames,
        DELAY_DOUBT * smoother.localizer.sensors.longest_delay(smoother.calibration()) / SECOND,
    )
    lags = np.empty((len(frames.stamps), 3))
    for key, (stamp, pose) in enumerate(
        zip(frames.stamps, map(Pose._make, smoother.poses.tolist()), strict=True)
    ):
        lags[key] = offset(pose, advance(pose, frames.buffer.velocity(stamp).scaled(delay)))
    rows, columns = np.triu_indices(3)
    spreads: Array = smoother.covariances()[:, rows, columns] + lags[:, rows] * lags[:, columns]
    spreads[smoother.outline.lost_from :] = anywhere
    return spreads
