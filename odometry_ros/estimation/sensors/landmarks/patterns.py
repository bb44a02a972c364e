"""The pose at which the pattern of anonymous landmarks fits the map, if there is just one."""

import cmath
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import UNKNOWN_ID, Landmark
from odometry_ros.estimation.integrity.resection import AGREES, resect
from odometry_ros.estimation.sensor import Proposal, TrailPoint
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.state import Array, Belief

_MOST_SPOTS = 12
_MOST_PLACINGS = 50_000
_BASELINES = 6
# How often clutter may be expected to fit the map as well as the best placing does.
_FALSE_ALARMS = 0.1


class _Spot(NamedTuple):
    """Something that was seen in the same place more than once, relative to the base."""

    point: complex
    sigma: float
    seen: RangeBearing
    observation: TrailPoint

    def named(self, landmark: Landmark) -> TrailPoint:
        seen = replace(self.seen, sighting=self.seen.sighting._replace(id=landmark.id))
        return self.observation._replace(measurement=seen.of(landmark))


def match_pattern(observations: Sequence[TrailPoint], belief: Belief, known: LandmarkMap) -> Proposal | None:
    spots = _spots(observations, belief)
    if len(spots) < 3 or len(known) < 3:
        return None
    points, sigmas = np.array([spot.point for spot in spots]), np.array([spot.sigma for spot in spots])
    turns, shifts = _placings(spots, known)
    if not 0 < len(turns) <= _MOST_PLACINGS:
        return None
    for _ in range(2):  # a placing by two spots is rough, so it is fitted again to all that are near
        nearest, scores = _nearest(turns * points + shifts, spots, known)
        weights = 1 / (sigmas**2 * (1 + scores / AGREES) ** 3)
        centres = [
            np.average(each, 1, weights)[:, None] for each in (points + 0 * turns, known.points[nearest])
        ]
        moment = (weights * np.conj(points - centres[0]) * (known.points[nearest] - centres[1])).sum(
            1, keepdims=True
        )
        turns = np.exp(1j * np.angle(moment))
        shifts = centres[1] - turns * centres[0]
    nearest, scores = _nearest(turns * points + shifts, spots, known)
    costs = np.minimum(scores, AGREES).sum(axis=1)
    best = int(costs.argmin())
    agree = scores[best] < AGREES
    found, gaps = len(set(nearest[best, agree])), np.sort(scores[best, agree] * sigmas[agree] ** 2)
    most, cluttered = found >= 0.55 * len(spots), spots[0].seen.by_scanner
    if found < 3 or not (most or cluttered):
        return None
    # A scanner's clutter may lie near a landmark too, so the closest few are judged as well.
    counts = range(3 if cluttered else len(gaps), len(gaps) + 1)
    alarms = min(_false_alarms(gaps[:count], points, len(turns), known) for count in counts)
    if alarms > (_FALSE_ALARMS if most else _FALSE_ALARMS**2):
        return None
    named = [
        spot.named(known.landmarks[index])
        for spot, index in itertools.compress(zip(spots, nearest[best].tolist(), strict=True), agree)
    ]
    proposal = resect(named, belief, _pose(shifts[best, 0], turns[best, 0]))
    elsewhere = (nearest[:, agree] != nearest[best, agree]).mean(axis=1) > 0.5
    if not (proposal and elsewhere.any()):
        return proposal
    winner = proposal.candidates[0]
    second = int(np.where(elsewhere, costs, np.inf).argmin())
    # The best of very many placings is partly luck, so a lead counts for less than in a resection.
    cost = 0.7 * (costs[second] - costs[best])
    rival = winner._replace(pose=_pose(shifts[second, 0], turns[second, 0]), cost=cost, sharp=False)
    return Proposal([winner, rival])


def _pose(shift: complex, turn: complex) -> Pose:
    return Pose(float(shift.real), float(shift.imag), cmath.phase(turn))


def _spots(observations: Sequence[TrailPoint], belief: Belief) -> list[_Spot]:
    spots: list[_Spot] = []
    confirmed = set()
    for observation in reversed(observations[-400:]):
        seen, base, slip, swing = observation
        if not (isinstance(seen, RangeBearing) and seen.ranged and seen.aimed):
            continue
        point = complex(*seen.place(base, belief.values(seen.blocks()[0])))
        of_range, of_bearing = seen.rough_sigmas()
        sigma = math.hypot(max(of_range, seen.distance * math.hypot(of_bearing, swing)), slip)
        gaps = [(abs(spot.point - point), n) for n, spot in enumerate(spots) if spot.seen.stamp != seen.stamp]
        gap, index = min(gaps, default=(math.inf, 0))
        if gap > 2.5 * sigma:
            spots.append(_Spot(point, sigma, seen, observation))
        else:
            confirmed.add(index)
    return sorted((spots[index] for index in confirmed), key=lambda spot: spot.sigma)[:_MOST_SPOTS]


def _placings(spots: Sequence[_Spot], known: LandmarkMap) -> tuple[Array, Array]:
    """Rotations and shifts that put two of the spots on two landmarks which are as far apart."""
    pairs = sorted(itertools.combinations(spots, 2), key=lambda pair: -abs(pair[0].point - pair[1].point))
    pairs = pairs[: max(3, 2 * len(pairs) // 3)]
    turns, shifts = [], []
    longest = abs(pairs[0][0].point - pairs[0][1].point) + 4 * max(spot.sigma for spot in spots)
    ends = known.points[known.tree.query_pairs(longest, output_type="ndarray")].reshape(-1, 2)
    ends = np.vstack([ends, ends[:, ::-1]])
    for first, second in pairs[:: math.ceil(len(pairs) / _BASELINES)]:
        seen, mapped = second.point - first.point, ends[:, 1] - ends[:, 0]
        alike = np.abs(np.abs(mapped) - abs(seen)) < 3 * math.hypot(first.sigma, second.sigma)
        turns.append(np.exp(1j * (np.angle(mapped[alike]) - cmath.phase(seen))))
        shifts.append(ends[alike].mean(axis=1) - turns[-1] * (first.point + second.point) / 2)
    return np.concatenate(turns)[:, None], np.concatenate(shifts)[:, None]


def _nearest(placed: Array, spots: Sequence[_Spot], known: LandmarkMap) -> tuple[Array, Array]:
    """By placing and spot: the nearest landmark's index, and the score. An id must be that landmark's."""
    gaps, nearest = known.tree.query(np.stack([placed.real, placed.imag], axis=2))
    for column, spot in enumerate(spots):
        if spot.seen.sighting.id != UNKNOWN_ID:
            nearest[:, column] = own = known.index[spot.seen.sighting.id]
            gaps[:, column] = np.abs(placed[:, column] - known.points[own])
    return nearest, (gaps / [spot.sigma for spot in spots]) ** 2


def _false_alarms(squared_gaps: Array, points: Array, placings: int, known: LandmarkMap) -> float:
    """The expected number of placings in which so many spots fall this near to landmarks by chance."""
    size = np.ptp(known.points.real) * np.ptp(known.points.imag) + np.abs(points - points.mean()).max() ** 2
    chance = min(1.0, len(known) * math.pi * max(4 * squared_gaps.max(), 1e-4) / size)
    extra = len(squared_gaps) - 2
    return float(placings / min(_BASELINES, len(points)) * math.comb(len(points) - 2, extra) * chance**extra)
