"""Landmarks in a laser scan: posts, corners of walls, and ends of walls.

An outline that stops because something nearer hides it, or because the scanner's view or range ends,
has no true end: such a point slides along the wall as the robot moves.

A person's leg looks like a post. Each scan is taken as one instant, so a slow scanner on a fast robot blurs
the result.
"""

import cmath
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.records import Sighting
from odometry_ros.core.scans import Scan
from odometry_ros.core.settings import Settings, setting
from odometry_ros.perception.beams import GRAZING, Beams, beams_of, sighting_at
from odometry_ros.perception.lines import Line, Points, cross, fit_line, is_flat, straight_pieces
from odometry_ros.perception.posts import find_posts

_SHARPEST = math.sin(math.radians(35))
_SQUARELY = math.sin(math.radians(45))
_OPEN = math.radians(20)
_FEWEST_POINTS = 4
_ENOUGH = 8  # posts in a scan, beyond which those that only one or two beams met are left out


@dataclass(frozen=True)
class FeatureSettings(Settings):
    scan_noise: float = setting(
        0.01, "The least scatter of the scanner's ranges. More is measured in each scan.", unit="m", above=0.0
    )
    max_post_width: float = setting(
        0.4,
        "Anything narrower that stands free is a post; above 0.2 m it must be round. 0: there are none.",
        unit="m",
        at_least=0.0,
    )
    min_wall_length: float = setting(0.25, "A shorter piece gives no corner and no end.", unit="m", above=0.0)


class _Outline(NamedTuple):
    """Neighbouring returns with no gap between them."""

    points: Points
    beyond: tuple[tuple[complex, float], tuple[complex, float]]
    """Past each end: the next beam's direction, and how far it is known to be free."""


def find_landmarks(scan: Scan, settings: FeatureSettings) -> tuple[Sighting, ...]:
    if not (beams := beams_of(scan, settings.scan_noise)):
        return ()
    found: list[Sighting] = []
    faint: list[Sighting] = []
    on_walls = beams.hit.copy()
    for post, own in find_posts(beams, settings.max_post_width):
        (found if len(own) >= 3 else faint).append(post)
        on_walls[np.mod(own, len(on_walls))] = False
    found += sorted(faint)[: max(_ENOUGH - len(found), 0)]
    for outline in _outlines(beams, on_walls):
        # What is as narrow as a post may be round, and then its ends slide about.
        width = np.abs(outline.points - outline.points[0]).max()
        if width > settings.max_post_width or is_flat(outline.points):
            found += filter(None, _of_walls(outline, beams.noise, settings.min_wall_length))
    return tuple(found)


def _outlines(beams: Beams, hit: Any) -> Iterator[_Outline]:
    free, _, directions, step, around, noise = beams
    following = np.roll(free, -1)
    reach = np.minimum(free, following) * step / math.sin(GRAZING - step) + 5 * noise
    joined = hit & np.roll(hit, -1) & (np.abs(following - free) < reach)
    joined[-1] &= around
    if joined.all():  # a closed room: cut it open in the middle of the nearest wall
        yield _Outline(np.roll(free * directions, -int(free.argmin())), ((1j, 0.0), (1j, 0.0)))
        return
    ends = np.flatnonzero(~joined).tolist()
    for before, last in zip([ends[-1] - len(free), *ends], ends, strict=False):
        if last - before >= _FEWEST_POINTS:
            own = np.arange(before + 1, last + 1) % len(free)
            first = before % len(free)
            after = (last + 1) % len(free)
            opening = complex(directions[first]), _clear(beams, first, -1) if around or own[0] else 0.0
            closing = complex(directions[after]), _clear(beams, after, 1) if around or after else 0.0
            yield _Outline(free[own] * directions[own], (opening, closing))


def _clear(beams: Beams, index: int, side: int) -> float:
    """How far the beam is free. Real scanners lose many returns, so only a wide gap counts, as a negative."""
    if beams.hit[index]:
        return float(beams.free[index])
    gap = np.arange(index, index + side * round(_OPEN / beams.step), side)
    return 0.0 if beams.hit.take(gap, mode="wrap").any() else -float(beams.free[index])


def _of_walls(outline: _Outline, noise: float, shortest: float) -> Iterator[Sighting | None]:
    points = outline.points
    last = len(outline.points) - 1
    # A point at a break may belong to either piece, so neither is fitted to it.
    spans = [(a + (a > 0), b - (b < last)) for a, b, *_ in straight_pieces(points, noise)]
    walls = [
        fit_line(points, a, b)
        for a, b in spans
        if b - a + 1 >= _FEWEST_POINTS and abs(points[b] - points[a]) >= shortest
    ]
    walls = [wall for wall in walls if wall.scatter < 2 * noise]
    yield from (_corner(a, b, points, noise) for a, b in itertools.pairwise(walls))
    for wall, end, beyond in zip((walls[:1], walls[-1:]), (0, last), outline.beyond, strict=True):
        if wall and end in wall[0][:2]:
            yield _end(wall[0], complex(points[end]), *beyond, noise)


def _corner(first: Line, second: Line, points: Points, noise: float) -> Sighting | None:
    sine = cross(first.direction, second.direction)
    corner = first.meets(second.centre, second.direction)
    if corner is None or abs(sine) < _SHARPEST or second.first - first.last > 5:
        return None
    # Both walls must run up to it: a rounded or hidden corner is not where the lines cross.
    spacing = np.abs(np.diff(points[first.last - 1 : second.first + 2])).max()
    if np.abs(points[first.last : second.first + 1] - corner).min() > spacing + 3 * noise:
        return None
    pairs = (first, second), (second, first)
    return _sighting(corner, [b.direction / sine * math.sqrt(a.variance_at(corner, noise)) for a, b in pairs])


def _end(wall: Line, last: complex, next_beam: complex, free: float, noise: float) -> Sighting | None:
    """The wall ends between its last return and the next beam, if that beam passed where it would go on."""
    seen = wall.meets(0j, last / abs(last))
    missed = wall.meets(0j, next_beam)
    if seen is None or missed is None or (missed * next_beam.conjugate()).real <= 0:
        return None
    # At the far end of a slanting wall, a missing return may only mean that the light glanced off.
    if free < 0 and abs(missed) > abs(seen) and abs(cross(wall.direction, next_beam)) < _SQUARELY:
        return None
    if abs(free) < abs(missed) + 10 * noise or abs(seen - last) > 5 * noise:
        return None
    end = (seen + missed) / 2
    across = 1j * wall.direction * math.sqrt(wall.variance_at(end, noise))
    return _sighting(end, [(missed - seen) / math.sqrt(12), across])


def _sighting(point: complex, errors: Sequence[complex]) -> Sighting | None:
    """`errors` are independent, and each one standard deviation long."""
    local = [error * cmath.rect(1, -cmath.phase(point)) for error in errors]
    return sighting_at(point, math.hypot(*(e.real for e in local)), math.hypot(*(e.imag for e in local)))
