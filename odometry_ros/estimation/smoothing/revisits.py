"""Has a map gone astray? A robot that is back at a place must see the same landmarks there."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import wrap
from odometry_ros.core.records import SECOND, Decision, Estimate, Outcome, Reading

# Two places are the same within this share of the usual range.
_SAME_PLACE = 0.15
# In a second, at least so many landmarks must be due, and less than this share of them be seen.
_DUE = 2.0
_RECOGNISED = 0.2
# Fewer seconds than this without recognition may be chance.
_SECONDS = 4


def unrecognised(
    readings: Sequence[Reading], decisions: Sequence[Decision], estimates: Sequence[Estimate]
) -> list[int]:
    """Return the seconds, as stamps, in which it saw other things than at its first visit, unless few."""
    from scipy.spatial import cKDTree

    used = defaultdict(list)
    for one in decisions:
        if one.outcome is Outcome.USED:
            used[one.stamp].append(one)
    readings = [one for one in readings if one.sightings and one.frame == readings[0].frame]
    sightings = np.array([(each.range, each.bearing) for one in readings for each in one.sightings]).reshape(
        -1, 2
    )
    if not (estimates and np.isfinite(sightings).all(axis=1).any()):
        return []
    ranges, bearings = sightings.T
    right, left = np.nanpercentile(bearings, [1, 99])
    radius = _SAME_PLACE * np.nanmedian(ranges)
    places, yaw = _poses_at([one.stamp for one in readings], estimates)
    tree = cKDTree(places)
    seconds = defaultdict(list)
    for index, reading in enumerate(readings):
        seconds[reading.stamp // SECOND].append(index)
    failed = []
    for second, own in seconds.items():
        # What was seen in that second of the first visit, after the map had taken it up.
        first = min(tree.query_ball_point(places[own[0]], radius))
        earlier = [n for n in seconds.get(readings[first].stamp // SECOND + 1, ()) if n < own[0]]
        due = [
            one.landmark_id
            for n in earlier
            for one in used[readings[n].stamp]
            if right < wrap(one.measured.bearing + yaw[n] - yaw[own[0]]) < left
        ]
        seen = {one.landmark_id for n in own for one in used[readings[n].stamp]}
        recognised = [number for number in due if number in seen]
        if len(due) > _DUE * len(earlier) and len(recognised) < _RECOGNISED * len(due):
            failed.append(second * SECOND)
    return failed if len(failed) >= _SECONDS else []


def _poses_at(stamps: Sequence[int], estimates: Sequence[Estimate]) -> tuple[Array, Array]:
    """Interpolate the track, and return its positions and its headings."""
    known = [one.stamp for one in estimates]
    x, y, yaw = np.array([one.pose for one in estimates]).T
    places = np.column_stack([np.interp(stamps, known, x), np.interp(stamps, known, y)])
    return places, np.interp(stamps, known, np.unwrap(yaw))
