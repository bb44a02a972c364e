"""Compare a track, or a map, with the truth."""

from typing import NamedTuple

import numpy as np
from datasets import Log

from odometry_ros.core.errors import JobError

_PERIOD = 0.1
_LONGEST_TRUTH_GAP = 0.5
_OLDEST_ESTIMATE = 1.5
_CHI2_3DOF_95 = 7.815
_NEAR = 0.3


class Score(NamedTuple):
    """None where a figure does not apply."""

    rmse: float
    """Of positions, or of landmarks, in metres."""
    inside: float | None = None
    nees: float | None = None
    cpu: float | None = None
    """Seconds."""
    first_fix: float | None = None
    """Seconds after the first odometry sample."""
    falsely_lost: float | None = None
    """Seconds."""


def score_track(log: Log, times: np.ndarray, poses: np.ndarray, covariances: np.ndarray) -> Score:
    """From the first estimate on, the newest one at each tick meets the truth of its own time, unaligned."""
    ticks = np.arange(log.odometry[0, 0] + _PERIOD, log.odometry[-1, 0], _PERIOD)
    ticks = ticks[ticks >= times[0]]
    newest = np.searchsorted(times, ticks + 1e-6) - 1
    if np.mean(ticks - times[newest] > _OLDEST_ESTIMATE) > 0.01:
        raise JobError(f"{log.name}: the track has holes, so its error would flatter it")
    known = log.truth[:, 0]
    gaps = np.diff(known)[np.clip(np.searchsorted(known, times[newest]) - 1, 0, len(known) - 2)]
    scored = newest[gaps <= _LONGEST_TRUTH_GAP]
    errors = poses[scored] - log.true_poses(times[scored])
    errors[:, 2] = np.angle(np.exp(1j * errors[:, 2]))
    nees = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariances[scored]), errors)
    rmse = _rms(np.hypot(errors[:, 0], errors[:, 1]))
    return Score(rmse, float(np.mean(nees <= _CHI2_3DOF_95)), float(np.median(nees)))


def falsely_lost(log: Log, times: np.ndarray, poses: np.ndarray, lost: np.ndarray) -> float:
    """Seconds spent `lost` while near the truth."""
    near = np.hypot(*(poses - log.true_poses(times))[:, :2].T) < _NEAR
    return float(np.diff(times)[(lost & near)[:-1]].sum())


def score_map(log: Log, built: dict[int, complex]) -> Score:
    """After the rigid motion that fits best, since a map's frame is arbitrary."""
    ids = log.landmarks[:, 0].astype(int).tolist()
    if missing := sorted(set(ids) - set(built)):
        raise JobError(f"{log.name}: the map has no landmarks {missing}")
    true = log.landmarks[:, 1:] @ (1, 1j)
    found = np.array([built[number] for number in ids])
    true = true - true.mean()
    found = found - found.mean()
    turn = np.angle(np.sum(true * found.conj()))
    return Score(_rms(np.abs(found * np.exp(1j * turn) - true)))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
