"""Fit ranges alone, or bearings alone, rigidly to the map: the best of a few headings, then Gauss-Newton."""

from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.rigid_fit import TINY, WIDTHS, centred, shares_of
from odometry_ros.estimation.diagnosis.sample import Sample, squared

_HEADINGS = np.exp(2j * np.pi * np.arange(12) / 12)[:, None, None]


class Rays(NamedTuple):
    """Sightings in the odometry's frame."""

    origins: Array
    directions: Array
    ranges: Array
    sigmas: Array
    """The length of an ordinary miss."""

    @property
    def ends(self) -> Array:
        return np.asarray(self.origins + self.ranges * self.directions)


def fit_lines(
    sample: Sample, rays: Rays, targets: Array, trust: Array, noise: float, ranged: bool
) -> tuple[Array, Array]:
    """Return the misses, and the least move of each landmark that would mend its sighting."""
    part = sample.part
    shares = shares_of(sample, trust)
    targets = centred(sample, targets, shares)
    rays = rays._replace(origins=centred(sample, rays.origins, shares))
    shifts = _shifts(sample, rays, _HEADINGS * targets - rays.origins, shares, ranged)
    errors, _, _ = _errors(rays, _HEADINGS * targets + shifts[..., part] - rays.origins, noise, ranged)
    costs = np.log1p(np.minimum(errors**2, sample.worst**2) / WIDTHS[0] ** 2)
    best = sample.sums(trust * costs).argmin(axis=0)
    turn = _HEADINGS.ravel()[best]
    shift = np.take_along_axis(shifts, best[None], axis=0)[0]
    for width in (sample.worst, *WIDTHS, None):
        arms = turn[:, part] * targets
        errors, slopes, units = _errors(rays, arms + shift[:, part] - rays.origins, noise, ranged)
        if width:
            x, y, angle = _step(sample, errors, slopes, arms, weights=trust / (width**2 + errors**2))
            turn = turn * np.exp(-1j * angle)
            shift = shift - x - 1j * y
    return errors, -errors * units * turn[:, part].conj()


def _step(sample: Sample, errors: Array, slopes: Array, arms: Array, weights: Array) -> Array:
    jacobian = np.array([slopes.real, slopes.imag, (slopes * arms.conj()).imag])
    weighted = jacobian * weights
    normal = np.moveaxis(sample.sums(weighted[:, None] * jacobian), (0, 1), (2, 3))
    gradient = np.moveaxis(sample.sums(weighted * errors), 0, 2)[..., None]
    damping = np.eye(3) * (1e-3 * normal + 1e-6 * normal[..., :1, :1] + TINY)
    return np.moveaxis(np.linalg.solve(normal + damping, gradient)[..., 0], 2, 0)


def _errors(rays: Rays, expected: Array, noise: float, ranged: bool) -> tuple[Array, Array, Array]:
    """Return expected less measured, its gradient by the landmark's place, and the move that adds 1 to it."""
    lengths = np.abs(expected) + TINY
    along = expected / lengths
    if ranged:
        return (lengths - rays.ranges) / rays.sigmas, along / rays.sigmas, along * rays.sigmas
    return (
        np.angle(expected * rays.directions.conj()) / noise,
        1j * along / lengths / noise,
        1j * expected * noise,
    )


def _shifts(sample: Sample, rays: Rays, expected: Array, shares: Array, ranged: bool) -> Array:
    """For a known heading, each sighting gives a linear equation for the shift: normal · shift = value."""
    excess = rays.ranges**2 - squared(expected)
    if ranged:
        normals = 2 * expected
        values = centred(sample, excess, shares)
    else:
        normals = 1j * rays.directions
        values = -(expected * normals.conj()).real
    size = sample.sums(shares * squared(normals)) * 1.001 + TINY
    skew = sample.sums(shares * normals**2)
    pull = sample.sums(shares * normals * values)
    shifts: Array = 2 * (size * pull - skew * pull.conj()) / (size**2 - squared(skew))
    if ranged:  # landmarks in one line leave open how far from that line the robot is
        across = 1j * np.exp(0.5j * np.angle(skew))
        side = (shifts * across.conj()).real
        lacking = sample.sums(shares * excess) - squared(shifts)
        shifts = shifts + across * (np.copysign(np.sqrt(np.maximum(side**2 + lacking, 0)), side) - side)
    return shifts
