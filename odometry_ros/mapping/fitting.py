"""Fit a scan to the walls by point-to-line ICP (iterative closest point), and judge the fit.

Points are the ends of the beams, as x + iy in the laser's frame. Poses are the laser's, one in each row.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.mapping.walls import SOLID_CELLS, UNKNOWN, WALL, Walls, dot

GOOD_SCORE = 0.7
"""A fit that scores less may be at the wrong place."""

# A beam hits a wall if it ends within so many metres or cells of it, plus this share of its range.
_HIT_METRES = 0.06
_HIT_CELLS = 1.5
_HIT_RANGE_SHARE = 0.01
# A beam that ends so many metres behind a wall has gone through it.
_CROSSING_DEPTH = 0.2
# A beam that grazes its wall counts as if the cosine of its angle of incidence were at least this.
_LEAST_INCIDENCE_COSINE = 0.1
_MOST_SAMPLES_PER_BEAM = 200
# The damping holds a pose still in a direction that no wall shows. It weighs as this share of the beams.
_DAMPING = 0.005
# A wall that is within this sine of parallel to a direction says nothing about it, since walls are ragged.
_PARALLEL_SINE = 0.35
# So many beams may seem to constrain a direction by chance.
_CHANCE_BEAMS = 1.0
# Neighbouring beams share their errors. So, however many there are, they count as this few.
_INDEPENDENT_BEAMS = 5.0
# A direction that no wall constrains gets a standard deviation of so many metres.
_UNCONSTRAINED_SIGMA = 100.0
# A scan is blind in a direction that has less than this share of its sharpness in position.
_BLIND_SHARE = 0.03


class Surfaces(Protocol):
    """What a scan can be fitted to: the walls of a map, or the points of other scans."""

    resolution: float
    sigma: float

    def misses(self, points: Array, beams: Array) -> tuple[Array, Array, Array]: ...


class ScanFit(NamedTuple):
    """Each field is a share of the beams. The rest mostly end on something that is not on the map.

    The fields are floats for one pose, and arrays for several.
    """

    hits: Any
    """These beams end on a wall."""
    crossings: Any
    """These beams go through a wall. People and new furniture cannot cause that."""
    unknown: Any
    """These beams end where the map says nothing."""

    @property
    def score(self) -> Any:
        """The score is 1 for a perfect fit, and -1 if every beam goes through a wall."""
        return self.hits - self.crossings + self.unknown / 2

    @property
    def convincing(self) -> bool:
        """The fit is good enough to be believed by itself."""
        return bool(self.hits - 2 * self.crossings > 0.4 - self.unknown / 5)

    @property
    def passable(self) -> bool:
        """The fit is good enough to confirm a pose that is already believed."""
        return bool(self.hits - 1.5 * self.crossings > 0.15)

    @property
    def clean(self) -> bool:
        """Hardly any beam goes through a wall."""
        return bool(self.crossings < 0.02)

    @property
    def refuting(self) -> bool:
        """So many beams go through walls that no glass and no open door explains it."""
        return bool(self.crossings > max(0.1, self.hits / 2))


class Contacts(NamedTuple):
    """Each field has a value for each point of a scan."""

    things: Array
    """The number of the nearest thing on the map."""
    errors: Array
    """The signed metres from that thing's wall."""
    distances: Array
    hits: Array


def spaced(points: Array, most: int) -> Array:
    """Return at most so many of the points, evenly spaced among them."""
    stride = math.ceil(len(points) / most)
    return points[::stride]


def refine(walls: Walls, points: Array, poses: Array, kernel_scales: Sequence[float]) -> Array:
    """Return the poses after one Gauss-Newton step of ICP for each of the scales.

    A scale is the width of the robust kernel, as a multiple of the tolerance for a hit.
    """
    poses = poses.copy()
    tolerances = hit_tolerances(walls, points)
    mean_range = np.abs(points).mean()
    damping = _DAMPING * len(points) * np.diag([1.0, 1.0, mean_range**2])
    for scale in kernel_scales:
        errors, jacobian, weights = linearised(walls, points, poses, scale * tolerances)
        weighted = jacobian * weights[:, None]
        hessian = weighted @ jacobian.transpose(0, 2, 1) + damping
        gradient = weighted @ errors[..., None]
        poses -= np.linalg.solve(hessian, gradient)[..., 0]
    return poses


def judge(walls: Walls, points: Array, poses: Array, trace: bool = True) -> ScanFit:
    """Return how well the scan fits at each pose. Without `trace` it is quicker, but sees no crossing."""
    beams, lasers = _beams_on_map(points, poses)
    ends = beams + lasers
    normals, _, distances = walls.misses(ends, beams)
    kinds = walls.kinds.take(walls.cells(ends))
    hits = _are_hits(walls, points, kinds, distances)
    if trace:
        ranges = np.abs(points)
        shortened = beams * _share_to_trace(walls, beams, ranges, normals, hits)
        crossings = _crosses_wall(walls, lasers, shortened, ranges)
    else:
        crossings = np.zeros(hits.shape, bool)
    unknown = kinds == UNKNOWN
    # A beam that passes one obstacle and ends on the next counts for neither: furniture gets moved.
    only_hits = hits & ~crossings
    only_crossings = crossings & ~hits
    only_unknown = unknown & ~hits & ~crossings
    return ScanFit(*np.mean([only_hits, only_crossings, only_unknown], axis=2))


def wall_contacts(walls: Walls, points: Array, pose: Sequence[float]) -> Contacts:
    (beams,), (laser,) = _beams_on_map(points, np.array([pose]))
    ends = beams + laser
    _, errors, distances = walls.misses(ends, beams)
    kinds = walls.kinds.take(walls.cells(ends))
    return Contacts(walls.nearest_things(ends), errors, distances, _are_hits(walls, points, kinds, distances))


def likelihood(walls: Walls, points: Array, poses: Array, of_unknown: float = 0.5) -> Array:
    """Return for each pose the mean of a likelihood field, from 0 to 1. It tells good fits apart.

    A point counts in full inside a wall, for less the further outside it lies, and `of_unknown` off the map.
    """
    beams, lasers = _beams_on_map(points, poses)
    _, _, distances = walls.misses(beams + lasers, beams)
    kinds = walls.kinds.take(walls.cells(beams + lasers))
    field = np.exp(-2 * (distances / hit_tolerances(walls, points)) ** 2)
    field[(kinds == WALL) & (distances < _depth(walls))] = 1.0
    return np.asarray(np.maximum(field, of_unknown * (kinds == UNKNOWN)).mean(axis=1))


def judge_one(walls: Walls, points: Array, pose: Array) -> ScanFit:
    """Return how well the scan fits at one pose, in plain floats."""
    fit = judge(walls, points, pose[None])
    return ScanFit(fit.hits.item(), fit.crossings.item(), fit.unknown.item())


def closeness(walls: Walls, points: Array, near: Sequence[float]) -> float:
    """Return how near the walls the points lie, from 0 to 1, at the best pose near this one.

    It tells apart two fits that are both good.
    """
    poses = refine(walls, points, np.array([near]), kernel_scales=(2, 1))
    _, _, weights = _linearised_at(walls, points, poses[0])
    return float(weights.mean())


def face_evidence(walls: Walls, points: Array, pose: Sequence[float]) -> tuple[float, float]:
    """Return the weight of this scan's evidence on the walls' `face_share`, and the share that fits best.

    Only walls on opposite sides tell, since a shift of the pose explains the others just as well.
    """
    poses = np.array([pose])
    errors, jacobian, weights = _linearised_at(walls, points, poses[0])
    beams, lasers = _beams_on_map(points, poses)
    offsets = walls.face_offsets(beams[0] + lasers[0], beams[0])

    # What a change of the pose explains is taken out of both the offsets and the errors.
    root_weights = np.sqrt(weights / len(points))[:, None]
    columns = np.column_stack([offsets, errors]) * root_weights
    by_pose = jacobian.T * root_weights
    pose_changes = np.linalg.lstsq(by_pose, columns, rcond=None)[0]
    offsets, errors = (columns - by_pose @ pose_changes).T

    information = float(offsets @ offsets) + 1e-12
    correction = float(offsets @ errors) / information
    return information / walls.resolution**2, walls.face_share + correction


def roughness(walls: Walls, contacts: Contacts) -> float:
    """Return the standard deviation of the points that lie near walls, from those walls."""
    near = np.sort(np.abs(contacts.errors[contacts.distances < _depth(walls)]))
    return 1.48 * float(near[len(near) // 2]) if len(near) else 0.0


def sharpness(walls: Walls, points: Array, pose: Array) -> Array:
    """Return a square root of the pose's information matrix, which turns an error into sigmas.

    In a corridor it is nearly singular. It comes from a symmetric root, so that it changes smoothly from one
    scan to the next.
    """
    errors, jacobian, weights = _linearised_at(walls, points, pose)
    # A turn is measured by how far it moves the points, so that all three axes are in metres.
    rms_range = math.sqrt(weights @ np.abs(points) ** 2 / weights.sum())
    to_metres = np.array([1.0, 1.0, rms_range])
    jacobian = jacobian / to_metres[:, None]
    _, directions = np.linalg.eigh((jacobian * weights) @ jacobian.T)

    scatter = 2 * weights @ errors**2 / weights.sum()  # The weights hide about half of it.
    beam_variance = max(scatter, walls.sigma**2)
    beam_counts = _constraining_beams(directions, jacobian, weights)
    beam_counts = np.maximum(beam_counts, beam_variance / _UNCONSTRAINED_SIGMA**2)
    variances = beam_variance * (1 / beam_counts + 1 / _INDEPENDENT_BEAMS)
    root = (directions * variances**-0.5) @ directions.T
    return np.asarray(root * to_metres)


def blind_along(root: Array, direction: float) -> Array:
    """Make a sharpness wholly blind in this direction, if it is nearly so.

    Each scan sees a corridor's direction a little differently. Together they would seem to fix the place
    along it, as crossing lines do. So all are given the direction in which the filter is least sure.
    """
    along = np.array([math.cos(direction), math.sin(direction), 0.0])
    if np.linalg.norm(root @ along) > _BLIND_SHARE * np.linalg.norm(root[:, :2]):
        return root
    project_along = np.outer(along, along)
    project_across = np.eye(3) - project_along
    return np.asarray(project_across @ root @ project_across + project_along / _UNCONSTRAINED_SIGMA)


def _constraining_beams(directions: Array, jacobian: Array, weights: Array) -> Array:
    """Return for each direction, which is a column, the effective number of beams that constrain it."""
    squared_slopes = (directions.T @ jacobian) ** 2
    is_steep = squared_slopes > _PARALLEL_SINE**2 * squared_slopes.sum(axis=0)
    return np.asarray((squared_slopes * is_steep) @ weights - _CHANCE_BEAMS)


def _share_to_trace(walls: Walls, beams: Array, ranges: Array, normals: Array, hits: Array) -> Array:
    """Return the share of each beam's length that must be free of walls."""
    # A beam that grazes its wall may touch other cells of it, so more of its end is left out.
    cosines = np.maximum(np.abs(dot(beams, normals)) / ranges, _LEAST_INCIDENCE_COSINE)
    cosines = np.where(hits, cosines, 1.0)
    left_out = (_depth(walls) + walls.resolution) / (cosines * ranges)
    return np.asarray(np.maximum(1 - left_out, 0.0))


def _crosses_wall(walls: Walls, lasers: Array, beams: Array, ranges: Array) -> Array:
    """Tell for each pose and beam whether it meets a wall. It is sampled once for each cell of its range."""
    counts = np.minimum(ranges // walls.resolution + 1, _MOST_SAMPLES_PER_BEAM).astype(int)
    # The samples of all the beams lie in one row, one beam after another.
    firsts = counts.cumsum() - counts
    numbers_in_beam = np.arange(counts.sum()) - firsts.repeat(counts)
    shares = numbers_in_beam / counts.repeat(counts)
    samples = lasers + beams.repeat(counts, axis=1) * shares
    kinds = walls.kinds.take(walls.cells(samples))
    return np.asarray(np.maximum.reduceat(kinds, firsts, axis=1) == WALL)


def _depth(walls: Walls) -> float:
    """Return how many metres behind a wall's face a beam must end to have gone through it."""
    return max(_CROSSING_DEPTH, (SOLID_CELLS - 1) * walls.resolution)


def _are_hits(walls: Walls, points: Array, kinds: Array, distances: Array) -> Array:
    """On a map with thick walls, the true surface may lie some way inside them."""
    within_wall = (kinds == WALL) & (distances < _depth(walls))
    return np.asarray(within_wall | (distances < hit_tolerances(walls, points)))


def hit_tolerances(walls: Surfaces, points: Array) -> Array:
    """Return for each point the metres within which it counts as on a wall."""
    least = max(_HIT_METRES, _HIT_CELLS * walls.resolution, 2 * walls.sigma)
    return np.asarray(least + _HIT_RANGE_SHARE * np.abs(points))


def _beams_on_map(points: Array, poses: Array) -> tuple[Array, Array]:
    """Return for each pose a row of the beams, turned into the map frame, and the point where they start."""
    beams = np.exp(1j * poses[:, 2:]) * points
    lasers = poses[:, :1] + 1j * poses[:, 1:2]
    return beams, lasers


def linearised(walls: Surfaces, points: Array, poses: Array, widths: Array) -> tuple[Array, Array, Array]:
    """Return for each pose the points' errors, their slopes by x, y and yaw, and their weights.

    The robust kernel has a width for each point.
    """
    beams, lasers = _beams_on_map(points, poses)
    normals, errors, distances = walls.misses(beams + lasers, beams)
    jacobian = np.empty((len(poses), 3, len(points)))
    jacobian[:, 0] = normals.real
    jacobian[:, 1] = normals.imag
    jacobian[:, 2] = (beams.conj() * normals).imag
    return errors, jacobian, kernel_weights(distances, widths)


def kernel_weights(distances: Array, widths: Array) -> Array:
    """Return the weights of the Geman-McClure kernel, which lets points far from any wall count little."""
    return np.asarray(1 / np.square(1 + np.square(distances / widths)))


def _linearised_at(walls: Walls, points: Array, pose: Array) -> tuple[Array, Array, Array]:
    """Linearise at one pose, with a kernel as wide as the tolerance for a hit."""
    errors, jacobian, weights = linearised(walls, points, pose[None], hit_tolerances(walls, points))
    return errors[0], jacobian[0], weights[0]
