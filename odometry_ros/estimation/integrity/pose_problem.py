"""The least-squares problem of a first fix: one pose, against measurements that odometry ties to it."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from odometry_ros.estimation.models.measurement import batches
from odometry_ros.estimation.sensor import TrailPoint
from odometry_ros.estimation.state import POSE, Array, Belief

# Errors that last longer than this, in seconds, are the same in all measurements of a search.
_STEADY = 30.0


class PoseProblem:
    """Its unknowns are the pose, and then any shared errors, in units of their standard deviations."""

    def __init__(self, observations: Sequence[TrailPoint], belief: Belief, solve_errors: bool) -> None:
        """Unless `solve_errors`, the errors that measurements share count as noise in each of them."""
        measurements = [each.measurement for each in observations]
        blocks = {block.name: block for each in measurements for block in each.blocks()}.values()
        belief = belief.afresh().including(blocks)
        steady = [b for b in blocks if b.is_calibration or _STEADY < b.correlation_time[0] < math.inf]
        shared = np.array(belief.layout.indices(steady if solve_errors else ())[POSE.stop :], dtype=int)
        self._parts, owners, variances = [], [], belief.covariance.diagonal().copy()
        sigmas, variances[shared] = np.sqrt(np.abs(variances[shared])), 0.0
        for batch in batches(measurements):
            own = [observations[index] for index in batch.members]
            columns = np.array([belief.layout.indices(each.measurement.blocks()) for each in own]).T
            states, doubts = belief.mean[columns], variances[columns]
            states[POSE] = np.transpose([each.base for each in own])
            doubts[POSE] = np.transpose([(each.slip, each.slip, each.swing) for each in own]) ** 2
            self._parts.append(
                (batch, states[:, None], doubts[:, None], (columns[..., None] == shared) * sigmas)
            )
            owners += batch.members * len(batch.compare(states))
        self.owners = np.array(owners)
        """For each row of errors, its observation."""
        self.prior = np.diag([1e-6] * POSE.stop + [1.0] * len(shared))
        """The information that the unknowns are zero."""
        self._sum = np.eye(len(observations))[owners]
        # Looks at one subject from one place share their errors, so together they count once.
        views = [(m.subject(), round(base.x / 0.3), round(base.y / 0.3)) for m, base, _, _ in observations]
        counts = Counter(views)
        self.weights = np.array([1 / counts[view] for view in views])

    def linearise(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """For each row of unknowns: the errors in sigmas, their Jacobian, and each observation's score.

        The sigmas allow for the odometry since the measurement, and for what is unknown of the sensor.
        """
        (x, y, yaw), shared, rows = unknowns.T[POSE, :, None], unknowns.T[POSE.stop :], []
        for batch, relative, doubts, by_shared in self._parts:
            arms = np.exp(1j * yaw) * (relative[0] + 1j * relative[1])
            states = relative + (by_shared @ shared).transpose(0, 2, 1)
            states[POSE] = x + arms.real, y + arms.imag, yaw + relative[2]
            errors, variances, jacobians = batch.linearise(states)
            sigmas = np.sqrt(variances + (jacobians * jacobians * doubts).sum(axis=1))
            by_x, by_y, by_yaw = jacobians[:, POSE].transpose(1, 0, 2, 3)
            others = (jacobians.transpose(0, 3, 2, 1) @ by_shared.transpose(1, 0, 2)).transpose(3, 0, 2, 1)
            numbers = np.array([errors, by_x, by_y, by_yaw + by_y * arms.real - by_x * arms.imag, *others])
            rows += list((numbers / sigmas).transpose(1, 2, 3, 0))
        both = np.concatenate(rows, axis=1)
        return both[:, :, 0], both[:, :, 1:], both[:, :, 0] ** 2 @ self._sum
