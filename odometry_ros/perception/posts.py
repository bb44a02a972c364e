"""Posts in a laser scan: narrow things that stand in front of all that is beside them.

A beam that half meets a post gives a range between the post and what is behind it (a mixed pixel).
So a post is grown outwards from its nearest return, and a few beams on each flank are passed over.
"""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from odometry_ros.core.records import Sighting
from odometry_ros.perception.beams import Beams, sighting_at
from odometry_ros.perception.lines import is_flat

_BEAM_WIDTH = math.radians(2)  # within which mixed pixels occur
_LONE = 0.04  # m by which a single return may be off, being a mixed pixel itself
_SLENDER = 0.2  # m; a wider post must be round, or it may be a box or a board
_STANDS_FREE = 0.1  # m from a post's front to what is beside it, at least


def find_posts(beams: Beams, widest: float) -> Iterator[tuple[Sighting, range]]:
    """Each with its beams, whose indices may run past the ends of a full circle."""
    free = beams.free
    count = len(beams.free)
    lowest = beams.hit & (free <= np.roll(free, 1)) & (free < np.roll(free, -1))
    ranges = free.tolist() + (free.tolist() if beams.around else [0.0] * count)  # negative indices work too
    for seed in np.flatnonzero(lowest).tolist():
        first, last = (_edge(ranges, seed, side, beams, widest) for side in (-1, 1))
        if first is not None and last is not None and (post := _post(ranges, first, last, beams, widest)):
            yield post, range(first, last + 1)


def _edge(ranges: list[float], seed: int, side: int, beams: Beams, widest: float) -> int | None:
    """The last beam on the post. A circle falls away from its front by no more than it runs sideways."""
    near = ranges[seed]
    # The least of many noisy ranges lies further below the surface than the least of a few.
    slack = (3 if beams.step * near > beams.noise / 2 else 5) * beams.noise
    for steps in range(1, len(ranges) // 8):
        depth = ranges[seed + side * steps] - near
        sideways = steps * beams.step * near
        if depth > min(sideways, widest / 2) + slack:
            return seed + side * (steps - 1)
        if depth < 0 or (depth == 0 and side > 0) or sideways > widest:
            break
    return None


def _post(ranges: list[float], first: int, last: int, beams: Beams, widest: float) -> Sighting | None:
    own = np.arange(first, last + 1) % len(beams.free)
    step = beams.step
    noise = beams.noise
    seen = beams.free[own]
    directions = beams.directions[own]
    if len(own) > 1:  # they may lie further apart than the scan's step, where dropouts were between them
        step = abs(cmath.phase(directions[-1] / directions[0])) / (len(own) - 1)
    near = float(seen.min())
    typical = float(np.median(seen))
    half = math.sin(step * len(own) / 2)
    # Half of a circle's returns lie more than √3/2 of its radius before its centre.
    distance = typical / (1 - math.sqrt(0.75) * half)
    radius = distance * half
    spacing = distance * step
    if 2 * radius - spacing * (len(own) > 1) > widest:
        return None
    third = max(len(own) // 3, 1)
    if abs(np.median(seen[:third]) - np.median(seen[-third:])) > radius / 2 + 4 * noise / math.sqrt(third):
        return None  # a slanting piece of wall
    flank = round(_BEAM_WIDTH / step) + 1 + len(own) // 4
    for end, side in (first, -1), (last, 1):
        beside = [ranges[(end + side * n) % len(ranges)] for n in range(1, flank + 1)]
        if max(beside) < near + max(2 * radius, _STANDS_FREE) + 5 * noise or beside[0] < near:
            return None
        if abs(beside[-1] - typical) < _STANDS_FREE or _wall_follows(beams, end, side, flank):
            return None
    centre = cmath.rect(distance, cmath.phase(complex(directions.sum())))
    points = seen * directions
    rough = 1.5 * float(np.median(np.abs(np.abs(points - centre) - radius)))
    if 2 * radius > _SLENDER and (len(own) < 4 or rough > 1.5 * noise + 0.05 * radius or is_flat(points)):
        return None
    along = math.hypot(max(noise, rough) * math.sqrt(1.5 / len(own)), 0.25 * radius, spacing / 3)
    along = math.hypot(along, _LONE * (len(own) == 1))
    return sighting_at(centre, along, math.hypot(spacing / 3, 0.15 * radius))


def _wall_follows(beams: Beams, end: int, side: int, flank: int) -> bool:
    """Whether the next returns lie on one line with the last: then this is the end of a wall seen edge-on."""
    own = (end + side * np.arange(max(flank + 1, 4))) % len(beams.free)
    points = beams.free[own] * beams.directions[own]
    offsets = (points - points[0]) / (points[-1] - points[0] + 1e-12)
    steady = np.diff(offsets.real).min() > 0.25 / len(own)
    straight = np.abs(offsets.imag * (points[-1] - points[0])).max() < 2 * beams.noise
    return bool(beams.hit[own].all() and steady and straight)
