"""The one list of a run's problems, and what they mean for each sensor."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from odometry_ros.core.problems import Effect, Episode, Problem
from odometry_ros.core.records import SECOND, SensorId

# A guess that is withdrawn sooner than this was no problem.
_BRIEF = 40 * SECOND
_MOST_PAST = 50
# Mistakes of the whole set-up keep the order that the diagnosis gave them.
_GRAVITY = {effect: rank for rank, effect in enumerate(Effect)} | {Effect.SCALED: 0}
_OF_WHOLE_SET_UP = Effect.CONTRADICTED, Effect.SCALED


class Reporter(NamedTuple):
    """Who has found a problem."""

    sensor: SensorId
    """The sensor whose data show it."""
    check: str


class Ledger(NamedTuple):
    standing: Mapping[Reporter, tuple[Episode, ...]] = {}
    past: tuple[Episode, ...] = ()
    incidents: tuple[Episode, ...] = ()
    """The latest of each kind of problem that takes only a moment, such as a slip."""

    def stating(self, reporter: Reporter, problems: Sequence[Problem], stamp: int) -> "Ledger":
        """Replace all that this reporter has said before."""
        earlier = self.standing.get(reporter, ())
        if [episode.problem for episode in earlier] == list(problems):
            return self
        starts = {episode.problem.key: episode.start for episode in earlier}
        keys = {problem.key for problem in problems}
        past = self.past
        for episode in earlier:
            if episode.problem.key in keys:
                continue
            successors = [problem for problem in problems if _succeeds(problem, episode.problem)]
            for successor in successors:
                starts[successor.key] = min(starts.get(successor.key, stamp), episode.start)
            if not successors and _worth_keeping(episode, stamp):
                past = (*past[1 - _MOST_PAST :], episode._replace(end=stamp))
        standing = {key: episodes for key, episodes in self.standing.items() if key != reporter}
        if problems:
            standing[reporter] = tuple(Episode(each, starts.get(each.key, stamp)) for each in problems)
        return Ledger(standing, past, self.incidents)

    def without(self, effect: Effect, stamp: int) -> "Ledger":
        """End all standing problems that have this effect."""
        ledger = self
        for reporter, episodes in self.standing.items():
            others = [episode.problem for episode in episodes if episode.problem.effect is not effect]
            ledger = ledger.stating(reporter, others, stamp)
        return ledger

    def noting(self, incident: Episode) -> "Ledger":
        others = [each for each in self.incidents if each.problem.code != incident.problem.code]
        return self._replace(incidents=(*others, incident))

    def shown_by(self, sensor: SensorId) -> list[Problem]:
        """Return the standing problems that this sensor's data show, and all those of the odometry."""
        return [
            episode.problem
            for reporter, episodes in self.standing.items()
            for episode in episodes
            if reporter.sensor == sensor or episode.problem.is_of_motion
        ]

    def is_faulty(self, sensor: SensorId) -> bool:
        """Tell whether the sensor's set-up is wrong, or that of the odometry, without which it is no use."""
        return bool(self.standing) and self._has(sensor, Effect.CONTRADICTED)

    def is_worse(self, sensor: SensorId, than: "Ledger") -> bool:
        """Tell whether something new is known that spoils what this sensor has taught the filter."""
        if any(self._has(sensor, effect) and not than._has(sensor, effect) for effect in _OF_WHOLE_SET_UP):
            return True
        return not self.set_aside(sensor) <= than.set_aside(sensor)

    def _has(self, sensor: SensorId, effect: Effect) -> bool:
        return any(problem.effect is effect for problem in self.shown_by(sensor))

    def set_aside(self, sensor: SensorId) -> set[int]:
        if not self.standing:
            return set()
        problems = [problem for problem in self.shown_by(sensor) if problem.effect is Effect.SET_ASIDE]
        return {number for problem in problems for number in problem.ids}

    def episodes(self) -> list[Episode]:
        """Return all problems so far, the likeliest cause first, without those that are only symptoms."""
        standing = {}
        for reporter, episodes in self.standing.items():
            explained = self.is_faulty(reporter.sensor)
            for episode in episodes:
                problem = episode.problem
                if not (explained and problem.effect in (Effect.LEFT_OUT, Effect.NOTICE)):
                    # Two sensors may both show what is wrong with the odometry.
                    key = problem.code if problem.is_of_motion else problem.key
                    standing[key] = episode
        gravest_first = sorted(standing.values(), key=lambda episode: _GRAVITY[episode.problem.effect])
        longest_first = sorted(self.past, key=lambda episode: episode.start - (episode.end or 0))
        # A problem that comes and goes is told once.
        by_key = {episode.problem.key: episode for episode in gravest_first}
        for episode in longest_first:
            by_key.setdefault(episode.problem.key, episode)
        named = list(by_key.values())
        if any(episode.problem.effect in (*_OF_WHOLE_SET_UP, Effect.SET_ASIDE) for episode in named):
            return named
        return [*named, *self.incidents]


def _succeeds(new: Problem, old: Problem) -> bool:
    """Tell whether the new problem is a better explanation of what the old one stood for."""
    if old.effect is Effect.NO_NEWS:
        return False
    return new.effect in _OF_WHOLE_SET_UP or not set(new.ids).isdisjoint(old.ids)


def _worth_keeping(episode: Episode, end: int) -> bool:
    effect = episode.problem.effect
    return effect is Effect.NO_NEWS or (effect is not Effect.NOTICE and end - episode.start > _BRIEF)
