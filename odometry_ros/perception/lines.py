"""Straight pieces in a run of scan points. Points are x + iy in the scanner's frame."""

import cmath
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[Any]


class Line(NamedTuple):
    """A least-squares line through the points from `first` to `last`."""

    first: int
    last: int
    centre: complex
    direction: complex
    """A unit vector, from the first point towards the last."""
    spread: float
    """The sum of squared distances from the centre, along the line."""
    scatter: float
    """The root mean square distance from the line."""

    @property
    def points(self) -> int:
        return self.last - self.first + 1

    def variance_at(self, point: complex, noise: float) -> float:
        """Of the line's place across itself, near this point."""
        return max(noise, self.scatter) ** 2 * (1 / self.points + abs(point - self.centre) ** 2 / self.spread)

    def meets(self, origin: complex, direction: complex) -> complex | None:
        """Where another line crosses it."""
        sine = cross(direction, self.direction)
        if abs(sine) > 1e-6:
            return origin + direction * cross(self.centre - origin, self.direction) / sine
        return None


def cross(first: complex, second: complex) -> float:
    return first.real * second.imag - first.imag * second.real


def fit_line(points: Points, first: int, last: int) -> Line:
    part = points[first : last + 1]
    centre = complex(part.sum()) / len(part)
    offsets = part - centre
    moment = complex(offsets @ offsets)
    total = float(np.vdot(offsets, offsets).real)
    direction = cmath.rect(1, cmath.phase(moment) / 2)
    if ((part[-1] - part[0]) * direction.conjugate()).real < 0:
        direction = -direction
    scatter = math.sqrt(max(total - abs(moment), 0.0) / 2 / len(part))
    return Line(first, last, centre, direction, max((total + abs(moment)) / 2, 1e-12), scatter)


def is_flat(points: Points) -> bool:
    """Whether they are no half circle, whose points scatter by about a tenth of its width."""
    return fit_line(points, 0, len(points) - 1).scatter < 0.05 * float(abs(points[-1] - points[0]))


def straight_pieces(points: Points, noise: float) -> list[Line]:
    """Split at the point farthest from the chord, then join neighbours that are one line after all."""
    breaks = [0, len(points) - 1]
    open_spans = [(0, len(points) - 1)]
    while open_spans:
        first, last = open_spans.pop()
        offsets = points[first : last + 1] - points[first]
        chord = complex(points[last] - points[first])
        if last - first < 2:
            continue
        # The ends of a closed outline lie together, and give no direction.
        closed = abs(chord) < 0.2 * np.abs(offsets).max()
        gaps = np.abs(offsets if closed else (offsets * chord.conjugate()).imag / max(abs(chord), 1e-9))
        worst = int(gaps[1:-1].argmax()) + 1
        if gaps[worst] > 5 * noise:
            breaks.append(first + worst)
            open_spans += (first, first + worst), (first + worst, last)
    breaks.sort()
    lines: list[Line] = []
    for first, last in itertools.pairwise(breaks):
        line = fit_line(points, first, last)
        if lines:
            joined = fit_line(points, lines[-1].first, last)
            earlier = lines[-1]
            apart = earlier.points * earlier.scatter**2 + line.points * line.scatter**2
            if joined.points * joined.scatter**2 - apart < 20 * noise**2:
                lines[-1] = joined
                continue
        lines.append(line)
    return lines
