"""Fit a scan to walls by the localiser's ICP, with the odometry as a prior."""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.fitting import Surfaces, hit_tolerances, linearised, spaced
from odometry_ros.mapping.nearby import correlations
from odometry_ros.mapping.slam.cloud import CloudWalls

MOST_POINTS = 180
FITS = 0.3
"""With a smaller share of its points on walls, a scan goes by the odometry."""
# Neighbouring beams share their errors. So a whole scan counts as so many beams, each so many metres off.
_INDEPENDENT_BEAMS = 25
_BEAM_SIGMA = 0.03
# The normals of a straight wall are noisy, so this share of its beams seems to tell the place along it.
_CHANCE = 0.02
# The robust kernel narrows to these multiples of the tolerance for a hit.
_KERNEL_SCALES = (4, 2, 1, 1, 1, 1, 1, 1)
# The fit stands once a step at the narrowest kernel is shorter than so many metres and radians.
_SETTLED = 0.001
# A search has at most so many shifts to each side, which are at least so many metres apart.
_MOST_SHIFTS = 12
_FINEST_SHIFT = 0.12


class Placement(NamedTuple):
    pose: Pose
    information: Array
    """What the scan alone says of the pose, along the map's axes. In a corridor it is singular."""
    hits: float
    """The share of the points that lie on walls."""
    closeness: float
    """How near the walls the points lie, from 0 to 1."""


class SearchWindow(NamedTuple):
    metres: float
    radians: float


class Peak(NamedTuple):
    pose: Pose
    rival: float
    """The best score at any other place, as a share of its own."""


def place(walls: Surfaces, points: Array, start: Pose, prior: Array) -> Placement:
    """Slide the scan into the nearest fit. `prior` is the information that it lies at `start`."""
    points = spaced(points, MOST_POINTS)
    tolerances = hit_tolerances(walls, points)
    beam_weight = information_per_beam(len(points))
    pose = np.array(start)
    for scale in _KERNEL_SCALES:
        (errors,), (jacobian,), (weights,) = linearised(walls, points, pose[None], scale * tolerances)
        weighted = jacobian * (weights * beam_weight)
        hessian = weighted @ jacobian.T
        step = np.linalg.solve(hessian + prior, weighted @ errors + prior @ (pose - start))
        pose = pose - step
        if scale == 1 and np.abs(step).max() < _SETTLED:
            break
    hits = float(np.mean(weights > 0.25))  # that is the kernel's value at the tolerance
    return Placement(Pose(*pose.tolist()), beyond_chance(hessian), hits, float(weights.mean()))


def beyond_chance(hessians: Array) -> Array:
    """Return the information without what noisy normals add to it. It takes one matrix, or a stack."""
    shifts = hessians[..., :2, :2]
    strengths, directions = np.linalg.eigh(shifts)
    chance = _CHANCE * strengths.sum(axis=-1, keepdims=True)
    kept = np.sqrt(np.maximum(1 - chance / np.maximum(strengths, 1e-12), 0.0))
    projection = np.zeros(hessians.shape)
    projection[..., :2, :2] = (directions * kept[..., None, :]) @ directions.swapaxes(-1, -2)
    projection[..., 2, 2] = 1.0
    return np.asarray(projection @ hessians @ projection)


def information_per_beam(beams: Array | int) -> Array:
    """Return the information in one beam of a scan that has so many."""
    return np.asarray(np.minimum(_INDEPENDENT_BEAMS / beams, 1.0) / _BEAM_SIGMA**2)


def search(walls: CloudWalls, points: Array, guess: Pose, window: SearchWindow) -> Peak:
    """Try all poses in the window round the guess, by correlative scan matching."""
    points = spaced(points, MOST_POINTS // 2)
    ranges = np.abs(points)
    step = max(window.metres / _MOST_SHIFTS, _FINEST_SHIFT)
    steps = np.arange(-round(window.metres / step), round(window.metres / step) + 1)
    shifts = (steps + 1j * steps[:, None]).ravel()
    turns_each_way = math.ceil(window.radians * float(ranges.mean()) / step)
    turns = np.linspace(-window.radians, window.radians, 2 * turns_each_way + 1)
    field = walls.field(complex(guess.x, guess.y), ranges.max() + window.metres + step, step)
    scores = correlations(field, points, guess, shifts, turns)
    # Where many poses fit equally well, as along a corridor, the nearest wins.
    nearness = 1 - 0.05 * (np.abs(shifts) * step / window.metres) ** 2
    turn, shift = np.unravel_index((scores * nearness).argmax(), scores.shape)
    elsewhere = np.abs(shifts - shifts[shift]) > 3
    rival = scores[:, elsewhere].max(initial=0.0) / max(scores[turn, shift], 1e-9)
    offset = complex(shifts[shift]) * step
    return Peak(Pose(guess.x + offset.real, guess.y + offset.imag, guess.yaw + turns[turn].item()), rival)
