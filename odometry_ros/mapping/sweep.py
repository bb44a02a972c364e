"""Try a scan at every place and heading on the map, by correlative scan matching (Olson, 2009).

The peaks on the coarse map are the candidates. Rounds of ICP then refine fewer and fewer of them.

The work is cut into small slices, so that a live node can do other things between them. After each slice,
a generator yields the seconds that it is estimated to have cost.

Further reading: Olson, "Real-Time Correlative Scan Matching", 2009.
"""

import cmath
import math
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import wrap_all
from odometry_ros.mapping.fitting import GOOD_SCORE, ScanFit, judge, judge_one, refine, spaced
from odometry_ros.mapping.hindsight import OF_UNKNOWN, EarlierScan, earlier_scores
from odometry_ros.mapping.walls import Walls, flat_offsets

COARSE_BEAMS = 60
"""A search of the coarse map uses so few beams that their scores add up in a byte."""

# A scan's mirror image fits clearly better if its score is higher by this much.
_CLEARLY = 0.08
# Each sector of headings has its own peaks, since the middle of a square room fits four ways.
_SECTORS = 12
_HEADINGS_PER_SECTOR_LIMITS = (6, 30)
# A sector's peaks are among its so many best cells, and have at least this share of its best score.
_MOST_PEAKS = 400
_LEAST_PEAK_SHARE = 0.6
# A square of so many coarse cells a side has only one peak.
_PEAK_BLOCK_CELLS = 4
# A score and a heading's number share 16 bits, as score * _BYTE + number. One maximum then finds both.
_BYTE = 256
# Two poses are the same place if they are within so many coarse cells, and so many radians.
_SAME_PLACE_CELLS = 3
_SAME_HEADING = 0.25
# These are the rough costs of a call to numpy, of adding a coarse cell, and of one pass over a beam.
_SECONDS_PER_CALL = 2e-6
_SECONDS_PER_CELL = 5e-11
_SECONDS_PER_BEAM = 2e-6
# A slice of ICP has so many poses. Without tracing, five times as many cost the same.
_POSES_PER_SLICE = 8


class _Round(NamedTuple):
    """A round refines so many of the best candidates, and scores them again."""

    candidates: int
    kernel_scales: tuple[float, ...]
    all_beams: bool
    trace: bool

    @property
    def poses_per_slice(self) -> int:
        return _POSES_PER_SLICE if self.trace else 5 * _POSES_PER_SLICE


_ROUNDS = (
    _Round(candidates=240, kernel_scales=(3, 3, 2, 1), all_beams=False, trace=False),
    _Round(candidates=80, kernel_scales=(1, 1), all_beams=False, trace=True),
    _Round(candidates=24, kernel_scales=(1, 1), all_beams=True, trace=True),
)


class Places(NamedTuple):
    """These are the poses at which a scan fits best, with the best first. No two are the same place."""

    poses: Array
    scores: Array
    """Each is the mean over all the scans that were tried."""
    best: ScanFit
    """This is how the newest scan fits at the best pose."""
    scans: int = 1
    is_mirrored: bool = False
    """The newest scan's mirror image fits well somewhere, and clearly better than the scan itself."""

    @property
    def lead(self) -> float:
        """The best place wins if its score exceeds another's by this much. A poor fit needs more."""
        unexplained = 1 - self.scores[0]
        return float(0.05 + 2 * self.best.crossings + 0.5 * unexplained) / math.sqrt(self.scans)


class Sweep:
    """A sweep searches the whole map for one scan.

    It keeps what it has worked out, and its answers depend only on their arguments. So a rewind of the
    timeline neither repeats the work nor changes the result.
    """

    def __init__(
        self, walls: Walls, points: Array, earlier: Sequence[EarlierScan] = (), known: Array | None = None
    ) -> None:
        """`known` are poses that an earlier sweep has found, carried here. They are tried too."""
        self._slices = self._work(walls, points, earlier, known)
        self._spent = 0.0
        self._places: Places | None = None

    def after(self, seconds: float) -> Places | None:
        """Return the result, if about so much work in all is enough for it. No clock is read."""
        while self._places is None and self._spent < seconds:
            self._spent += next(self._slices)
        return self._places if self._spent < seconds else None

    def _work(
        self, walls: Walls, points: Array, earlier: Sequence[EarlierScan], known: Array | None
    ) -> Iterator[float]:
        places = yield from _best_places(walls, points)
        is_mirrored = False
        if places.scores[0] + _CLEARLY < 1:
            mirrored = yield from _best_places(walls, points.conj())
            is_mirrored = mirrored.scores[0] > max(places.scores[0] + _CLEARLY, GOOD_SCORE)
        if earlier:
            places = yield from _in_hindsight(walls, points, places, earlier, known)
        places = places._replace(is_mirrored=is_mirrored)
        self._places = places
        yield 0.0


def _best_places(walls: Walls, points: Array) -> Generator[float, None, Places]:
    """Find the peaks on the coarse map, and narrow them down round by round."""
    few = spaced(points, COARSE_BEAMS)
    peaks = yield from _coarse_peaks(walls, few)
    poses = peaks[:, :3]
    scores = peaks[:, 3]
    for this_round in _ROUNDS:
        best = np.argsort(-scores, kind="stable")[: this_round.candidates]
        used = points if this_round.all_beams else few
        poses, scores = yield from _refined(walls, used, poses[best], this_round)
        poses, scores = _distinct(walls, poses, scores)
    return Places(poses, scores, judge_one(walls, points, poses[0]))


def _in_hindsight(
    walls: Walls, points: Array, places: Places, earlier: Sequence[EarlierScan], known: Array | None
) -> Generator[float, None, Places]:
    """Score the places, and the known ones that still fit, on the earlier scans too."""
    poses = places.poses
    scores = places.scores
    if known is not None:
        known, known_scores = yield from _refined(
            walls, points, known, _ROUNDS[-1]._replace(kernel_scales=(3, 2, 1))
        )
        poses, scores = _distinct(walls, np.vstack([poses, known]), np.append(scores, known_scores))
        still_fit = scores > scores[0] / 2 if scores[0] > 0 else scores == scores[0]
        poses = poses[still_fit]
        scores = scores[still_fit]
    rows = [scores]
    for row in earlier_scores(walls, poses, earlier):
        rows.append(row)
        yield len(poses) * COARSE_BEAMS * _SECONDS_PER_BEAM
    means = np.mean(rows, axis=0)
    order = np.argsort(-means, kind="stable")[: _ROUNDS[-1].candidates]
    return Places(poses[order], means[order], judge_one(walls, points, poses[order[0]]), len(rows))


def _refined(
    walls: Walls, points: Array, poses: Array, this_round: _Round
) -> Generator[float, None, tuple[Array, Array]]:
    """Return the poses after ICP, and their scores."""
    refined = np.empty_like(poses)
    scores = np.empty(len(poses))
    for first in range(0, len(poses), this_round.poses_per_slice):
        part = slice(first, first + this_round.poses_per_slice)
        refined[part] = refine(walls, points, poses[part], this_round.kernel_scales)
        fit = judge(walls, points, refined[part], this_round.trace)
        scores[part] = fit.hits - fit.crossings + OF_UNKNOWN * fit.unknown
        yield _POSES_PER_SLICE * len(points) * _SECONDS_PER_BEAM * 3  # Two passes refine, and one judges.
    return refined, scores


def _distinct(walls: Walls, poses: Array, scores: Array) -> tuple[Array, Array]:
    """Sort the poses by score, and drop each one that is the same place as a better one."""
    order = np.argsort(-scores, kind="stable")
    x, y, yaw = (poses[order, None] - poses[order]).transpose(2, 0, 1)
    same = (np.hypot(x, y) < _SAME_PLACE_CELLS * walls.step) & (abs(wrap_all(yaw)) < _SAME_HEADING)
    repeats_a_better = np.tril(same, -1).any(axis=1)
    kept = order[~repeats_a_better]
    return poses[kept], scores[kept]


def _coarse_peaks(walls: Walls, points: Array) -> Generator[float, None, Array]:
    """Return rows of x, y, yaw and a score. A heading is tried at all places at once."""
    width = walls.coarse.shape[1]
    # The robot is tried in these cells of the flattened coarse map. No beam from them can leave it.
    first = walls.margin * (width + 1)
    floor = walls.floor.ravel()[first:-first]
    within_margin = np.abs(points) < walls.margin * walls.step
    beams = points[within_margin] / walls.step
    seconds_per_pass = _SECONDS_PER_CALL + _SECONDS_PER_CELL * len(floor)
    peaks = []
    for headings in _headings_by_sector(walls, points):
        best = np.zeros(len(floor), np.uint16)
        for number, heading in enumerate(headings):
            scores = _correlation(walls, beams * cmath.rect(1, heading), first, len(floor))
            packed = scores * np.uint16(_BYTE) + np.uint16(number)
            np.maximum(best, packed, out=best, casting="unsafe")
            yield (len(beams) + 10) * seconds_per_pass  # There is a pass for each beam, and about ten more.
        best *= floor
        peaks.append(_sector_peaks(walls, best, first, headings))
        yield 100 * seconds_per_pass  # Picking the peaks costs about as much as a hundred passes.
    return np.vstack(peaks)


def _headings_by_sector(walls: Walls, points: Array) -> Array:
    """Return a row of headings for each sector. From one to the next, a far point moves about 1.5 cells."""
    far_range_in_cells = np.percentile(np.abs(points), 80) / walls.step
    wanted = 4 * far_range_in_cells
    per_sector = int(np.clip(wanted / _SECTORS, *_HEADINGS_PER_SECTOR_LIMITS))
    return np.linspace(0, math.tau, per_sector * _SECTORS, endpoint=False).reshape(_SECTORS, -1)


def _correlation(walls: Walls, beams: Array, first: int, count: int) -> Array:
    """Return the scan's score at `count` cells from the `first`, by adding a shifted map for each beam."""
    coarse = walls.coarse.ravel()
    scores = np.zeros(count, np.uint8)
    for start in first + flat_offsets(beams, walls.coarse.shape[1]):
        scores += coarse[start : start + count]
    return scores


def _sector_peaks(walls: Walls, packed: Array, first: int, headings: Array) -> Array:
    """Return rows of x, y, yaw and a score, given the packed score and heading of each cell from `first`."""
    width = walls.coarse.shape[1]
    cells = np.flatnonzero(packed >= _LEAST_PEAK_SHARE * packed.max())
    best_first = np.argsort(~packed[cells], kind="stable")
    cells = cells[best_first[:_MOST_PEAKS]]
    rows, columns = np.divmod(cells + first, width)
    blocks = rows // _PEAK_BLOCK_CELLS * width + columns // _PEAK_BLOCK_CELLS
    _, best_of_block = np.unique(blocks, return_index=True)

    scores, heading_numbers = np.divmod(packed[cells], _BYTE)
    places = walls.coarse_corner + walls.axis * walls.stride * (columns + 1j * rows)
    yaws = headings[heading_numbers] + cmath.phase(walls.axis)
    return np.asarray(np.column_stack([places.real, places.imag, yaws, scores])[best_of_block])
