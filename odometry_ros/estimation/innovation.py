"""Measurements against what a belief expects of them: all that a Kalman update needs."""

import dataclasses
import functools
import itertools
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.core.geometry import wrap_all
from odometry_ros.estimation.models.measurement import Batch, Measurement, batches
from odometry_ros.estimation.noise import student_t
from odometry_ros.estimation.state import POSE, Array, Belief, Layout

# Beyond three sigmas, each unit of a score adds so many times the persistent errors' variance to the noise.
_OUTLIER_COST = 1.5
_MOST_CACHED = 200
_BLOCKS = operator.methodcaller("blocks")


class Innovation:
    """Its arrays have a row for each residual of each measurement."""

    _inverse: Array | None = None

    def __init__(self, belief: Belief, measurements: Sequence[Measurement]) -> None:
        self.measurements, self._blocks = measurements, tuple(map(_BLOCKS, measurements))
        if (pickers := belief.layout.cache.get(self._blocks)) is None:
            belief = belief.including(itertools.chain(*self._blocks))
            slices = belief.layout.slices
            pickers = [
                operator.itemgetter(POSE, POSE, *(slices[b.name] for b in own)) for own in self._blocks
            ]
            _remember(belief.layout, self._blocks, pickers)
        self._pickers, self.belief = pickers, belief
        """The belief, with any block that it lacked."""
        self.errors, self.jacobian, self.variances, self.rows = self.linearised(belief.mean)
        """Measured minus expected, H, the diagonal of R, and the slice of rows of each measurement."""
        self.cross = belief.covariance.dot(self.jacobian.T)
        """P H'"""
        self.predicted = self.jacobian.dot(self.cross)
        """H P H'"""
        self.covariance = self.with_noise(self.variances)
        """S = H P H' + R"""
        self.parts: list[tuple[list[float], list[list[float]]]] = []
        """For each measurement, its own errors and its own block of S."""
        self.scores: list[float] = []
        """For each measurement, its errors' squared Mahalanobis length."""
        errors = self.errors.tolist()
        for rows in self.rows:
            self.parts.append(part := (errors[rows], self.covariance[rows, rows].tolist()))
            self.scores.append(student_t.score_and_determinant(*part)[0])

    def with_noise(self, variances: Any) -> Array:
        total: Array = self.predicted.copy()
        total.ravel()[:: len(total) + 1] += variances
        return total

    def linearised(self, mean: Array) -> tuple[Array, Array, list[float], list[slice]]:
        values, layout, variances, rows, counts = mean.tolist(), self.belief.layout, [], [], []
        errors: list[float] = []
        entries: list[float] = []
        for measurement, pick in zip(self.measurements, self._pickers, strict=True):
            parts, start = pick(values), len(errors)
            for error, variance, derivatives, angular in measurement.compare(parts[0], parts[2:]):
                errors.append(math.remainder(error, math.tau) if angular and abs(error) > math.pi else error)
                variances.append(variance)
                entries += derivatives
            rows.append(slice(start, len(errors)))
            counts.append(len(errors) - start)
        if (places := layout.cache.get(key := (self._blocks, *counts))) is None:
            size, columns = layout.size, [*map(layout.indices, self._blocks)]
            places = np.array(
                [
                    row * size + n
                    for own, part in zip(columns, rows, strict=True)
                    for row in range(part.start, part.stop)
                    for n in own
                ],
                dtype=int,
            )
            if len(places) != len(entries):
                name, wanted = self.measurements[0].name, len(columns[0])
                raise ValueError(
                    f"{name}: a Jacobian needs {wanted} entries: by x, y, yaw, and each block's states"
                )
            layout.cache[key] = places
        jacobian = np.zeros((len(errors), layout.size))
        jacobian.put(places, np.fromiter(entries, float, len(entries)))
        return np.array(errors), jacobian, variances, rows

    @property
    def noise(self) -> Array:
        """The diagonal of R, raised for each measurement by how far off it is.

        A persistent error has heavy tails too. But its state is Gaussian, and would swallow an outlier
        that keeps coming, such as a landmark that has been moved. So such a measurement counts still less.
        """
        if not self.has_outliers:
            return self.student_noise
        beyond = [
            max(s - student_t.THREE_SIGMAS, 0.0)
            for s, (errors, _) in zip(self.scores, self.parts, strict=True)
            for _ in errors
        ]
        return np.asarray(
            self.student_noise + _OUTLIER_COST * (self.jacobian**2).dot(self.belief.layout.fading) * beyond
        )

    @property
    def has_outliers(self) -> bool:
        return max(self.scores) > student_t.THREE_SIGMAS

    @property
    def student_noise(self) -> Array:
        factors: list[float] = []
        for score, (errors, _) in zip(self.scores, self.parts, strict=True):
            factors += [student_t.inflation(score, len(errors))] * len(errors)
        return np.array([*map(operator.mul, self.variances, factors)])

    @property
    def inverse(self) -> Array:
        """Of S, with the raised noise."""
        if self._inverse is None:
            self._inverse = np.linalg.inv(self.with_noise(self.noise))
        return self._inverse

    def errors_at(self, states: Array) -> Array:
        """For many states, one in each row. Angles have no seam: each is the one nearest to what H says."""
        errors = self.errors - (states - self.belief.mean).dot(self.jacobian.T)
        for batch, columns, first_rows in self._batches:
            for axis, (error, _, _, angular) in enumerate(
                batch.compare(states[:, columns].transpose(1, 0, 2))
            ):
                miss = error - errors[:, first_rows + axis]
                errors[:, first_rows + axis] += wrap_all(miss) if angular else miss
        return errors

    @functools.cached_property
    def _batches(self) -> list[tuple[Batch, Array, Array]]:
        return [
            (
                batch,
                np.array([self.belief.layout.indices(self._blocks[index]) for index in batch.members]).T,
                np.array([self.rows[index].start for index in batch.members]),
            )
            for batch in batches(self.measurements)
        ]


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
