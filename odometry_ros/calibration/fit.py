"""Fit the wheel geometry so that dead reckoning follows the truth, by robust least squares."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from odometry_ros.calibration.legs import Array, Leg, levers
from odometry_ros.calibration.unknowns import Unknown, adjusted, unknowns
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.kinematics import Drive

_LONGEST_LEG = 120.0
"""Seconds. Errors that build up over a whole run are what calibration is for, but they must stay linear."""
# Short legs cannot wind up into a wrong minimum, so they lead the way. Each has its metres per radian.
_STAGES = ((3.0, 1.0), (20.0, 1.0), (_LONGEST_LEG, 0.1))
# A slight pull towards the given values, in metres per unit, settles whatever the path leaves open.
_PULL = 0.003
_VAGUE = 0.05
# No truth is better than this, in metres per knot. It keeps a flawless recording from claiming certainty.
_FINEST = 2e-4
_WILD = 4.0
# No smaller error between two knots counts as a mishap: metres, radians.
_MISHAP = 0.05, 0.1
_BLOCKS = 24


class Fit(NamedTuple):
    geometry: DriveSettings
    sigmas: dict[Unknown, float]
    """Each fitted value has a sigma, which is relative, or in radians for the steering offset."""
    hidden: list[Unknown]
    """The path does not reveal these, so they keep their given values."""
    legs: list[Leg]
    """These are the legs that were fitted, cut to length and at mishaps."""
    mishaps: int
    """Moments that were left out, because the truth jumped or the wheels skidded."""


def fit_geometry(recordings: Sequence[Leg], geometry: DriveSettings) -> Fit:
    free = unknowns(geometry)
    hidden = list[Unknown]()
    shortest = [part for leg in recordings for part in leg.cut(_STAGES[0][0])]
    rough, _ = _solve(shortest, geometry, free, np.zeros(len(free)), 1.0)
    clean, mishaps = _without_mishaps(recordings, Drive(adjusted(geometry, free, rough)))
    legs = [part for leg in clean for part in leg.cut(_LONGEST_LEG)]
    while free:
        changes = np.zeros(len(free))
        for seconds, lever in _STAGES:
            parts = [part for leg in clean for part in leg.cut(seconds)]
            changes, jacobian = _solve(parts, geometry, free, changes, lever)
        fitted = adjusted(geometry, free, changes)
        sigmas = _sigmas(legs, Drive(fitted), jacobian, lever)
        if sigmas.max() < _VAGUE:
            return Fit(fitted, dict(zip(free, sigmas.tolist(), strict=True)), hidden, legs, mishaps)
        hidden.append(free.pop(int(sigmas.argmax())))
    return Fit(geometry, {}, hidden, legs, mishaps)


def _solve(
    legs: Sequence[Leg], geometry: DriveSettings, free: Sequence[Unknown], start: Array, lever: float
) -> tuple[Array, Array]:
    """The changes, and the weighted errors' Jacobian. Legs that fit far worse than the rest count less."""
    weights = np.ones(len(legs))

    def errors(changes: Array) -> list[Array]:
        drive = Drive(adjusted(geometry, free, changes))
        return [(leg.errors(drive) * (1.0, 1.0, lever)).ravel() for leg in legs]

    def residuals(changes: Array) -> Array:
        return np.concatenate([*map(np.multiply, errors(changes), weights), _PULL * changes])

    changes = start
    for _ in range(3):
        result = least_squares(residuals, changes, bounds=(-1.5, 1.5), x_scale=0.01, max_nfev=30)
        changes = result.x
        sizes = np.array([math.sqrt(np.mean(each**2)) for each in errors(result.x)])
        usual = max(float(np.median(sizes[sizes > 0.1 * sizes.mean()])) if sizes.any() else 0.0, _FINEST)
        renewed = np.minimum(1.0, _WILD * usual / np.maximum(sizes, _FINEST))
        if np.allclose(renewed, weights, atol=0.05):
            break
        weights = renewed
    return changes, result.jac


def _increments(leg: Leg, drive: Drive) -> Array:
    """The error that arose between each two knots, referred to the start, where such errors add up."""
    referred = levers(leg.places[0] - leg.places[1:]) @ leg.errors(drive)[:, :, None]
    return np.diff(referred[:, :, 0], axis=0, prepend=0.0)


def _without_mishaps(recordings: Sequence[Leg], drive: Drive) -> tuple[list[Leg], int]:
    """One skid would spoil all that follows it, so the recording is cut there."""
    errors = [
        np.array([leg.part(n, n + 1).errors(drive)[0] for n in range(len(leg.knots) - 1)])
        for leg in recordings
    ]
    sizes = [np.column_stack([np.hypot(each[:, 0], each[:, 1]), np.abs(each[:, 2])]) for each in errors]
    limits = np.maximum(_WILD * np.percentile(np.vstack(sizes), 97, axis=0), _MISHAP)
    legs = []
    mishaps = 0
    for leg, size in zip(recordings, sizes, strict=True):
        wild = np.flatnonzero((size > limits).any(axis=1)).tolist()
        ends = zip([0, *(n + 1 for n in wild)], [*wild, len(size)], strict=True)
        legs += [leg.part(first, last) for first, last in ends if last > first]
        mishaps += len(wild)
    return legs, mishaps


def _sigmas(legs: Sequence[Leg], drive: Drive, jacobian: Array, lever: float) -> Array:
    """A sandwich estimate. Errors along a leg are a random walk, so only its increments are independent."""
    count = jacobian.shape[1]
    # Within a block, the truth's own jitter cancels.
    block = min(max(sum(len(leg.knots) for leg in legs) // _BLOCKS, 1), 30)
    scatter = _PULL**4 * np.eye(count)
    row = 0
    for leg in legs:
        rows = jacobian[row : (row := row + 3 * (len(leg.knots) - 1))].reshape(-1, 3, count)
        carried = rows.transpose(0, 2, 1) * (1.0, 1.0, lever) @ levers(leg.places[1:] - leg.places[0])
        reach = np.cumsum(carried[::-1], axis=0)[::-1]
        pulls = (reach @ _increments(leg, drive)[:, :, None])[:, :, 0]
        pulls = np.add.reduceat(pulls, np.arange(0, len(pulls), block))
        scatter += pulls.T @ pulls + _FINEST**2 * np.einsum("kia,kja->ij", reach, reach)
    inverse = np.linalg.inv(jacobian.T @ jacobian)
    return np.sqrt(np.abs(np.diag(inverse @ scatter @ inverse)))
