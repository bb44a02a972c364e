"""Lay one set of points on another, part by part, with no help from a pose.

This is orthogonal Procrustes, iteratively reweighted with Cauchy weights, so a few wrong points do no harm.
"""

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.sample import Sample, squared

WIDTHS = 5.0, 2.0, 1.0, 1.0
"""The width of the weights in each round, in ordinary misses. It starts wide, so a poor start can recover."""
TINY = 1e-12


def fit_points(
    sample: Sample, seen: Array, targets: Array, sigmas: Array, trust: Array
) -> tuple[Array, Array]:
    """Return the gap from each target to its point, and the turn from the targets' frame to the points'."""
    precision = sigmas**-2
    weights = trust
    for width in (*WIDTHS, None):
        shares = shares_of(sample, weights * precision)
        seen = centred(sample, seen, shares)
        targets = centred(sample, targets, shares)
        moment = sample.sums(shares * seen * targets.conj()) + TINY**2
        turn = (moment / np.abs(moment))[:, sample.part]
        gaps = seen - targets * turn
        if width:
            weights = trust / (width**2 + squared(gaps) * precision)
    return gaps, turn


def shares_of(sample: Sample, weights: Array) -> Array:
    return np.asarray(weights / sample.sums(weights)[..., sample.part])


def centred(sample: Sample, values: Array, shares: Array) -> Array:
    return np.asarray(values - sample.sums(values * shares)[..., sample.part])
