"""Match a scan near the pose that the filter predicts."""

import cmath
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, wrap_all
from odometry_ros.mapping.fitting import Fit, judge, refine, sharpness, spaced
from odometry_ros.mapping.sweep import COARSE_BEAMS, flat
from odometry_ros.mapping.walls import Walls

# A wide search covers three sigmas, within these limits. Real odometry now and then errs by 0.4 rad at once.
_REACH, _SWING = (0.3, 1.5), (0.6, np.pi)
_MOST_STEPS, _BANDS = 10, 7
# A pose must score this much better for each unit of log(1 + its squared Mahalanobis distance).
_SURPRISE = 0.015


class Match(NamedTuple):
    laser: Pose
    fit: Fit
    sharpness: Array


def match_near(walls: Walls, points: Array, guess: Pose, spread: Array | None = None) -> Match:
    """Without the guess's covariance it only slides into the nearest fit, which is much quicker."""
    poses, few = np.array([guess]), spaced(points, COARSE_BEAMS)
    if spread is not None:
        information = np.linalg.inv(spread + np.diag([walls.resolution, walls.resolution, 0.01]) ** 2)
        starts = np.vstack([poses, _best_on_grid(walls, few, guess, spread, information)])
        poses = refine(walls, few, starts, (3, 2, 2, 1, 1))
        scores = judge(walls, spaced(points, 2 * COARSE_BEAMS), poses).score
        poses = poses[[np.argmax(scores - _penalty(poses - guess, information))]]
    poses = refine(walls, points, poses, (2, 1, 1))
    fit = Fit(*(each.item() for each in judge(walls, few, poses)))
    return Match(Pose(*poses[0].tolist()), fit, sharpness(walls, points, poses[0]))


def _best_on_grid(walls: Walls, points: Array, guess: Pose, spread: Array, information: Array) -> Array:
    """The best pose on the coarse map in each band of headings."""
    reach = np.clip(3 * np.sqrt(spread[0, 0] + spread[1, 1]), *_REACH)
    swing = np.clip(3 * np.sqrt(spread[2, 2]), *_SWING)
    count = min(round(reach / walls.step), _MOST_STEPS)
    steps = np.arange(-count, count + 1) * max(round(reach / walls.step / _MOST_STEPS), 1)
    shifts, width = (steps + 1j * steps[:, None]).ravel(), walls.coarse.shape[1]
    count = int(np.clip(2 * swing * np.abs(points).mean() / walls.step / _BANDS, 2, 12))
    turns = np.linspace(-swing, swing, _BANDS * count)
    ends = complex(guess.x, guess.y) + points * cmath.rect(1, guess.yaw) * np.exp(1j * turns)[:, None]
    cells = flat((ends - walls.coarse_corner) / (walls.axis * walls.stride), width)
    totals = walls.coarse.take(cells[:, None] + flat(shifts, width)[:, None], mode="clip").sum(axis=2)
    shifts = shifts * walls.axis * walls.stride
    offsets = np.dstack(np.broadcast_arrays(shifts.real, shifts.imag, turns[:, None])).reshape(-1, 3)
    scores = (totals.ravel() / (4 * len(points)) - _penalty(offsets, information)).reshape(_BANDS, -1)
    return np.asarray(offsets.reshape(_BANDS, -1, 3)[range(_BANDS), scores.argmax(axis=1)] + guess)


def _penalty(offsets: Array, information: Array) -> Array:
    offsets = np.column_stack([offsets[:, :2], wrap_all(offsets[:, 2])])
    return np.asarray(_SURPRISE * np.log1p(((offsets @ information) * offsets).sum(axis=1)))
