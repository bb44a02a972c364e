"""Measurements against what a belief expects of them: all that a Kalman update needs."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import wrap_all
from odometry_ros.estimation.models.measurement import Batch, Measurement, batches
from odometry_ros.estimation.noise import student_t
from odometry_ros.estimation.state import POSE, Belief, Block, Layout

# Beyond three sigmas, each unit of a score adds so many times the persistent errors' variance to the noise.
_OUTLIER_COST = 1.5
_MOST_CACHED = 200


class _Sparsity:
    """This says which states some measurements read. A layout caches it, since the same ones come again."""

    def __init__(self, layout: Layout, blocks: Sequence[Sequence[Block]]) -> None:
        self._size = layout.size
        self.slices = [[layout.slices[block.name] for block in own] for own in blocks]
        """For each measurement, where each of its blocks is in the state."""
        self.columns = [layout.indices(own) for own in blocks]
        """For each measurement, the columns of H that it fills."""
        self._places: dict[tuple[int, ...], Array] = {}

    def places(self, row_counts: tuple[int, ...]) -> Array:
        """Return the flat indices in H of the derivatives, where each measurement has so many rows."""
        if row_counts not in self._places:
            rows: list[list[int]] = []
            for columns, count in zip(self.columns, row_counts, strict=True):
                rows += [columns] * count
            places = [row * self._size + column for row, columns in enumerate(rows) for column in columns]
            self._places[row_counts] = np.array(places, dtype=int)
        return self._places[row_counts]


class Innovation:
    """Its arrays have a row for each residual of each measurement."""

    def __init__(self, belief: Belief, measurements: Sequence[Measurement]) -> None:
        blocks = tuple([each.blocks() for each in measurements])
        if blocks not in belief.layout.cache:
            belief = belief.including(itertools.chain(*blocks))
            _remember(belief.layout, blocks, _Sparsity(belief.layout, blocks))
        self._sparsity: _Sparsity = belief.layout.cache[blocks]
        self._inverse: Array | None = None
        self.measurements = measurements
        self.belief = belief
        """The belief, with any block that it lacked."""
        self.errors, self.jacobian, self.variances, self.rows = self.linearised(belief.mean)
        """Measured minus expected, H, the diagonal of R, and the slice of rows of each measurement."""
        self.cross = belief.covariance.dot(self.jacobian.T)
        """P H'"""
        self.predicted = self.jacobian.dot(self.cross)
        """H P H'"""
        self.parts: list[tuple[list[float], list[list[float]]]] = []
        """Each measurement has its own errors and its own block of S."""
        self.scores: list[float] = []
        """A measurement's score is its errors' squared Mahalanobis length."""
        all_errors = self.errors.tolist()
        for rows in self.rows:
            errors = all_errors[rows]
            covariance = self.predicted[rows, rows].tolist()
            for axis, variance in enumerate(self.variances[rows]):
                covariance[axis][axis] += variance
            score, _ = student_t.score_and_determinant(errors, covariance)
            self.parts.append((errors, covariance))
            self.scores.append(score)

    @property
    def covariance(self) -> Array:
        """This is S = H P H' + R."""
        return self.with_noise(self.variances)

    def with_noise(self, variances: Any) -> Array:
        """Return H P H' with these variances added to its diagonal."""
        total: Array = self.predicted.copy()
        diagonal = total.ravel()[:: len(total) + 1]
        diagonal += variances
        return total

    def linearised(self, mean: Array) -> tuple[Array, Array, list[float], list[slice]]:
        """Return the errors at this state, H, the diagonal of R, and each measurement's slice of rows."""
        values = mean.tolist()
        pose = values[POSE]
        errors: list[float] = []
        variances = []
        derivatives: list[float] = []
        rows = []
        row_counts = []
        for measurement, slices in zip(self.measurements, self._sparsity.slices, strict=True):
            residuals = measurement.compare(pose, [values[part] for part in slices])
            rows.append(slice(len(errors), len(errors) + len(residuals)))
            row_counts.append(len(residuals))
            for error, variance, jacobian_row, angular in residuals:
                errors.append(math.remainder(error, math.tau) if angular and abs(error) > math.pi else error)
                variances.append(variance)
                derivatives += jacobian_row
        return np.array(errors), self._jacobian(derivatives, tuple(row_counts)), variances, rows

    def _jacobian(self, derivatives: list[float], row_counts: tuple[int, ...]) -> Array:
        """Spread the measurements' derivatives over the columns of the whole state."""
        places = self._sparsity.places(row_counts)
        if len(places) != len(derivatives):
            name = self.measurements[0].name
            wanted = len(self._sparsity.columns[0])
            raise ValueError(
                f"{name}: a Jacobian needs {wanted} entries: by x, y, yaw, and each block's states"
            )
        jacobian = np.zeros((sum(row_counts), self.belief.layout.size))
        jacobian.put(places, np.fromiter(derivatives, float, len(derivatives)))
        return jacobian

    @property
    def noise(self) -> Array:
        """This is the diagonal of R, raised for each measurement by how far off it is.

        A persistent error has heavy tails too. But its state is Gaussian, and would swallow an outlier
        that keeps coming, such as a landmark that has been moved. So such a measurement counts still less.
        """
        if not self.has_outliers:
            return self.student_noise
        excess: list[float] = []
        for score, rows in zip(self.scores, self.rows, strict=True):
            excess += [max(score - student_t.THREE_SIGMAS, 0.0)] * (rows.stop - rows.start)
        persistent = (self.jacobian**2).dot(self.belief.layout.fading)
        return np.asarray(self.student_noise + _OUTLIER_COST * persistent * excess)

    @property
    def has_outliers(self) -> bool:
        return max(self.scores) > student_t.THREE_SIGMAS

    @property
    def student_noise(self) -> Array:
        """This is the diagonal of R with which a Gaussian update acts as Student's t would."""
        noise = []
        for score, rows in zip(self.scores, self.rows, strict=True):
            factor = student_t.inflation(score, rows.stop - rows.start)
            for variance in self.variances[rows]:
                noise.append(variance * factor)
        return np.array(noise)

    @property
    def inverse(self) -> Array:
        """This is the inverse of S, with the raised noise."""
        if self._inverse is None:
            self._inverse = _inverted(self.with_noise(self.noise))
        return self._inverse

    def errors_at(self, states: Array) -> Array:
        """Return the errors at each row of states. Each angle is the one nearest to what H predicts."""
        errors = self.errors - (states - self.belief.mean).dot(self.jacobian.T)
        for batch, columns, first_rows in self._batches:
            residuals = batch.compare(states[:, columns].transpose(1, 0, 2))
            for axis, residual in enumerate(residuals):
                rows = first_rows + axis
                miss = residual.error - errors[:, rows]
                errors[:, rows] += wrap_all(miss) if residual.angular else miss
        return errors

    @functools.cached_property
    def _batches(self) -> list[tuple[Batch, Array, Array]]:
        """Each batch comes with the columns that its members read, and with their first rows."""
        found = []
        for batch in batches(self.measurements):
            columns = np.array([self._sparsity.columns[index] for index in batch.members]).T
            first_rows = np.array([self.rows[index].start for index in batch.members])
            found.append((batch, columns, first_rows))
        return found


def _inverted(matrix: Array) -> Array:
    """Invert a matrix. One sighting gives two rows, for which the closed form is much quicker than LAPACK."""
    if len(matrix) != 2:
        return np.linalg.inv(matrix)
    (a, b), (c, d) = matrix.tolist()
    determinant = a * d - b * c
    return np.array([[d / determinant, -b / determinant], [-c / determinant, a / determinant]])


def with_solved_block(belief: Belief, measurement: Measurement) -> Belief:
    """Add the measurement's last block to the state for good, as EKF-SLAM adds a landmark.

    The measurement, h(state, block) + noise, is solved for the block, which inherits both uncertainties.
    """
    *others, block = measurement.blocks()
    lasting = dataclasses.replace(block, temporary=False)
    innovation = Innovation(belief.including([*others, lasting]), [measurement])
    mean, covariance, layout = innovation.belief
    own = layout.slices[block.name]
    by_measurement = np.linalg.inv(innovation.jacobian[:, own])
    covariance = covariance.copy()
    covariance[own] = -by_measurement @ innovation.cross.T
    covariance[:, own] = covariance[own].T
    covariance[own, own] = by_measurement @ innovation.covariance @ by_measurement.T
    return Belief(mean, covariance, layout).pruned({each.name for each in others})


def _remember(layout: Layout, key: object, value: Any) -> None:
    if len(layout.cache) > _MOST_CACHED:
        layout.cache.clear()
    layout.cache[key] = value
