"""The arbiter of a first fix. Searches propose poses, odometry carries them along, and a clear lead wins."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, between, compose, wrap_all
from odometry_ros.estimation.integrity.trail import MOST_SWING, odometry_doubt
from odometry_ros.estimation.noise.student_t import THREE_SIGMAS
from odometry_ros.estimation.sensor import Candidate, Proposal

CLEAR_LEAD = 7.0
"""A candidate wins when each other one costs this much more. Those are odds of about 30 to 1."""
# A look from nearer than this, in metres plus radians, is the same look again and no new evidence.
_NEW_VIEW = 0.7
# No other look adds more than this to a cost.
_MOST_CARRIED = 2.3 * CLEAR_LEAD


class Leader(NamedTuple):
    """The best candidate, carried to the present moment."""

    candidate: Candidate
    rivals: Sequence[Pose]
    """The poses that it does not lead clearly."""

    @property
    def clear(self) -> bool:
        return self.candidate.sharp and not self.rivals


class _Ranking(NamedTuple):
    """The candidates of one search, and their costs."""

    odometry: Pose
    candidates: Sequence[Candidate]
    costs: Array

    def costs_at(self, proposal: Sequence[Candidate], odometry: Pose) -> Array:
        """Return the cost here of each candidate that a search at another odometry pose has proposed."""
        step = between(self.odometry, odometry)
        slip, swing = odometry_doubt(math.hypot(step.x, step.y), abs(step.yaw))
        if swing > MOST_SWING:
            return np.zeros(len(proposal))
        carried = np.array([compose(each.pose, step) for each in self.candidates])
        offsets = np.array([each.pose for each in proposal])[:, None] - carried
        offsets[..., 2] = wrap_all(offsets[..., 2])
        variances = _variances(self.candidates) + np.square([slip, slip, swing])
        scores = (offsets**2 / variances).sum(axis=2)
        # A search lists its best poses. So one that it has not listed is as bad as the worst of those.
        unlisted = self.costs.max() if len(self.costs) > 1 else _MOST_CARRIED
        costs = np.where(scores.min(axis=1) < THREE_SIGMAS, self.costs[scores.argmin(axis=1)], unlisted)
        return np.asarray(np.minimum(costs, _MOST_CARRIED))


class _Looks(NamedTuple):
    """What one search has found from the present point of view."""

    ranking: _Ranking
    """Its costs are the means over all these looks, so that a lucky one cannot win."""
    number: int
    viewed_from: Pose


class Arbiter(NamedTuple):
    searches: Mapping[Hashable, _Looks] = {}

    def judged(self, search: Hashable, proposal: Proposal, now: Pose) -> tuple["Arbiter", Leader]:
        """Take in what a search has proposed. `now` is the odometry's present pose."""
        looks = _with_look(self.searches.get(search), proposal, now)
        odometry, candidates, costs = looks.ranking
        for other, others in self.searches.items():
            if other != search:
                costs = costs + others.ranking.costs_at(candidates, odometry)
        step = between(odometry, now)
        near = [
            index for index in np.argsort(costs, kind="stable") if costs[index] < costs.min() + CLEAR_LEAD
        ]
        best, *rivals = (compose(candidates[index].pose, step) for index in near)
        leader = Leader(candidates[near[0]]._replace(pose=best), rivals)
        return Arbiter({**self.searches, search: looks}), leader


def is_new_view(step: Pose) -> bool:
    return math.hypot(step.x, step.y) + abs(step.yaw) >= _NEW_VIEW


def _with_look(looks: _Looks | None, proposal: Proposal, now: Pose) -> _Looks:
    odometry = proposal.odometry or now
    ranking = _Ranking(odometry, proposal.candidates, np.array([each.cost for each in proposal.candidates]))
    # A search of the trail has used the earlier looks itself.
    if looks is None or proposal.odometry is None or is_new_view(between(looks.viewed_from, odometry)):
        return _Looks(ranking, 1, odometry)
    earlier = looks.ranking.costs_at(proposal.candidates, odometry)
    means = (earlier * looks.number + ranking.costs) / (looks.number + 1)
    return _Looks(ranking._replace(costs=means), looks.number + 1, looks.viewed_from)


def _variances(candidates: Sequence[Candidate]) -> Array:
    return np.array([(each.covariance.xx, each.covariance.yy, each.covariance.yawyaw) for each in candidates])
