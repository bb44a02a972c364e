"""Find the robot on the map from recent sightings alone."""

import cmath
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.estimation.belief import triangle
from odometry_ros.estimation.correction import Match
from odometry_ros.estimation.sensor import SensorSettings, View, variances
from odometry_ros.geometry import ORIGIN, Covariance, Pose, Twist, advance, inverse
from odometry_ros.records import SECOND, Landmark

_MEMORY = 2 * SECOND
_AGREES = 12.0
_WORST_HEADING = 0.3


class Glimpse(NamedTuple):
    """Where a landmark appeared, in the robot's present frame, and how sure that is."""

    landmark: Landmark
    point: complex
    sigma: float
    stamp: int


class Search(NamedTuple):
    glimpses: tuple[Glimpse, ...] = ()

    def moved(self, step: Twist) -> "Search":
        x, y, yaw = inverse(advance(ORIGIN, step))
        shift, turn = complex(x, y), cmath.rect(1, yaw)
        return Search(tuple(g._replace(point=shift + turn * g.point) for g in self.glimpses))

    def seen(self, stamp: int, matches: Sequence[Match], view: View, settings: SensorSettings) -> "Search":
        glimpses = [glimpse for glimpse in self.glimpses if stamp - glimpse.stamp < _MEMORY]
        for sighting, landmark, _ in matches:
            if not math.isnan(sighting.range + sighting.bearing):
                point = complex(*view.mount[:2]) + cmath.rect(
                    sighting.range, view.mount.yaw + sighting.bearing
                )
                along, across = variances(sighting, sighting.range, view, settings)
                glimpses.append(
                    Glimpse(landmark, point, math.sqrt(along + across * sighting.range**2), stamp)
                )
        return Search(tuple(glimpses))

    def fix(self) -> tuple[Pose, Covariance] | None:
        return _find_pose(self.glimpses)


def _find_pose(glimpses: Sequence[Glimpse]) -> tuple[Pose, Covariance] | None:
    """The rigid fit that most glimpses agree with. It takes two landmarks, each seen twice."""
    newest = {glimpse.landmark.id: glimpse for glimpse in glimpses}
    best: list[Glimpse] = []
    for pair in itertools.combinations(list(newest.values())[-8:], 2):
        shift, turn = _rigid_fit(pair)
        agreeing = [
            g for g in glimpses if abs(shift + turn * g.point - _place(g)) ** 2 < _AGREES * g.sigma**2
        ]
        best = max(best, agreeing, key=len)
    ids = [glimpse.landmark.id for glimpse in best]
    if sum(ids.count(each) >= 2 for each in set(ids)) < 2 or len(best) < 0.7 * len(glimpses):
        return None
    shift, turn = _rigid_fit(best)
    information = np.zeros((3, 3))
    for glimpse in {glimpse.landmark.id: glimpse for glimpse in best}.values():
        arm = turn * glimpse.point
        rows = np.array([[1.0, 0.0, -arm.imag], [0.0, 1.0, arm.real]]) / glimpse.sigma
        information += rows.T @ rows
    covariance = triangle(np.linalg.inv(information + 1e-9 * np.eye(3)))
    if math.sqrt(covariance.yawyaw) > _WORST_HEADING:
        return None
    return Pose(shift.real, shift.imag, cmath.phase(turn)), covariance


def _place(glimpse: Glimpse) -> complex:
    return complex(glimpse.landmark.x, glimpse.landmark.y)


def _rigid_fit(glimpses: Sequence[Glimpse]) -> tuple[complex, complex]:
    weights = [glimpse.sigma**-2 for glimpse in glimpses]
    seen, mapped = np.array([g.point for g in glimpses]), np.array([_place(g) for g in glimpses])
    seen_centre, map_centre = np.average(seen, weights=weights), np.average(mapped, weights=weights)
    turn = cmath.rect(1, cmath.phase(np.vdot((seen - seen_centre) * weights, mapped - map_centre)))
    return complex(map_centre - turn * seen_centre), turn
