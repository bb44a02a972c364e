"""Multiple hypothesis tracking: keep several ways of matching measurements until later ones decide.

Further reading: Jensfelt and Kristensen, "Active Global Localization for a Mobile Robot Using Multiple
Hypothesis Tracking", 2001.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Covariance, wrap_all
from odometry_ros.core.records import UNKNOWN_ID, Decision, Outcome
from odometry_ros.estimation.engine.assignment import assignments
from odometry_ros.estimation.engine.settings import EngineSettings
from odometry_ros.estimation.filters import FILTERS
from odometry_ros.estimation.filters.base import Filter
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.measurement import Measurement
from odometry_ros.estimation.models.odometry import MotionStep
from odometry_ros.estimation.sensor import Match
from odometry_ros.estimation.state import POSE, Belief, triangle

Alternatives = Callable[[Belief], list[list[Measurement]]]

# A hypothesis is dropped once its log-likelihood is this far below the best.
_HOPELESS = 10.0
_NO_RIVALS = Covariance()


class Hypothesis(NamedTuple):
    filter: Filter
    log_weight: float = 0.0
    """Its log-likelihood less that of the likeliest, which comes first."""


class Association(NamedTuple):
    branches: list[tuple[Hypothesis, Innovation | None]]
    """The likeliest comes first. Each has the innovation of the measurements that it accepts."""
    matches: list[Match]
    """The likeliest branch's match for each measurement."""

    @property
    def innovation(self) -> Innovation | None:
        return self.branches[0][1]

    def decisions(self, outcome: Outcome, gate: float) -> list[Decision]:
        """`outcome` is that of the measurements that fit."""
        decisions = []
        for measurement, errors, score in self.matches:
            if errors:
                decisions.append(
                    measurement.decision(Outcome.OUTLIER if score > gate else outcome, errors, score)
                )
            else:
                decisions.append(measurement.decision(Outcome.UNMATCHED))
        return decisions


class _Option(NamedTuple):
    """One way in which one hypothesis can match the measurements."""

    log_weight: float
    filter: Filter
    tried: Innovation
    """It holds all alternatives of all measurements."""
    groups: list[range]
    """Each measurement has the indices of its alternatives."""
    chosen: tuple[int, ...]


class HypothesisBank:
    """Its list of hypotheses is replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self, settings: EngineSettings, belief: Belief) -> None:
        self._most = settings.max_hypotheses
        self.hypotheses = [Hypothesis(FILTERS[settings.filter](belief))]

    @property
    def belief(self) -> Belief:
        """The belief of the likeliest hypothesis."""
        return self.hypotheses[0].filter.belief

    def restart(self, belief: Belief) -> None:
        self.hypotheses = [Hypothesis(self.hypotheses[0].filter.restarted(belief))]

    def revise(self, change: Callable[[Belief], Belief]) -> None:
        self.hypotheses = [
            Hypothesis(each.restarted(change(each.belief)), weight) for each, weight in self.hypotheses
        ]

    def predict(self, step: MotionStep) -> None:
        self.hypotheses = [Hypothesis(each.predicted(step), weight) for each, weight in self.hypotheses]

    def associate(
        self,
        measurements: Sequence[Measurement],
        gate: float = math.inf,
        alternatives: Alternatives | None = None,
    ) -> Association:
        """Match the measurements, and refuse those that score above the gate. Nothing changes yet."""
        if not measurements:
            return Association([(each, None) for each in self.hypotheses], [])
        if len(self.hypotheses) == 1 and not alternatives:
            tried = Innovation(self.belief, measurements)
            chosen = [index for index, score in enumerate(tried.scores) if score <= gate]
            return Association([(self.hypotheses[0], _accepted(self.belief, tried, chosen))], _matches(tried))
        options = []
        for hypothesis in self.hypotheses:
            found = alternatives(hypothesis.filter.belief) if alternatives else [[m] for m in measurements]
            options += _options(hypothesis, found, gate)
        options.sort(key=lambda option: -option.log_weight)
        best = options[0]
        branches = [
            (
                Hypothesis(option.filter, option.log_weight - best.log_weight),
                _accepted(option.filter.belief, option.tried, option.chosen),
            )
            for option in options[: self._most]
            if option.log_weight > best.log_weight - _HOPELESS
        ]
        return Association(branches, _chosen_matches(best, measurements))

    def update(self, association: Association) -> Belief:
        """Return what the likeliest branch now believes."""
        updated = [
            Hypothesis(_updated(each, innovation) if innovation else each, weight)
            for (each, weight), innovation in association.branches
        ]
        self.hypotheses = _merged(updated) if association.matches else updated
        return updated[0].filter.belief

    def ambiguity(self) -> Covariance:
        """Return what the rivals add to the likeliest hypothesis's covariance."""
        if len(self.hypotheses) == 1:
            return _NO_RIVALS
        offsets = _offsets(self.hypotheses)
        weights = np.exp([each.log_weight for each in self.hypotheses])
        return triangle(offsets.T * (weights / weights.sum()) @ offsets)


def _options(hypothesis: Hypothesis, alternatives: list[list[Measurement]], gate: float) -> list[_Option]:
    ends = itertools.accumulate(map(len, alternatives), initial=0)
    groups = [range(start, end) for start, end in itertools.pairwise(ends)]
    tried = Innovation(hypothesis.filter.belief, list(itertools.chain(*alternatives)))
    return [
        _Option(hypothesis.log_weight + gain, hypothesis.filter, tried, groups, chosen)
        for gain, chosen in assignments(tried, groups, gate)
    ]


def _matches(innovation: Innovation) -> list[Match]:
    rows = zip(innovation.measurements, innovation.parts, innovation.scores, strict=True)
    return [Match(measurement, errors, score) for measurement, (errors, _), score in rows]


def _chosen_matches(option: _Option, measurements: Sequence[Measurement]) -> list[Match]:
    """A measurement with an id has only one alternative, which is its match whether it fits or not."""
    tried = _matches(option.tried)
    matches = []
    for measurement, group in zip(measurements, option.groups, strict=True):
        chosen = [n for n in group if n in option.chosen or measurement.subject() != UNKNOWN_ID]
        nearest = min((tried[n].score for n in group), default=math.inf)
        matches.append(tried[chosen[0]] if chosen else Match(measurement, (), nearest))
    return matches


def _accepted(belief: Belief, tried: Innovation, chosen: Sequence[int]) -> Innovation | None:
    if not chosen:
        return None
    if len(chosen) == len(tried.measurements):
        return tried
    return Innovation(belief, [tried.measurements[index] for index in chosen])


def _updated(before: Filter, innovation: Innovation) -> Filter:
    """Whenever blocks join the state, those that have served their time leave it."""
    if innovation.belief is before.belief:
        return before.updated(innovation)
    after = before.restarted(innovation.belief).updated(innovation)
    in_use = {block.name for each in innovation.measurements for block in each.blocks()}
    return after.restarted(after.belief.pruned(in_use))


def _merged(hypotheses: list[Hypothesis]) -> list[Hypothesis]:
    """A hypothesis takes over the weight of those that have come within one sigma of it."""
    if len(hypotheses) == 1:
        return hypotheses
    distinct = []
    while hypotheses:
        first = hypotheses[0].filter
        offsets = _offsets(hypotheses)
        scores = (offsets * np.linalg.solve(first.belief.covariance[POSE, POSE], offsets.T).T).sum(axis=1)
        apart = scores > 1
        weight = np.logaddexp.reduce([each.log_weight for each in itertools.compress(hypotheses, ~apart)])
        distinct.append(Hypothesis(first, float(weight)))
        hypotheses = list(itertools.compress(hypotheses, apart))
    distinct.sort(key=lambda each: -each.log_weight)
    return [Hypothesis(each, weight - distinct[0].log_weight) for each, weight in distinct]


def _offsets(hypotheses: Sequence[Hypothesis]) -> Array:
    """Return the offset of each pose from the first."""
    poses = np.array([each.filter.belief.mean[POSE] for each in hypotheses])
    offsets: Array = poses - poses[0]
    offsets[:, 2] = wrap_all(offsets[:, 2])
    return offsets
