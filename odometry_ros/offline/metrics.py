"""A run as arrays, and its errors against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odometry_ros.formats.recordings import TruePose
from odometry_ros.geometry import Pose, compose, inverse
from odometry_ros.records import SECOND, Estimate

Array = NDArray[np.float64]

_CHI2_3DOF_95 = 7.815
_LONGEST_GAP = 0.5  # s; the truth is not interpolated over more
_FASTEST = 20.0  # m/s; a faster step of the odometry is a reset


@dataclass(frozen=True)
class Track:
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

    @property
    def scored(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.truth[:, 0]))

    def errors(self, poses: Array) -> Array:
        errors = poses - self.truth
        errors[:, 2] = _wrapped(errors[:, 2])
        return errors


def build_track(estimates: Sequence[Estimate], truth: Sequence[TruePose], align: bool = False) -> Track:
    """With `align`, the truth is moved so that it starts on the estimate."""
    first = estimates[0]
    times = np.array([one.stamp - first.stamp for one in estimates]) / SECOND
    poses = as_array([one.pose for one in estimates])
    covariances = as_array([one.covariance for one in estimates])[:, [0, 1, 2, 1, 3, 4, 2, 4, 5]]
    odometry = _moved(as_array([one.odometry for one in estimates]), first.odometry, first.pose)
    for row in np.flatnonzero(_resets(times, odometry)) + 1:
        odometry[row:] = _moved(odometry[row:], Pose(*odometry[row]), Pose(*odometry[row - 1]))
    true = _interpolated(truth, first.stamp, times)
    if align and len(known := np.flatnonzero(np.isfinite(true[:, 0]))):
        true = _moved(true, Pose(*true[known[0]]), Pose(*poses[known[0]]))
    return Track(first.stamp, times, poses, covariances.reshape(-1, 3, 3), odometry, true)


def accuracy(track: Track) -> dict[str, float]:
    """Empty where no truth is known."""
    scored = track.scored
    if not scored.any():
        return {}
    errors = track.errors(track.poses)[scored]
    position = np.hypot(errors[:, 0], errors[:, 1])
    drift = np.hypot(*track.errors(track.dead_reckoning)[scored, :2].T)
    # The tiny floor lets a pose that was given as exact be inverted.
    weighted = np.linalg.solve(track.covariances[scored] + 1e-12 * np.eye(3), errors[:, :, None])[:, :, 0]
    return {
        "position_rmse": _rms(position),
        "heading_rmse": _rms(errors[:, 2]),
        "final_error": float(position[-1]),
        "inside_95": float(np.mean(np.sum(errors * weighted, axis=1) <= _CHI2_3DOF_95)),
        "dead_reckoning_rmse": _rms(drift),
        "dead_reckoning_final_error": float(drift[-1]),
    }


def travelled(stamps: Sequence[int], poses: Sequence[Pose]) -> float:
    rows = as_array(poses)
    return float(_steps(rows)[~_resets((np.array(stamps) - stamps[0]) / SECOND, rows)].sum())


def as_array(rows: Sequence[Sequence[Any]]) -> Array:
    """Several times quicker than np.array, on named tuples."""
    return np.fromiter(chain.from_iterable(rows), float).reshape(len(rows), -1)


def _steps(poses: Array) -> Array:
    return np.asarray(np.hypot(*np.diff(poses[:, :2], axis=0).T))


def _resets(times: Array, poses: Array) -> NDArray[np.bool_]:
    return _steps(poses) > 0.1 + _FASTEST * np.diff(times)


def _interpolated(truth: Sequence[TruePose], start: int, times: Array) -> Array:
    if len(truth) < 2:
        return np.full((len(times), 3), np.nan)
    known = np.array([one.stamp - start for one in truth]) / SECOND
    x, y, yaw = as_array([one.pose for one in truth]).T
    poses = np.column_stack([np.interp(times, known, values) for values in (x, y, np.unwrap(yaw))])
    after = np.clip(np.searchsorted(known, times), 1, len(known) - 1)
    begins, ends = known[after - 1], known[after]
    bridged = (begins <= times) & (times <= ends) & (ends - begins <= _LONGEST_GAP)
    poses[~(bridged | (times == begins) | (times == ends))] = np.nan
    return poses


def _moved(poses: Array, source: Pose, target: Pose) -> Array:
    """The rigid motion that puts `source` on `target`, applied to all poses."""
    x, y, yaw = compose(target, inverse(source))
    points = (poses[:, 0] + 1j * poses[:, 1]) * np.exp(1j * yaw) + complex(x, y)
    return np.column_stack([points.real, points.imag, _wrapped(poses[:, 2] + yaw)])


def _wrapped(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
