"""Match a scan near the pose that the filter predicts.

Correlative scan matching (Olson, 2009) proposes poses in a window round the prediction. ICP refines them.
"""

import cmath
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, wrap_all
from odometry_ros.mapping.fitting import ScanFit, judge, judge_one, likelihood, refine, sharpness, spaced
from odometry_ros.mapping.sweep import COARSE_BEAMS
from odometry_ros.mapping.walls import COARSE_PEAK, LikelihoodField, Walls, flat_offsets

# The window reaches so many sigmas to each side, within these limits in metres and in radians.
# Real odometry now and then errs by 0.4 rad at once.
_WINDOW_SIGMAS = 3
_SHIFT_LIMITS = (0.3, 1.5)
_TURN_LIMITS = (0.6, np.pi)
_MOST_SHIFTS_EACH_WAY = 10
# The window's headings are divided into sectors, and each sector proposes one pose.
_SECTORS = 7
_HEADINGS_PER_SECTOR_LIMITS = (2, 12)
# The prediction's heading is taken to be uncertain by at least so many radians.
_LEAST_HEADING_SIGMA = 0.01
# A pose must score this much better for each unit of log(1 + its squared Mahalanobis distance).
_PRIOR_WEIGHT = 0.025
# Where nothing of the scan is explained, the prediction weighs this many times more.
_DISTRUST = 6.0


class ScanAlignment(NamedTuple):
    """It tells where a scan fits the map, how well it fits, and how exact that pose is."""

    laser: Pose
    fit: ScanFit
    sharpness: Array
    """This is a square root of the pose's information matrix."""


def match_near(walls: Walls, points: Array, guess: Pose, spread: Array | None = None) -> ScanAlignment:
    """Align the scan near the guess, in a window whose size follows from the guess's covariance, `spread`.

    Without a covariance it only slides into the nearest fit, which is much quicker.
    """
    start = np.array(guess) if spread is None else _best_in_window(walls, points, guess, spread)
    pose = refine(walls, points, start[None], kernel_scales=(2, 1, 1))[0]
    fit = judge_one(walls, spaced(points, COARSE_BEAMS), pose)
    return ScanAlignment(Pose(*pose.tolist()), fit, sharpness(walls, points, pose))


def _best_in_window(walls: Walls, points: Array, guess: Pose, spread: Array) -> Array:
    """Refine the guess and each sector's proposal with a few of the points, and return the best pose."""
    few = spaced(points, COARSE_BEAMS)
    least_sigmas = [walls.resolution, walls.resolution, _LEAST_HEADING_SIGMA]
    information = np.linalg.inv(spread + np.diag(least_sigmas) ** 2)
    proposals = _best_of_each_sector(walls, few, guess, spread, information)
    poses = refine(walls, few, np.vstack([guess, proposals]), kernel_scales=(3, 2, 2, 1, 1))
    # A count of hits changes by chance where walls are rough, and the likelihood field sees no crossing.
    more = spaced(points, 2 * COARSE_BEAMS)
    scores = (judge(walls, more, poses).score + likelihood(walls, more, poses)) / 2
    # The more of the scan no pose explains, the more the scores differ by chance.
    distrust = 1 + _DISTRUST * (1 - scores.max())
    best = np.argmax(scores - distrust * _prior_penalty(poses - guess, information))
    return np.asarray(poses[best])


def _best_of_each_sector(
    walls: Walls, points: Array, guess: Pose, spread: Array, information: Array
) -> Array:
    """Return the best pose on the coarse map in each sector of headings."""
    shifts = _shifts_to_try(walls, spread)
    turns = _turns_to_try(walls, points, spread)
    scores = correlations(walls.field, points, guess, shifts, turns)

    shifts_on_map = shifts * walls.axis * walls.stride
    x, y, yaw = np.broadcast_arrays(shifts_on_map.real, shifts_on_map.imag, turns[:, None])
    offsets = np.dstack([x, y, yaw]).reshape(-1, 3)
    scores = scores.ravel() - _prior_penalty(offsets, information)

    best = scores.reshape(_SECTORS, -1).argmax(axis=1)
    offsets_by_sector = offsets.reshape(_SECTORS, -1, 3)
    return np.asarray(offsets_by_sector[range(_SECTORS), best] + guess)


def _shifts_to_try(walls: Walls, spread: Array) -> Array:
    """Return a square lattice of shifts, as column + i·row on the coarse map."""
    sigma = np.sqrt(spread[0, 0] + spread[1, 1])
    reach_in_cells = np.clip(_WINDOW_SIGMAS * sigma, *_SHIFT_LIMITS) / walls.step
    count = min(round(reach_in_cells), _MOST_SHIFTS_EACH_WAY)
    spacing = max(round(reach_in_cells / _MOST_SHIFTS_EACH_WAY), 1)
    steps = np.arange(-count, count + 1) * spacing
    return np.asarray(steps + 1j * steps[:, None]).ravel()


def _turns_to_try(walls: Walls, points: Array, spread: Array) -> Array:
    """Return turns in radians. From one to the next, a typical point moves by about one coarse cell."""
    widest = np.clip(_WINDOW_SIGMAS * np.sqrt(spread[2, 2]), *_TURN_LIMITS)
    arc_in_cells = 2 * widest * np.abs(points).mean() / walls.step
    per_sector = int(np.clip(arc_in_cells / _SECTORS, *_HEADINGS_PER_SECTOR_LIMITS))
    return np.asarray(np.linspace(-widest, widest, _SECTORS * per_sector))


def correlations(field: LikelihoodField, points: Array, guess: Pose, shifts: Array, turns: Array) -> Array:
    """Return for each turn and each shift how near the walls the points lie, from 0 to 1."""
    width = field.values.shape[1]
    beams = points * cmath.rect(1, guess.yaw) * np.exp(1j * turns)[:, None]
    ends = complex(guess.x, guess.y) + beams
    places = (ends - field.corner) / field.step
    cells = flat_offsets(places, width)[:, None] + flat_offsets(shifts, width)[:, None]
    totals = field.values.take(cells, mode="clip").sum(axis=2)
    return np.asarray(totals / (COARSE_PEAK * len(points)))


def _prior_penalty(offsets: Array, information: Array) -> Array:
    """Return the score that each pose loses for its offset from the guess."""
    offsets = np.column_stack([offsets[:, :2], wrap_all(offsets[:, 2])])
    squared_distances = ((offsets @ information) * offsets).sum(axis=1)
    return np.asarray(_PRIOR_WEIGHT * np.log1p(squared_distances))
