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

_BEAM_WIDTH = 12
# An assignment is dropped when its log-likelihood is this far below the best one's.
_UNLIKELY = 7.0
# This is the logarithm of how densely false sightings fall, per metre of range or per radian of bearing.
_LOG_CLUTTER_DENSITY = -2.0


class Assignment(NamedTuple):
    log_likelihood: float
    chosen: tuple[int, ...]
    """Indices of candidates: at most one for each sighting, and one for each landmark."""


class _Branch(NamedTuple):
    log_likelihood: float
    chosen: tuple[int, ...]
    errors: Array
    """The errors of all candidates, given the chosen ones."""
    covariance: Array


class _Extension(NamedTuple):
    """This is a branch with one more choice: a candidate's index, or None for no match."""

    log_likelihood: float
    branch: _Branch
    candidate: int | None


def assignments(
    innovation: Innovation, groups: Sequence[Sequence[int]], threshold: float
) -> list[Assignment]:
    """Return the likeliest few, by a beam search in which each choice sharpens the expectation of the rest.

    `groups` hold each measurement's candidates, as indices into the innovation's.
    """
    beam = [_Branch(0.0, (), innovation.errors, innovation.covariance)]
    groups = sorted((group for group in groups if group), key=len)
    for group in groups:
        has_id = innovation.measurements[group[0]].subject() != UNKNOWN_ID
        gated = [index for index in group if innovation.scores[index] <= threshold]
        extend = _extensions_with_id if has_id else _extensions_without_id
        extensions = [each for branch in beam for each in extend(branch, gated, innovation)]
        extensions.sort(key=lambda each: -each.log_likelihood)
        least = extensions[0].log_likelihood - _UNLIKELY
        beam = [
            _extended(each, innovation, is_last=group is groups[-1])
            for each in extensions[:_BEAM_WIDTH]
            if each.log_likelihood > least
        ]
    return [Assignment(branch.log_likelihood, tuple(sorted(branch.chosen))) for branch in beam]


def _extensions_with_id(branch: _Branch, candidates: list[int], innovation: Innovation) -> list[_Extension]:
    """A measurement with an id goes unmatched only if it is outside the gate, and that is unlikely."""
    if not candidates:
        return [_Extension(branch.log_likelihood - _UNLIKELY, branch, None)]
    extensions = []
    for index in candidates:
        log_ratio, _ = _against_clutter(branch, innovation.rows[index])
        extensions.append(_Extension(branch.log_likelihood + log_ratio, branch, index))
    return extensions


def _extensions_without_id(
    branch: _Branch, candidates: list[int], innovation: Innovation
) -> list[_Extension]:
    """A measurement with no id may show any landmark that is not yet taken, or be clutter."""
    taken = {innovation.measurements[index].target() for index in branch.chosen}
    extensions = []
    for index in candidates:
        if innovation.measurements[index].target() in taken:
            continue
        log_ratio, score = _against_clutter(branch, innovation.rows[index])
        if score <= DISAGREES:
            extensions.append(_Extension(branch.log_likelihood + log_ratio, branch, index))
    extensions.append(_Extension(branch.log_likelihood, branch, None))
    return extensions


def _extended(extension: _Extension, innovation: Innovation, is_last: bool) -> _Branch:
    """Make the choice, and condition the errors on it if further choices follow."""
    log_likelihood, branch, candidate = extension
    errors = branch.errors
    covariance = branch.covariance
    if candidate is None:
        return _Branch(log_likelihood, branch.chosen, errors, covariance)
    if not is_last:
        own = innovation.rows[candidate]
        gain = covariance[:, own] @ np.linalg.inv(covariance[own, own])
        errors = errors - gain @ errors[own]
        covariance = covariance - gain @ covariance[own]
    return _Branch(log_likelihood, (*branch.chosen, candidate), errors, covariance)


def _against_clutter(branch: _Branch, rows: slice) -> tuple[float, float]:
    """Return the logarithm of how much likelier this match is than clutter, and its score."""
    errors = branch.errors[rows].tolist()
    axes = len(errors)
    score, determinant = student_t.score_and_determinant(errors, branch.covariance[rows, rows].tolist())
    log_density = -0.5 * math.log(math.tau**axes * determinant) - student_t.cost(score, axes)
    return log_density - _LOG_CLUTTER_DENSITY * axes, score
