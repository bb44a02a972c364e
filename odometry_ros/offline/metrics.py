"""A run as arrays, and its errors against the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.geometry import CHI2_95, Pose, compose, inverse, wrap_all
from odometry_ros.core.records import SECOND, Estimate, OdometrySample, Status
from odometry_ros.estimation.odometry_history import OdometryHistory
from odometry_ros.inputs.recording import TruePose

Array = NDArray[np.float64]

_LONGEST_GAP = 0.5  # s; the truth is not interpolated over more


@dataclass(frozen=True)
class TrackArrays:
    """One row per estimate. Poses are x, y and yaw."""

    start: int
    times: Array
    """Seconds since `start`."""
    poses: Array
    covariances: Array
    dead_reckoning: Array
    """The odometry alone, from the first estimate on."""
    truth: Array
    """NaN where it is not known."""
    lost: NDArray[np.bool_]

    @property
    def scored(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.truth[:, 0]))

    def errors(self, poses: Array) -> Array:
        errors = poses - self.truth
        errors[:, 2] = wrap_all(errors[:, 2])
        return errors


def build_track(
    estimates: Sequence[Estimate],
    odometry: Mapping[int, Pose],
    truth: Sequence[TruePose],
    align: bool = False,
) -> TrackArrays:
    """With `align`, the truth is moved so that it starts on the estimate."""
    first = estimates[0]
    times = np.array([one.stamp - first.stamp for one in estimates]) / SECOND
    poses = as_array([one.pose for one in estimates])
    covariances = as_array([one.covariance for one in estimates])[:, [0, 1, 2, 1, 3, 4, 2, 4, 5]]
    alone = _moved(as_array([odometry[one.stamp] for one in estimates]), odometry[first.stamp], first.pose)
    true = truth_at(truth, first.stamp, times)
    if align and len(known := np.flatnonzero(np.isfinite(true[:, 0]))):
        source = Pose(*true[known[0]])
        target = Pose(*poses[known[0]])
        if np.isnan(source.yaw):  # it is turned about the start until it fits best
            theirs, ours = ((rows[known, :2] - rows[known[0], :2]) @ (1, 1j) for rows in (true, poses))
            source = source._replace(yaw=target.yaw - float(np.angle(np.vdot(theirs, ours))))
        true = _moved(true, source, target)
    lost = np.array([one.status is Status.LOST for one in estimates])
    return TrackArrays(first.stamp, times, poses, covariances.reshape(-1, 3, 3), alone, true, lost)


def accuracy(track: TrackArrays) -> dict[str, float]:
    """Empty where no truth is known. Where it lacks headings, positions alone are judged."""
    scored = track.scored
    if not scored.any():
        return {}
    errors = track.errors(track.poses)[scored]
    position = np.hypot(errors[:, 0], errors[:, 1])
    drift = np.hypot(*track.errors(track.dead_reckoning)[scored, :2].T)
    axes = 3 if np.isfinite(errors[:, 2]).all() else 2
    # The tiny floor lets a pose that was given as exact be inverted.
    spreads = track.covariances[scored][:, :axes, :axes] + 1e-12 * np.eye(axes)
    scores = np.sum(errors[:, :axes] * np.linalg.solve(spreads, errors[:, :axes, None])[:, :, 0], axis=1)
    return {
        "position_rmse": _rms(position),
        "heading_rmse": _rms(errors[:, 2]),
        "final_error": float(position[-1]),
        "inside_95": float(np.mean(scores <= CHI2_95[axes])),
        "dead_reckoning_rmse": _rms(drift),
        "dead_reckoning_final_error": float(drift[-1]),
    }


def without_resets(samples: Sequence[OdometrySample]) -> dict[int, Pose]:
    """The odometry by stamp, made continuous by the localiser's own rule."""
    odometry = OdometryHistory(samples[0])
    poses = {samples[0].stamp: samples[0].pose}
    for sample in samples:
        if sample.stamp not in poses:
            odometry.append(sample)
            poses[sample.stamp] = odometry.pose
    return poses


def travelled(poses: Sequence[Pose]) -> float:
    return float(step_lengths(as_array(poses)).sum())


def step_lengths(rows: Array) -> Array:
    """Return the distance from each row's x and y to the next one's."""
    return np.asarray(np.hypot(*np.diff(rows[:, :2], axis=0).T))


def as_array(rows: Sequence[Sequence[Any]]) -> Array:
    """Several times quicker than np.array, on named tuples."""
    return np.fromiter(chain.from_iterable(rows), float).reshape(len(rows), -1)


def truth_at(truth: Sequence[TruePose], start: int, times: Array) -> Array:
    """Return the truth at these seconds after `start`, with NaN where it is not known."""
    if len(truth) < 2:
        return np.full((len(times), 3), np.nan)
    known = np.array([one.stamp - start for one in truth]) / SECOND
    x, y, yaw = as_array([one.pose for one in truth]).T
    yaw[np.isfinite(yaw)] = np.unwrap(yaw[np.isfinite(yaw)])
    poses = np.column_stack([np.interp(times, known, values) for values in (x, y, yaw)])
    after = np.clip(np.searchsorted(known, times), 1, len(known) - 1)
    begins = known[after - 1]
    ends = known[after]
    bridged = (begins <= times) & (times <= ends) & (ends - begins <= _LONGEST_GAP)
    poses[~(bridged | (times == begins) | (times == ends))] = np.nan
    return poses


def _moved(poses: Array, source: Pose, target: Pose) -> Array:
    """The rigid motion that puts `source` on `target`, applied to all poses."""
    x, y, yaw = compose(target, inverse(source))
    points = (poses[:, 0] + 1j * poses[:, 1]) * np.exp(1j * yaw) + complex(x, y)
    return np.column_stack([points.real, points.imag, wrap_all(poses[:, 2] + yaw)])


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
