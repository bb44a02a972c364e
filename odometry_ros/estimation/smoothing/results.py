"""The smoother's result in the filter's terms: an estimate for each odometry sample, and decisions."""

from collections.abc import Collection, Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Covariance, Pose, advance, arc_between, wrap_all
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Decision, Estimate, Outcome, Status
from odometry_ros.estimation.engine.extrapolator import DELAY_DOUBT
from odometry_ros.estimation.models import odometry
from odometry_ros.estimation.models.measurement import stacked
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep
from odometry_ros.estimation.smoothing.outline import offset
from odometry_ros.estimation.smoothing.smoother import Smoother
from odometry_ros.estimation.state import YAW


def estimates(smoother: Smoother, causal: Sequence[Estimate], anywhere: Covariance) -> list[Estimate]:
    """Each keeps the status that the filter had. `anywhere` is the covariance of a robot that is lost."""
    frames = smoother.frames
    stamps = np.array([sample.stamp for sample in frames.samples])
    keyframes = np.array(frames.stamps)
    keys = np.searchsorted(keyframes, stamps, "right") - 1
    following = np.minimum(keys + 1, len(keyframes) - 1)
    seconds = (stamps - keyframes[keys]) / SECOND
    step_seconds = np.maximum((keyframes[following] - keyframes[keys]) / SECOND, 1e-9)
    is_cut = np.isin(keys, list(smoother.guess.cuts))
    share = np.where(is_cut, 0.0, seconds / step_seconds)[:, None]

    # A sample is reckoned from its keyframe, and takes its share of what that would miss the next one by.
    steps = []
    for key, stamp, duration in zip(keys.tolist(), stamps.tolist(), seconds.tolist(), strict=True):
        arc = arc_between(frames.odometry[key], frames.buffer.at(stamp))
        steps.append(MotionStep.of(arc, duration))
    misses = _misses(smoother)
    poses = _reckoned(smoother, keys, steps) + share * misses[keys]
    poses[:, YAW] = wrap_all(poses[:, YAW])

    at_keyframes = _spreads(smoother, anywhere)
    spreads = (1 - share) * at_keyframes[keys] + share * at_keyframes[following]
    for before, cut, after in smoother.guess.undated:
        # The robot was carried at some time between two readings, so it may be at either place.
        xx, yy, yawyaw = misses[cut] ** 2
        during = (stamps > keyframes[before]) & (stamps < keyframes[after])
        spreads[during] += Covariance(xx=xx + yy, yy=xx + yy, yawyaw=yawyaw)

    statuses = {one.stamp: one.status for one in causal}
    smoothed = []
    for sample, pose, spread in zip(frames.samples, poses.tolist(), spreads.tolist(), strict=True):
        status = statuses.get(sample.stamp, Status.WAITING)
        smoothed.append(Estimate(sample.stamp, Pose(*pose), Covariance(*spread), status, sample.pose))
    return smoothed


def _reckoned(smoother: Smoother, keys: Array, steps: Sequence[MotionStep]) -> Array:
    """Return the pose that each step reaches from its keyframe."""
    states = np.hstack([smoother.poses[keys], smoother.values(ODOMETRY, keys)])
    return np.transpose(odometry.moved(states.T, stacked(steps)))


def _misses(smoother: Smoother) -> Array:
    """Return by how much dead reckoning from each keyframe misses the next one."""
    keys = np.arange(len(smoother.poses))
    following = np.minimum(keys + 1, keys[-1])
    steps = [*smoother.frames.steps, MotionStep()]
    misses: Array = smoother.poses[following] - _reckoned(smoother, keys, steps)
    misses[:, YAW] = wrap_all(misses[:, YAW])
    return misses


def decisions(smoother: Smoother, causal: Sequence[Decision], mapped: Collection[int]) -> list[Decision]:
    """Measurements are judged anew, against the final track. Those that took no part keep their decisions."""
    threshold = smoother.localizer.settings.outlier_threshold
    revised = {}
    for factor, (errors, score) in zip(smoother.factors, smoother.misfits(), strict=True):
        outcome = Outcome.USED if score <= threshold else Outcome.OUTLIER
        revised[id(factor.decision)] = factor.measurement.decision(outcome, errors, score)
    return [revised.get(id(one)) or _left_out(one, mapped) for one in causal]


def _left_out(decision: Decision, mapped: Collection[int]) -> Decision:
    """Return the decision for a measurement that is not in the final fit."""
    number = getattr(decision.measured, "id", None)
    is_mapped_now = decision.outcome is Outcome.NOT_ON_MAP and number in mapped
    if decision.outcome is not Outcome.USED and not is_mapped_now:
        return decision
    outcome = Outcome.UNMATCHED if number == UNKNOWN_ID else Outcome.OUTLIER
    return Decision(decision.stamp, decision.measured, outcome)


def _spreads(smoother: Smoother, anywhere: Covariance) -> Array:
    """Return the upper triangle of each keyframe's covariance, with the doubt about the sensors' delay."""
    frames = smoother.frames
    delay = DELAY_DOUBT * smoother.localizer.sensors.longest_delay(smoother.calibration()) / SECOND
    lags = np.empty((len(frames.stamps), 3))
    for key, stamp in enumerate(frames.stamps):
        pose = Pose(*smoother.poses[key].tolist())
        lags[key] = offset(pose, advance(pose, frames.buffer.velocity(stamp).scaled(delay)))
    rows, columns = np.triu_indices(3)
    spreads: Array = smoother.covariances()[:, rows, columns] + lags[:, rows] * lags[:, columns]
    spreads[smoother.guess.lost_from :] = anywhere
    return spreads
