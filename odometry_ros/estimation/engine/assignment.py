"""Which alternative of each measurement of one reading is the right one, judged jointly."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.records import UNKNOWN_ID
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.noise import student_t
from odometry_ros.estimation.noise.student_t import DISAGREES

_BEAM = 12
# In natural logarithms: how much less likely than the best an assignment may be, and how densely
# false sightings fall, per metre of range or per radian of bearing.
_UNLIKELY, _CLUTTER = 7.0, -2.0


class Assignment(NamedTuple):
    log_likelihood: float
    chosen: tuple[int, ...]
    """Indices of candidates: at most one for each sighting, and one for each landmark."""


class _Branch(NamedTuple):
    log_likelihood: float
    chosen: tuple[int, ...]
    errors: Array
    """Of all candidates, given the chosen ones."""
    covariance: Array


def assignments(
    innovation: Innovation, groups: Sequence[Sequence[int]], threshold: float
) -> list[Assignment]:
    """The likeliest few, by a beam search in which each choice sharpens the expectation of the rest.

    `groups` hold each measurement's candidates, as indices into the innovation's.
    """
    rows = innovation.rows
    landmarks = [each.target() for each in innovation.measurements]
    beam = [_Branch(0.0, (), innovation.errors, innovation.covariance)]
    groups = sorted((group for group in groups if group), key=len)
    for group in groups:
        identified = innovation.measurements[group[0]].subject() != UNKNOWN_ID
        options: list[tuple[float, _Branch, int | None]] = []
        for branch in beam:
            taken = () if identified else {landmarks[index] for index in branch.chosen}
            usable = [n for n in group if innovation.scores[n] <= threshold and landmarks[n] not in taken]
            gains = [(*_gain(branch, rows[index]), index) for index in usable]
            gains = [each for each in gains if identified or each[1] <= DISAGREES]
            options += [(branch.log_likelihood + gain, branch, index) for gain, _, index in gains]
            if not (identified and gains):
                options.append((branch.log_likelihood - _UNLIKELY * identified, branch, None))
        options.sort(key=lambda option: -option[0])
        beam = []
        for log_likelihood, (_, chosen, errors, covariance), index in options[:_BEAM]:
            if log_likelihood <= options[0][0] - _UNLIKELY:
                break
            if index is not None and group is not groups[-1]:
                own = rows[index]
                gain = covariance[:, own] @ np.linalg.inv(covariance[own, own])
                errors, covariance = errors - gain @ errors[own], covariance - gain @ covariance[own]
            beam.append(
                _Branch(log_likelihood, chosen if index is None else (*chosen, index), errors, covariance)
            )
    return [Assignment(branch.log_likelihood, tuple(sorted(branch.chosen))) for branch in beam]


def _gain(branch: _Branch, rows: slice) -> tuple[float, float]:
    """The logarithm of how much likelier this match is than clutter, and its score."""
    errors = branch.errors[rows].tolist()
    score, determinant = student_t.score_and_determinant(errors, branch.covariance[rows, rows].tolist())
    density = -0.5 * math.log(math.tau ** len(errors) * determinant) - student_t.cost(score, len(errors))
    return density - _CLUTTER * len(errors), score
