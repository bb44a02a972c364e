"""A dense route, such as a recorded drive, is a line to keep to. A sparse one only names places to visit."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from odometry_ros.core.geometry import distance, wrap
from odometry_ros.core.routes import Waypoint

LONGEST_LEG = 0.5
"""A longer leg of a taught route, in metres, is a gap in the recording. The way across it is planned."""
CORNER = 0.8
"""A taught route that turns by so many radians at one point was turned on the spot."""

# A route is dense if it has so many points, and most of its legs are shorter than so many metres.
_FEWEST_POINTS = 10
_DENSE_LEG = 0.15
# Points within so many metres of each other show only the noise of a robot that stands.
_NOISE = 0.025
# The simplified line stays within so many metres of the points.
_TOLERANCE = 0.008
# A straight piece keeps a waypoint every so many metres, at which a detour can rejoin it.
_SPACING = 0.25


def is_dense(route: Sequence[Waypoint]) -> bool:
    return len(route) >= _FEWEST_POINTS and bool(np.median(np.abs(np.diff(_points(route)))) < _DENSE_LEG)


def simplified(route: Sequence[Waypoint]) -> list[Waypoint]:
    """Return the same line with few points and little noise. Its ends, stops and names stay."""
    moving = _without_standing(route)
    points = _points(moving)
    fixed = {0, len(moving) - 1}
    fixed.update(index for index, waypoint in enumerate(moving) if _is_marked(waypoint))
    for gap in np.flatnonzero(np.abs(np.diff(points)) > LONGEST_LEG).tolist():
        fixed.update((gap, gap + 1))
    result = [moving[0]]
    for first, last in pairwise(_corners(points, sorted(fixed))):
        if last > first + 1:
            result += _between(moving[first : last + 1])
        result += [moving[last]] if last in fixed else _with_turn(*moving[last - 1 : last + 2])
    return result


def _without_standing(route: Sequence[Waypoint]) -> list[Waypoint]:
    kept = [route[0]]
    for waypoint in route[1:-1]:
        if _is_marked(waypoint) or distance(waypoint.pose, kept[-1].pose) >= _NOISE:
            kept.append(waypoint)
    if len(kept) > 1 and not _is_marked(kept[-1]) and distance(kept[-1].pose, route[-1].pose) < _NOISE:
        kept.pop()
    return [*kept, route[-1]]


def _corners(points: Any, fixed: list[int]) -> list[int]:
    """Return the indices of the points that shape the line, by the method of Douglas and Peucker (1973)."""
    kept = set(fixed)
    spans = list(pairwise(fixed))
    while spans:
        first, last = spans.pop()
        offsets = points[first : last + 1] - points[first]
        chord = offsets[-1]
        shares = np.clip((offsets * chord.conjugate()).real / max(abs(chord) ** 2, 1e-12), 0.0, 1.0)
        misses = np.abs(offsets - shares * chord)
        # A drive out and back along one line may lie on its chord. Its turning point is a corner too.
        retreats = (np.maximum.accumulate(shares) - shares) * abs(chord)
        if misses.max() > _TOLERANCE:
            corner = first + int(misses.argmax())
        elif retreats.max() > 2 * _NOISE:
            corner = first + int(retreats.argmax())
        else:
            continue
        kept.add(corner)
        spans += [(first, corner), (corner, last)]
    return sorted(kept)


def _between(piece: Sequence[Waypoint]) -> list[Waypoint]:
    """Return evenly spaced points between the ends of a straight piece, with the headings that it had."""
    start, end = _points([piece[0], piece[-1]]).tolist()
    legs = int(abs(end - start) / _SPACING) + 1
    found = []
    for step in range(1, legs):
        place = start + (end - start) * step / legs
        found.append(Waypoint(place.real, place.imag, piece[len(piece) * step // legs].yaw))
    return found


def _with_turn(before: Waypoint, corner: Waypoint, after: Waypoint) -> list[Waypoint]:
    """A turn on the spot keeps both of its headings, since they tell the gear of each leg."""
    if abs(wrap(after.yaw - before.yaw)) > CORNER:
        return [corner._replace(yaw=before.yaw), corner._replace(yaw=after.yaw)]
    return [corner]


def _is_marked(waypoint: Waypoint) -> bool:
    return waypoint.is_stop or bool(waypoint.name)


def _points(route: Sequence[Waypoint]) -> Any:
    return np.array([complex(waypoint.x, waypoint.y) for waypoint in route])
