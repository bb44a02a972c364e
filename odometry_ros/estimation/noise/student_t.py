"""Real sensors have outliers, so their errors follow Student's t and not a Gaussian.

A score is an error's squared Mahalanobis length, and `axes` is the number of its components.

Further reading: "Student's t Kalman Smoother", arXiv:1001.3907.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

FREEDOM = 5.0
"""The degrees of freedom. Fewer mean heavier tails."""
DISAGREES = 25.0
"""The score, five sigmas, above which a measurement speaks against the pose."""
THREE_SIGMAS = 9.0
"""The score below which an error is no surprise."""


def score_and_determinant(
    errors: Sequence[float], covariance: Sequence[Sequence[float]]
) -> tuple[float, float]:
    """Return the score and the covariance's determinant. For one or two axes, numpy is ten times slower."""
    if len(errors) == 1:
        variance = covariance[0][0]
        return errors[0] ** 2 / variance, variance
    if len(errors) == 2:
        a, b = errors
        (aa, ab), (_, bb) = covariance
        determinant = aa * bb - ab * ab
        return (a * a * bb - 2 * a * b * ab + b * b * aa) / determinant, determinant
    score = np.dot(errors, np.linalg.solve(covariance, errors))
    return float(score), float(np.linalg.det(covariance))


def inflation(score: Any, axes: Any, freedom: float = FREEDOM) -> Any:
    """Return the factor on the noise with which a Gaussian update acts as Student's t would."""
    return (freedom + score) / (freedom + axes)


def cost(score: float, axes: int) -> float:
    """Return the negative logarithm of the density, less its value at zero."""
    return (FREEDOM + axes) / 2 * math.log1p(score / FREEDOM)


def surprise(score: Any, freedom: float = FREEDOM) -> Any:
    """Return how much larger the score of one axis is than expected.

    It is zero on average where the variance is right, and an outlier cannot make it large.
    """
    return (1 + 1 / freedom) * score / inflation(score, 1, freedom) - 1
