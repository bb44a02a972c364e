"""Find the systematic errors and the noise levels with which the localiser best predicts a recording.

Settings are compared by the likelihood of the same forecasts, and "clearly" means by two standard errors.
A value that the localiser has learned is taken if it differs clearly and the forecasts get no clearly worse.
Any other step of a noise level must make them clearly better. The work is bounded by counts and not by time,
so that the result is repeatable.
"""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.progress import Progress
from odometry_ros.core.settings import entries, load
from odometry_ros.estimation.calibration import (
    DOUBT_WHEN_SAVED,
    as_parameters,
    doubts_as_parameters,
)
from odometry_ros.estimation.findings import sentences
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.state import Belief, errors_of
from odometry_ros.offline.excerpt import Excerpt
from odometry_ros.offline.forecasts import ODOMETRY_LEVELS, SENSOR_LEVELS, Trial, trial

Values = dict[str, Any]

_LEAST_SECONDS = 30
_LEAST_QUESTIONS = 20
# The work of all trials together, as `Excerpt.work` counts it.
_BUDGET = 300_000
_MOST_TRIALS = 16
_FEWEST_TRIALS = 5
_CLEAR = 2.0
"""Standard errors."""
_NOTABLE = 1.25
_STEP = 1.6
# Sightings cannot reveal the errors that they share. So where errors persist, noise is chosen as if
# the squared errors were this much larger again.
_HIDDEN = 2.0
_INDEPENDENT = 0.5
# Levels that a recording seldom tells apart move together.
_GROUPS = (
    ("heading_noise", "turn_noise"),
    ("travel_noise",),
    ("swerve_noise",),
    ("range_noise", "range_noise_per_metre"),
    ("bearing_noise", "sideways_noise"),
    ("timing_noise",),
)


class Tuning(NamedTuple):
    present: Values
    """Every parameter that tuning may change, as it was given."""
    tuned: Values
    before: Trial
    after: Trial
    learned: list[str]


def tune(excerpt: Excerpt, settings: LocalizerSettings, progress: Progress) -> Tuning:
    if excerpt.moving < _LEAST_SECONDS:
        raise InputError(
            f"too short to tune on: the robot moves for {excerpt.moving:.0f} s; record at least "
            f"{_LEAST_SECONDS} s of driving, and better some minutes"
        )
    if len(excerpt.questions) < _LEAST_QUESTIONS:
        raise InputError(
            f"too few sightings to tune on: {excerpt.sightings} match the map, in {len(excerpt.questions)} "
            f"different seconds, and {_LEAST_QUESTIONS} are needed; check the map and initial_pose, "
            "or record more landmarks"
        )
    search = _Search(excerpt, {name: value for name, value, _ in entries(settings)})
    count = min(max(int(_BUDGET / excerpt.work), _FEWEST_TRIALS), _MOST_TRIALS)
    steps = search.steps()
    for _ in progress(range(count), count, "tuning"):
        next(steps, None)
    return search.result()


def clear_errors(belief: Belief) -> Belief:
    """Errors that do not clearly differ from their present values return to them, the least clear first.

    The others then shift to make up for that, since a scale and an offset can stand in for each other.
    """
    mean = belief.mean.copy()
    covariance = belief.covariance.copy()
    present = {index: prior.mean for _, index, prior in errors_of(belief.layout)}
    free = list(present)
    while free:
        scores = (mean[free] - [present[index] for index in free]) ** 2 / covariance.diagonal()[free]
        if scores.min() > _CLEAR**2:
            break
        index = free.pop(int(scores.argmin()))
        gain = covariance[:, index] / covariance[index, index]
        mean += gain * (present[index] - mean[index])
        covariance -= np.outer(gain, covariance[index])
    return Belief(mean, covariance, belief.layout)


class _Search:
    def __init__(self, excerpt: Excerpt, given: Values) -> None:
        self._excerpt = excerpt
        self._given = given
        self._values = given
        self._settings = load(LocalizerSettings, given)
        self._learned: list[str] = []

    def steps(self) -> Generator[bool, None, None]:
        """Yields after each trial. The most telling come first, since the budget may end at any."""
        self._before = self._best = trial(self._excerpt, self._given)
        if len({stamp for stamp, _, _ in self._before.forecasts}) < _LEAST_QUESTIONS:
            raise JobError(
                "the localiser found no pose, or soon lost it; check the map and sensor_pose, "
                "or give -p 'initial_pose:=[X, Y, YAW]'"
            )
        self._persistence = self._before.persistence
        yield True
        doubt = max(self._given["calibration_doubt"], 1.0)
        eager = {"self_calibration": True, "calibration_doubt": doubt, "calibration_sigmas": ()}
        learner = trial(self._excerpt, self._given | self._settled(self._before) | eager)
        yield True
        # The localiser's own learning is the evidence for these two, so forecasts need only not object.
        whole = learner.localizer.bank.belief
        learner.localizer.bank.restart(clear_errors(whole))
        if self._try(self._calibration(learner.localizer.bank.belief, whole), -_CLEAR):
            self._learned = sentences(learner.localizer)
        yield True
        yield self._try(self._settled(learner), -_CLEAR)
        for group in _GROUPS:
            # Errors that persist are easy to predict, so a sensor that has them seems better than it is.
            may_fall = group[0] in ODOMETRY_LEVELS or self._persistence < _INDEPENDENT
            for factor in (_STEP, 1 / _STEP) if may_fall else (_STEP,):
                moved = False
                while self._try({name: self._values[name] * factor for name in group}, _CLEAR):
                    moved = True
                    yield True
                yield False
                if moved:
                    break

    def result(self) -> Tuning:
        names = [
            "calibration_doubt",
            "calibration_sigmas",
            *as_parameters(self._best.localizer.bank.belief, self._settings),
            *ODOMETRY_LEVELS,
            *SENSOR_LEVELS,
        ]
        present, tuned = ({name: values[name] for name in names} for values in (self._given, self._values))
        return Tuning(present, tuned, self._before, self._best, self._learned)

    def _try(self, changes: Values, least_lead: float) -> bool:
        values = self._values | {
            name: float(f"{value:.3g}") if isinstance(value, float) else value
            for name, value in changes.items()
        }
        if values == self._values:
            return False
        rival = trial(self._excerpt, values)
        if won := rival.lead(self._best, 1 + _HIDDEN * self._persistence) > least_lead:
            self._values = values
            self._best = rival
        return won

    def _calibration(self, clear: Belief, whole: Belief) -> Values:
        values = as_parameters(clear, self._settings)
        changes = {name: value for name, value in values.items() if value != self._given[name]}
        if not changes or self._given["calibration_doubt"] <= DOUBT_WHEN_SAVED:
            return changes  # the sigmas would only raise a doubt that the user has lowered
        return changes | doubts_as_parameters(whole, self._settings)

    def _settled(self, run: Trial) -> Values:
        """The levels that moved notably. A fall is believed only where errors are independent."""
        return {
            name: level
            for name, level in run.levels.items()
            if level > self._given[name] * _NOTABLE
            or (level < self._given[name] / _NOTABLE and self._persistence < _INDEPENDENT)
        }
