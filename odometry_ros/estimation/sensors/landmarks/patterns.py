"""The pose at which the pattern of anonymous landmarks fits the map, if there is just one.

Further reading: Arras, Castellanos and Siegwart, "Feature-Based Multi-Hypothesis Localization and Tracking
for Mobile Robots Using Geometric Constraints", 2002.
"""

import cmath
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import UNKNOWN_ID, Landmark
from odometry_ros.estimation.integrity.resection import AGREES, resect
from odometry_ros.estimation.sensor import Proposal, TrailPoint
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.state import Belief

_MOST_SPOTS = 12
_MOST_PLACINGS = 50_000
# So many pairs of spots are laid on the map.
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
    """Propose the best placing of what was seen and its best rival, unless chance could explain the fit."""
    spots = _spots(observations, belief)
    if len(spots) < 3 or len(known) < 3:
        return None
    points = np.array([spot.point for spot in spots])
    sigmas = np.array([spot.sigma for spot in spots])
    turns, shifts = _placings(spots, known)
    if not 0 < len(turns) <= _MOST_PLACINGS:
        return None
    nearest, scores = _nearest(turns * points + shifts, spots, known)
    for _ in range(2):  # a placing by two spots is rough, so it is fitted again to all that are near
        weights = 1 / (sigmas**2 * (1 + scores / AGREES) ** 3)
        turns, shifts = _rigid_fits(points, known.points[nearest], weights)
        nearest, scores = _nearest(turns * points + shifts, spots, known)
    costs = np.minimum(scores, AGREES).sum(axis=1)
    best = int(costs.argmin())
    if not _is_significant(spots, nearest[best], scores[best], len(turns), known):
        return None
    agree = scores[best] < AGREES
    named = [spots[index].named(known.landmarks[nearest[best, index]]) for index in np.flatnonzero(agree)]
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


def _rigid_fits(points: Array, targets: Array, weights: Array) -> tuple[Array, Array]:
    """Return the rotation and the shift that lay the points on each row of targets (weighted Procrustes)."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    centre = (shares * points).sum(axis=1, keepdims=True)
    target_centre = (shares * targets).sum(axis=1, keepdims=True)
    moment = (shares * np.conj(points - centre) * (targets - target_centre)).sum(axis=1, keepdims=True)
    turns = np.exp(1j * np.angle(moment))
    return turns, target_centre - turns * centre


def _is_significant(
    spots: Sequence[_Spot], nearest: Array, scores: Array, placings: int, known: LandmarkMap
) -> bool:
    """Tell whether one placing, the best of so many, fits the map better than chance would."""
    agree = scores < AGREES
    found = len(set(nearest[agree]))
    most_are_found = found >= 0.55 * len(spots)
    has_clutter = spots[0].seen.by_scanner
    if found < 3 or not (most_are_found or has_clutter):
        return False
    points = np.array([spot.point for spot in spots])
    sigmas = np.array([spot.sigma for spot in spots])
    squared_gaps = np.sort(scores[agree] * sigmas[agree] ** 2)
    # A scanner's clutter may lie near a landmark too, so the closest few are judged as well.
    fewest = 3 if has_clutter else len(squared_gaps)
    counts = range(fewest, len(squared_gaps) + 1)
    alarms = min(_false_alarms(squared_gaps[:count], points, placings, known) for count in counts)
    return alarms <= (_FALSE_ALARMS if most_are_found else _FALSE_ALARMS**2)


def _pose(shift: complex, turn: complex) -> Pose:
    return Pose(float(shift.real), float(shift.imag), cmath.phase(turn))


def _spots(observations: Sequence[TrailPoint], belief: Belief) -> list[_Spot]:
    """Return the sharpest of the places at which something was seen in more than one reading."""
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
    """Return the rotations and shifts that put two of the spots on two landmarks which are as far apart."""
    pairs = sorted(itertools.combinations(spots, 2), key=_baseline, reverse=True)
    pairs = pairs[: max(3, 2 * len(pairs) // 3)]
    longest = _baseline(pairs[0]) + 4 * max(spot.sigma for spot in spots)
    ends = known.points[known.tree.query_pairs(longest, output_type="ndarray")].reshape(-1, 2)
    ends = np.vstack([ends, ends[:, ::-1]])
    mapped = ends[:, 1] - ends[:, 0]
    lengths = np.abs(mapped)
    turns = []
    shifts = []
    for first, second in pairs[:: math.ceil(len(pairs) / _BASELINES)]:
        seen = second.point - first.point
        alike = np.abs(lengths - abs(seen)) < 3 * math.hypot(first.sigma, second.sigma)
        turn = np.exp(1j * (np.angle(mapped[alike]) - cmath.phase(seen)))
        turns.append(turn)
        shifts.append(ends[alike].mean(axis=1) - turn * (first.point + second.point) / 2)
    return np.concatenate(turns)[:, None], np.concatenate(shifts)[:, None]


def _baseline(pair: tuple[_Spot, _Spot]) -> float:
    first, second = pair
    return abs(first.point - second.point)


def _nearest(placed: Array, spots: Sequence[_Spot], known: LandmarkMap) -> tuple[Array, Array]:
    """Return the nearest landmark's index and the score, by placing and spot. An id decides the landmark."""
    gaps, nearest = known.tree.query(np.stack([placed.real, placed.imag], axis=2))
    for column, spot in enumerate(spots):
        if spot.seen.sighting.id != UNKNOWN_ID:
            own = known.index[spot.seen.sighting.id]
            nearest[:, column] = own
            gaps[:, column] = np.abs(placed[:, column] - known.points[own])
    return nearest, (gaps / [spot.sigma for spot in spots]) ** 2


def _false_alarms(squared_gaps: Array, points: Array, placings: int, known: LandmarkMap) -> float:
    """Return the expected number of placings in which so many spots fall this near to landmarks by chance."""
    map_area = np.ptp(known.points.real) * np.ptp(known.points.imag)
    area = map_area + np.abs(points - points.mean()).max() ** 2
    area_of_hit = math.pi * max(4 * squared_gaps.max(), 1e-4)
    chance_of_hit = min(1.0, len(known) * area_of_hit / area)
    # Two spots fit by construction, and the right placing is found once for each baseline.
    further_hits = len(squared_gaps) - 2
    distinct_placings = placings / min(_BASELINES, len(points))
    return float(distinct_placings * math.comb(len(points) - 2, further_hits) * chance_of_hit**further_hits)
