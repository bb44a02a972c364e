"""The least-squares problem of a first fix: one pose, against measurements that odometry ties to it."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.models.measurement import Batch, batches
from odometry_ros.estimation.sensor import TrailPoint
from odometry_ros.estimation.state import POSE, Belief

# Errors that last longer than this, in seconds, are the same in all measurements of a search.
_STEADY = 30.0


class _Part(NamedTuple):
    """This is one batch of measurements. Its arrays go by state, start and member."""

    batch: Batch
    states: Array
    """The states that the members read. Their poses are relative to the unknown pose."""
    variances: Array
    """The variances of those states, as far as they count as noise."""
    by_shared: Array
    """The states' derivatives by the shared errors. These go by state, member and shared error."""


class PoseProblem:
    """Its unknowns are the pose, and then any shared errors, in units of their standard deviations."""

    def __init__(self, observations: Sequence[TrailPoint], belief: Belief, solve_errors: bool) -> None:
        """Unless `solve_errors`, the errors that measurements share count as noise in each of them."""
        measurements = [each.measurement for each in observations]
        blocks = {block.name: block for each in measurements for block in each.blocks()}.values()
        belief = belief.afresh().including(blocks)
        steady = [b for b in blocks if b.is_calibration or _STEADY < b.correlation_time[0] < math.inf]
        shared = np.array(belief.layout.indices(steady if solve_errors else ())[POSE.stop :], dtype=int)
        state_variances = belief.covariance.diagonal().copy()
        shared_sigmas = np.sqrt(np.abs(state_variances[shared]))
        state_variances[shared] = 0.0
        self._parts = []
        owners = []
        for batch in batches(measurements):
            own = [observations[index] for index in batch.members]
            columns = np.array([belief.layout.indices(each.measurement.blocks()) for each in own]).T
            states = belief.mean[columns]
            states[POSE] = np.transpose([each.base for each in own])
            variances = state_variances[columns]
            variances[POSE] = np.transpose([(each.slip, each.slip, each.swing) for each in own]) ** 2
            by_shared = np.where(columns[..., None] == shared, shared_sigmas, 0.0)
            self._parts.append(_Part(batch, states[:, None], variances[:, None], by_shared))
            owners += batch.members * len(batch.compare(states))
        self.owners = np.array(owners)
        """This tells which observation each row of errors belongs to."""
        self.targets = [measurements[owner].target() for owner in owners]
        """For each row of errors, what it is compared with."""
        self.prior = np.diag([1e-6] * POSE.stop + [1.0] * len(shared))
        """The information that the unknowns are zero."""
        self._rows_to_observations = np.eye(len(observations))[owners]
        self.weights = _weights(observations)

    def linearise(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """Return the errors in sigmas, their Jacobian, and each observation's score, by row of unknowns.

        The sigmas allow for the odometry since the measurement, and for what is unknown of the sensor.
        """
        rows = [axis for part in self._parts for axis in _whitened_rows(part, unknowns)]
        table = np.concatenate(rows, axis=1)
        errors = table[:, :, 0]
        jacobian = table[:, :, 1:]
        return errors, jacobian, errors**2 @ self._rows_to_observations


def _weights(observations: Sequence[TrailPoint]) -> Array:
    """Measurements of one subject from one place share their errors, so together they count once."""
    cell = 0.3  # metres
    views = [
        (each.measurement.subject(), round(each.base.x / cell), round(each.base.y / cell))
        for each in observations
    ]
    counts = Counter(views)
    return np.array([1 / counts[view] for view in views])


def _whitened_rows(part: _Part, unknowns: Array) -> Array:
    """Return the error, and then its derivatives by the unknowns, for each residual, start and member."""
    x, y, yaw = unknowns.T[POSE, :, None]
    shared = unknowns.T[POSE.stop :]
    base_x, base_y, base_yaw = part.states[POSE]
    arms = np.exp(1j * yaw) * (base_x + 1j * base_y)
    states = part.states + (part.by_shared @ shared).transpose(0, 2, 1)
    states[POSE] = x + arms.real, y + arms.imag, yaw + base_yaw

    errors, variances, jacobians = part.batch.linearise(states)
    sigmas = np.sqrt(variances + (jacobians * jacobians * part.variances).sum(axis=1))
    by_x, by_y, by_base_yaw = jacobians[:, POSE].transpose(1, 0, 2, 3)
    by_yaw = by_base_yaw + by_y * arms.real - by_x * arms.imag
    # The chain rule sums over the states. The result goes by shared error, residual, start and member.
    by_shared = (jacobians.transpose(0, 3, 2, 1) @ part.by_shared.transpose(1, 0, 2)).transpose(3, 0, 2, 1)
    table = np.array([errors, by_x, by_y, by_yaw, *by_shared])
    return np.asarray(table / sigmas).transpose(1, 2, 3, 0)
