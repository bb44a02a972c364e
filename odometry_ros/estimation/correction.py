"""The extended Kalman filter's update, with outliers down-weighted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.estimation.belief import Array, Belief
from odometry_ros.estimation.sensor import Comparison, SensorSettings, View, Viewpoint, variances
from odometry_ros.geometry import wrap
from odometry_ros.records import Landmark, Sighting

# A sighting with this score counts half. Heavy tails, as of Student's t with 5 degrees of freedom.
_HALF_WEIGHT = 5.0


class Match(NamedTuple):
    sighting: Sighting
    landmark: Landmark
    repetition: float = 1.0
    """How many sightings like this one make one independent measurement."""


class Fit(NamedTuple):
    range_error: float
    bearing_error: float
    score: float


def correct(
    belief: Belief, matches: Sequence[Match], view: View, settings: SensorSettings
) -> tuple[Belief, list[Fit]]:
    """Fuse those matches whose score is within the outlier threshold. Every match gets its fit."""
    comparisons, jacobian = _linearise(belief, matches, view)
    cross = belief.covariance @ jacobian.T
    predicted = jacobian @ cross
    blocks = predicted.tolist()
    fits: list[Fit] = []
    kept: list[int] = []
    noise: list[float] = []
    for index, (match, comparison) in enumerate(zip(matches, comparisons, strict=True)):
        a, b, row = comparison.range_error, comparison.bearing_error, 2 * index
        r = max(math.hypot(*comparison.toward), 1e-3)
        range_variance, bearing_variance = variances(match.sighting, r, view, settings)
        range_variance += match.landmark.sigma**2
        bearing_variance += (match.landmark.sigma / r) ** 2
        aa, ab = blocks[row][row] + range_variance, blocks[row][row + 1]
        bb = blocks[row + 1][row + 1] + bearing_variance
        score = (a * a * bb - 2 * a * b * ab + b * b * aa) / (aa * bb - ab * ab)
        fits.append(Fit(a, b, score))
        if score <= settings.outlier_threshold:
            weight = match.repetition * (1 + score / _HALF_WEIGHT)
            kept += row, row + 1
            noise += range_variance * weight, bearing_variance * weight
    if not kept:
        return belief, fits
    errors = np.array([error for fit in fits for error in fit[:2]])
    if len(kept) < len(errors):
        errors, cross, predicted = errors[kept], cross[:, kept], predicted[np.ix_(kept, kept)]
    gain = cross @ np.linalg.inv(predicted + np.diag(noise))
    mean = belief.mean + gain @ errors
    mean[2] = wrap(mean[2])
    covariance = belief.covariance - gain @ cross.T
    return Belief(mean, (covariance + covariance.T) / 2), fits


def _linearise(belief: Belief, matches: Sequence[Match], view: View) -> tuple[list[Comparison], Array]:
    viewpoint = Viewpoint(belief.pose, belief.sensor_errors, view)
    comparisons = [viewpoint.compare(m.sighting, m.landmark.x, m.landmark.y) for m in matches]
    return comparisons, np.array([row for c in comparisons for row in (c.range_row, c.bearing_row)])
