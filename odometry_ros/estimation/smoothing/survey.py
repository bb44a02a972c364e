"""Decide what belongs on a new map."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.records import UNKNOWN_ID, Landmark
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.smoothing.matching import placed
from odometry_ros.estimation.smoothing.smoother import Smoother

MOVING = "not always seen in one place, as if moving or stuck up twice"
RARE = "seen too seldom to be told from a misreading"
GHOST = "seen only now and then, in the place of another landmark, as if misread"

# A landmark needs so many sightings that fit.
_FEWEST = 3
# Shares of a landmark's sightings: those that may be far off, and those that may bear a wrong id.
_MOST_ASTRAY = 0.25
_MISREAD = 0.1
# Two landmarks within this many metres may be one.
_SAME_PLACE = 0.15
# The medoid of a landmark's places is taken from at most so many.
_MOST_TRIED = 200


def first_places(smoother: Smoother, filtered: Sequence[Landmark]) -> list[Landmark]:
    """Put every id at the medoid of the places where it was seen, and add those that the filter named."""
    seen = defaultdict(list)
    for _, decision, _, place in placed(smoother):
        if decision.measured.id != UNKNOWN_ID:
            seen[decision.measured.id].append(complex(*place))
    landmarks = []
    for number, places in sorted(seen.items()):
        points = np.array(places[:: 1 + len(places) // _MOST_TRIED])
        total_distances = np.abs(points[:, None] - points).sum(axis=1)
        centre = complex(points[total_distances.argmin()])
        landmarks.append(Landmark(number, centre.real, centre.imag))
    return landmarks + [mark for mark in filtered if mark.id not in seen]


def twins(smoother: Smoother) -> set[int]:
    """Return the landmarks with no id that stand beside a better known one, and are hardly seen with it."""
    known = LandmarkMap(smoother.landmarks())
    readings = defaultdict(set)
    for _, _, seen in smoother.factors:
        if isinstance(seen, RangeBearing) and seen.sighting.id == UNKNOWN_ID:
            readings[seen.landmark.id].add(seen.stamp)
    kept: set[int] = set()
    for number in sorted(readings, key=lambda number: -len(readings[number])):
        _, x, y, sigma, _ = known.by_id[number]
        others = kept.intersection(known.landmarks[n].id for n in known.near(x, y, _SAME_PLACE + 3 * sigma))
        if all(
            len(readings[number] & readings[other]) > _MISREAD * len(readings[number]) for other in others
        ):
            kept.add(number)
    return readings.keys() - kept


def unfit(smoother: Smoother) -> dict[int, str]:
    """Return the ids that are no landmarks, each with the reason."""
    known = LandmarkMap(smoother.landmarks())
    counts = Counter[int]()
    fitting = Counter[int]()
    readings = defaultdict(set)
    for (_, _, seen), (_, score) in zip(smoother.factors, smoother.misfits(), strict=True):
        if isinstance(seen, RangeBearing):
            counts[seen.landmark.id] += 1
            if score <= DISAGREES:
                fitting[seen.landmark.id] += 1
            readings[seen.landmark.id].add(seen.stamp)
    reasons = {}
    for number, x, y, *_ in known.landmarks:
        others = [known.landmarks[index].id for index in known.near(x, y, _SAME_PLACE)]
        if fitting[number] < _FEWEST:
            reasons[number] = RARE
        elif counts[number] - fitting[number] > _MOST_ASTRAY * counts[number]:
            reasons[number] = MOVING
        elif any(
            fitting[number] < _MISREAD * fitting[other]
            and len(readings[number] & readings[other]) < counts[number] / 2
            for other in others
        ):
            reasons[number] = GHOST
    return reasons
