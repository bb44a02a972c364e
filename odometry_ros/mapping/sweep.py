"""Try a scan at every place and heading on the map: correlative scan matching.

The work is cut into small slices, so that a live node can do other things between them.
"""

import cmath
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import wrap_all
from odometry_ros.mapping.fitting import Fit, judge, refine, spaced
from odometry_ros.mapping.walls import Walls

COARSE_BEAMS = 60
"""So few that their scores add up in a byte."""
CLEARLY = 0.08
"""By so much of a score, a mirror image must fit better."""
_SECTORS, _PEAKS, _BLOCK = 12, 400, 4
_CANDIDATES, _TRACED, _FINALISTS, _CHUNK = 240, 80, 24, 8
_SAME_HEADING = 0.25
# Rough costs, in seconds: of a call to numpy, of adding a coarse cell, and of a beam at a candidate pose.
_CALL, _CELL, _BEAM = 2e-6, 5e-11, 2e-6


class Places(NamedTuple):
    """The poses at which a scan fits best, the best first. No two are the same place."""

    poses: Array
    scores: Array
    best: Fit
    mirrored: float = -1.0
    """The best score of the scan's mirror image, if that could be better."""

    @property
    def lead(self) -> float:
        """The lead over another place that settles the matter. It grows with what is unexplained."""
        return float(0.05 + 2 * self.best.crossings + 0.5 * (1 - self.scores[0]))


class Sweep:
    """It keeps what it has worked out, and its answers depend only on their arguments. So a rewind of the
    timeline neither repeats the work nor changes the result."""

    def __init__(self, walls: Walls, points: Array) -> None:
        self._slices, self._spent = self._work(walls, points), 0.0
        self._places: Places | None = None

    def after(self, seconds: float) -> Places | None:
        """The result, if about so much work in all is enough for it. No clock is read."""
        while self._places is None and self._spent < seconds:
            self._spent += next(self._slices)
        return self._places if self._spent < seconds else None

    def _work(self, walls: Walls, points: Array) -> Iterator[float]:
        places = yield from _places(walls, points)
        if places.scores[0] + CLEARLY < 1:
            places = places._replace(mirrored=(yield from _places(walls, points.conj())).scores[0])
        self._places = places
        yield 0.0


def _peaks(walls: Walls, few: Array) -> Generator[float, None, Array]:
    """Rows of x, y, yaw and a score. A heading is tried at all places at once, by adding shifted maps."""
    coarse, width = walls.coarse.ravel(), walls.coarse.shape[1]
    first = walls.margin * (width + 1)
    floor = walls.floor.ravel()[first:-first]
    beams = few[np.abs(few) < walls.margin * walls.step] / walls.step
    count = int(np.clip(np.percentile(np.abs(few), 80) / walls.step * 4 / _SECTORS, 6, 30))
    peaks = []
    # Each sector of headings has its own best cells: the middle of a square room fits four ways.
    for headings in np.linspace(0, math.tau, count * _SECTORS, endpoint=False).reshape(_SECTORS, -1):
        best = np.zeros(len(floor), np.uint16)
        for number, heading in enumerate(headings):
            total = np.zeros(len(floor), np.uint8)
            for start in first + flat(beams * cmath.rect(1, heading), width):
                total += coarse[start : start + len(floor)]
            np.maximum(best, total * np.uint16(256) + np.uint16(number), out=best, casting="unsafe")
            yield (len(beams) + 10) * (_CALL + _CELL * len(floor))
        best *= floor
        cells = np.flatnonzero(best >= 0.6 * best.max())
        cells = cells[np.argsort(~best[cells], kind="stable")[:_PEAKS]]
        rows, columns = np.divmod(cells + first, width)
        own = np.unique(rows // _BLOCK * width + columns // _BLOCK, return_index=True)[1]
        places = walls.coarse_corner + walls.axis * walls.stride * (columns + 1j * rows)
        yaws = headings[best[cells] % 256] + cmath.phase(walls.axis)
        peaks.append(np.column_stack([places.real, places.imag, yaws, best[cells] // 256])[own])
        yield 100 * (_CALL + _CELL * len(floor))
    return np.vstack(peaks)


def _places(walls: Walls, every: Array) -> Generator[float, None, Places]:
    few = spaced(every, COARSE_BEAMS)
    found = yield from _peaks(walls, few)
    poses, scores = found[:, :3], found[:, 3]
    for most, points, lenience, trace in (
        (_CANDIDATES, few, (3, 3, 2, 1), False),
        (_TRACED, few, (1, 1), True),
        (_FINALISTS, every, (1, 1), True),
    ):
        poses = poses[np.argsort(-scores, kind="stable")[:most]]
        scores, size = np.zeros(len(poses)), _CHUNK * (1 if trace else 5)
        for part in (slice(start, start + size) for start in range(0, len(poses), size)):
            poses[part] = refine(walls, points, poses[part], lenience)
            scores[part] = judge(walls, points, poses[part], trace).score
            yield _CHUNK * len(points) * _BEAM * 3
        order = np.argsort(-scores, kind="stable")
        order = order[~np.tril(alike(walls, poses[order], poses[order]), -1).any(axis=1)]
        poses, scores = poses[order], scores[order]
    return Places(poses, scores, Fit(*(each.item() for each in judge(walls, every, poses[:1]))))


def flat(offsets: Array, width: int) -> Array:
    """From column + i·row to the nearest offset in a flattened grid."""
    return np.asarray(np.rint(offsets.imag) * width + np.rint(offsets.real)).astype(np.intp)


def alike(walls: Walls, these: Array, those: Array, slip: float = 0.0, swing: float = 0.0) -> Array:
    """For each of these poses and each of those: whether they are the same place."""
    x, y, yaw = (these[:, None] - those).transpose(2, 0, 1)
    return np.asarray((np.hypot(x, y) < 3 * walls.step + slip) & (abs(wrap_all(yaw)) < _SAME_HEADING + swing))
