"""Fit wheel_noise and slip_noise, so that the odometry's ellipses hold its errors."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from odometry_ros.calibration.legs import Array, Leg
from odometry_ros.core.geometry import CHI2_95
from odometry_ros.wheels.dead_reckoning import AT_START
from odometry_ros.wheels.kinematics import Drive

_FINEST = 1e-4


def fit_noise(legs: Sequence[Leg], drive: Drive, fitted: int) -> tuple[float, float]:
    """Their ratio is the likeliest. Their size puts 95% of the errors inside the ellipse, with a margin.

    `fitted` unknowns were fitted to these very legs, and hide much of the noise where legs are few.
    """
    errors, spreads = _compared(legs, drive)

    def cost(logs: Array) -> float:
        covariances = _covariances(spreads, np.exp(logs))
        misfit = 8 * np.log1p(_scores(errors, covariances) / 5)
        return float(np.mean(np.linalg.slogdet(covariances)[1] + misfit))

    bounds = [(np.log(_FINEST), 0.0)] * 2
    noise = np.exp(minimize(cost, np.log([0.003, 0.003]), method="Nelder-Mead", bounds=bounds).x)
    scores = _scores(errors[:, :2], _covariances(spreads, noise)[:, :2, :2])
    margin = np.sqrt(1 + 2 * fitted / len(legs))
    wheel, slip = (noise * margin * max(1.0, np.sqrt(np.percentile(scores, 95) / CHI2_95[2]))).tolist()
    return wheel, slip


def share_inside(legs: Sequence[Leg], drive: Drive, noise: Sequence[float]) -> float:
    """Return the share of the true positions that lie within the 95% ellipse."""
    errors, spreads = _compared(legs, drive)
    scores = _scores(errors[:, :2], _covariances(spreads, np.array(noise))[:, :2, :2])
    return float(np.mean(scores <= CHI2_95[2]))


def _compared(legs: Sequence[Leg], drive: Drive) -> tuple[Array, Array]:
    errors = np.vstack([leg.errors(drive) for leg in legs])
    return errors, np.concatenate([leg.spreads(drive) for leg in legs], 1)


def _covariances(spreads: Array, noise: Array) -> Array:
    return np.tensordot(noise**2, spreads, 1) + AT_START.rows()


def _scores(errors: Array, covariances: Array) -> Array:
    return np.sum(errors * np.linalg.solve(covariances, errors[:, :, None])[:, :, 0], axis=1)
