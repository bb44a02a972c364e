"""The terms of the least-squares problem, linearised by the models that the filters use."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Covariance, Pose, wrap_all
from odometry_ros.estimation.models import odometry
from odometry_ros.estimation.models.measurement import Batch
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep
from odometry_ros.estimation.smoothing.unknowns import SPAN, Unknowns
from odometry_ros.estimation.state import LEAST_VARIANCE, YAW


class Terms(NamedTuple):
    """Groups of whitened rows. A change of the unknowns lowers `errors` by `values` times that change."""

    errors: Array
    """The axes are the group and the row."""
    values: Array
    """The axes are the group, the row and the entry."""
    columns: Array
    """The axes are the group and the entry."""

    def matrix(self, unknowns: int) -> Any:
        from scipy.sparse import csr_matrix

        columns = np.broadcast_to(self.columns[:, None, :], self.values.shape).flatten()
        starts = np.arange(self.errors.size + 1) * self.values.shape[2]
        matrix = csr_matrix((self.values.flatten(), columns, starts), (self.errors.size, unknowns))
        matrix.eliminate_zeros()
        return matrix


def motion_terms(
    x: Array, unknowns: Unknowns, steps: MotionStep, slack: Array, range_scale: int | None
) -> Terms:
    """`steps` holds arrays. `range_scale` is that state's column, where the size of the map is unknown."""
    starts = unknowns.poses[:-1]
    ends = unknowns.poses[1:]
    read = np.hstack([starts, unknowns.columns[ODOMETRY.name][np.arange(len(starts)) // SPAN]])
    reached, jacobian, slip = odometry.linearised(x[read].T, steps)
    errors = _wrapped(x[ends] - np.transpose(reached))
    # The slip's covariance turns with the heading and the crab angle, so it is measured in a frame that does.
    # Otherwise a turn of the whole map would seem to change the cost, and the steps would not settle.
    x_errors, y_errors, _ = errors.T
    by_turn = np.column_stack([-y_errors, x_errors])
    for angle in YAW, odometry.CRAB:
        jacobian[:, :YAW, angle] += by_turn
    values = [jacobian, np.broadcast_to(-np.eye(3), slip.shape)]
    columns = [read, ends]
    if range_scale is not None:
        # A smaller world has smaller slips, so the map would shrink. Measured in the sensor's own
        # metres they stay the same, which leaves the scale to the priors.
        values.append((errors * (-1, -1, 0) / (1 + x[range_scale]))[:, :, None])
        columns.append(np.full((len(ends), 1), range_scale))
    covariances = slip + (slack + 1e-9)[:, None] * np.eye(3)
    return _whitened(errors, np.dstack(values), np.hstack(columns), covariances)


def measurement_terms(x: Array, batch: Batch, columns: Array) -> tuple[Terms, Array]:
    """Return the terms of a batch, and the sigmas by which the rows were divided."""
    errors, variances, jacobians = batch.linearise(x[columns].T)
    sigmas = np.sqrt(variances).T
    return Terms(errors.T / sigmas, jacobians.transpose(2, 0, 1) / sigmas[:, :, None], columns), sigmas


def prior_terms(x: Array, unknowns: Unknowns) -> Terms:
    values = np.column_stack([np.ones(len(unknowns.kept)), -unknowns.kept]) / unknowns.sigmas[:, None]
    errors = unknowns.means / unknowns.sigmas - (values * x[unknowns.pairs]).sum(axis=1)
    return Terms(errors[:, None], values[:, None], unknowns.pairs)


def given_pose_terms(x: Array, unknowns: Unknowns, given: Mapping[int, tuple[Pose, Covariance]]) -> Terms:
    columns = unknowns.poses[np.array(list(given), dtype=int)]
    errors = _wrapped(np.reshape([pose for pose, _ in given.values()], (-1, 3)) - x[columns])
    spreads = np.reshape(
        [spread.rows() for _, spread in given.values()], (-1, 3, 3)
    ) + LEAST_VARIANCE * np.eye(3)
    return _whitened(errors, np.tile(np.eye(3), (len(given), 1, 1)), columns, spreads)


def _whitened(errors: Array, values: Array, columns: Array, covariances: Array) -> Terms:
    roots = np.linalg.inv(np.linalg.cholesky(covariances))
    return Terms((roots @ errors[:, :, None])[:, :, 0], roots @ values, columns)


def _wrapped(errors: Array) -> Array:
    errors[:, YAW] = wrap_all(errors[:, YAW])
    return errors
