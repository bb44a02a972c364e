"""Place each scan by the last few, close loops, and keep the pose graph."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import ORIGIN, Pose, between, compose, inverse
from odometry_ros.mapping.fitting import Surfaces
from odometry_ros.mapping.hindsight import moved_with_frame
from odometry_ros.mapping.slam import graph, polishing
from odometry_ros.mapping.slam.beam_order import gain_if_last_beam_first
from odometry_ros.mapping.slam.closures import Closure, Ways, find_closure, is_small
from odometry_ros.mapping.slam.cloud import CloudWalls
from odometry_ros.mapping.slam.graph import Edge
from odometry_ros.mapping.slam.keyframes import Keyframe, OdometryScan
from odometry_ros.mapping.slam.matching import Placement, SearchWindow, place, search
from odometry_ros.mapping.slam.odometry import OdometryErrors, odometry_information

FITS = 0.3
"""With a smaller share of its points on walls, a scan goes by the odometry."""
# A scan becomes a keyframe once the laser has moved or turned this far.
_KEYFRAME_STEP = SearchWindow(metres=0.2, radians=0.17)
# A scan with so many points should fit the ones before it, unless the robot has moved far.
_RICH = 30
# A scan is matched to the last so many keyframes. Every so many, a loop closure is sought.
_RECENT = 12
_CLOSURE_PERIOD = 3
# With a smaller share of its points on walls, a scan is also searched for, since real odometry jolts.
_FITS_WELL = 0.75
_JOLT = SearchWindow(metres=0.5, radians=0.6)
# The share on walls falls by this much only if the robot drives into a new view, or is carried.
_FALL = 0.2
_STANDING = SearchWindow(metres=0.005, radians=0.01)
_SURPRISE = SearchWindow(metres=0.1, radians=0.15)
# The kernel of each round of polishing is so many times the tolerance for a hit.
_POLISHING_SCALES = (3.0, 2.0, 1.0, 1.0)


class PlacedScan(NamedTuple):
    """Where a scan was taken. It is tied to a keyframe, so it moves along when a loop is closed."""

    keyframe: int
    offset: Pose
    as_matched: Pose
    """Its pose before any loop that it closed."""
    hits: float
    is_keyframe: bool
    is_strange: bool = False
    """It sees much, but not what it saw a moment ago. The robot may have been carried."""


class ScanMapper:
    def __init__(self, earlier_map: Surfaces | None = None) -> None:
        """An `earlier_map` holds the new one in its frame."""
        self.keyframes: list[Keyframe] = []
        self.poses = np.zeros((0, 3))
        self.closures: list[Edge] = []
        self.solutions = 0
        """How often the poses of all keyframes have changed."""
        self._earlier_map = earlier_map
        self._matches: list[Edge] = []
        self._anchors: list[Edge] = []
        """Matches to the earlier map. They start at the first keyframe, which never moves."""
        self._breaks: set[int] = set()
        """The keyframes that no odometry ties to the one before."""
        self._ways = Ways()
        self._errors = OdometryErrors()
        self._walls: CloudWalls | None = None
        self._last: tuple[Pose, PlacedScan] | None = None
        """The last scan's pose by the odometry, and its place."""
        self._unconfirmed: Closure | None = None
        self._familiar_hits = 0.0
        """The share on walls of the last scan that was not strange."""
        self._solved_at = 0
        self._reverse_order = 0.0
        """It is positive if the laser takes its last beam first."""

    def pose_of(self, scan: PlacedScan) -> Pose:
        return compose(self._pose(scan.keyframe), scan.offset)

    def add(self, scan: OdometryScan, known_pose: Pose | None = None, is_wary: bool = False) -> PlacedScan:
        """Place the next scan, and make it a keyframe if the laser has moved.

        The first scan needs a `known_pose`, and so does one after a break. If the mapper `is_wary`, a strange
        scan is kept off the map.
        """
        placed = self._begin_at(scan, known_pose) if known_pose else self._place(scan, is_wary)
        self._last = scan.by_odometry, placed
        return placed

    def solve(self, trusted: int = 0) -> None:
        self.poses = graph.solve(self.poses, self._edges(), trusted)
        self._solved_at = len(self.keyframes)
        self._poses_changed()

    def move(self, motion: Pose) -> None:
        """Put the whole map into another frame, in which its present one has this pose."""
        self.poses = moved_with_frame(self.poses, motion)
        self._poses_changed()

    def polish(self, scans: Sequence[OdometryScan]) -> Iterator[None]:
        """Make the best of all keyframes, and yield after each piece of the work.

        `scans` are the same keyframes, prepared again with a better calibration.
        """
        self.keyframes = [Keyframe.of(scan, self._reverse_order > 0) for scan in scans]
        self._errors = OdometryErrors()
        for match in self._matches:
            self._errors = self._errors.after(self._driven_to(match.end), match)
        self._close_loop()
        self.solve()
        self.closures = graph.agreeing(self.poses, self.closures)
        neighbours = polishing.neighbours(self.keyframes, self.poses)
        for scale in _POLISHING_SCALES:
            edges: list[Edge] = []
            for index, others in enumerate(neighbours):
                edges += polishing.neighbour_edges(self.keyframes, self.poses, index, others, scale)
                yield
            self.poses = graph.solve(self.poses, [*self._edges(), *edges])
        self._poses_changed()

    @property
    def pieces_to_polish(self) -> int:
        return len(_POLISHING_SCALES) * len(self.keyframes)

    def _pose(self, keyframe: int) -> Pose:
        return Pose(*self.poses[keyframe].tolist())

    def _begin_at(self, scan: OdometryScan, pose: Pose) -> PlacedScan:
        index = len(self.keyframes)
        if index:
            nearest = int(np.hypot(*(self.poses[:, :2] - pose[:2]).T).argmin())
            information = odometry_information(ORIGIN)
            self._matches.append(Edge.on_map(nearest, index, (self._pose(nearest), pose), information))
            self._ways.add(nearest, index, 0.0)
            self._breaks.add(index)
        self._keep(scan, pose)
        self._familiar_hits = 0.0
        return PlacedScan(index, ORIGIN, pose, hits=1.0, is_keyframe=True)

    def _place(self, scan: OdometryScan, is_wary: bool) -> PlacedScan:
        assert self._last
        last_odometry, last = self._last
        step = self._errors.applied(between(last_odometry, scan.by_odometry))
        guess = compose(self.pose_of(last), step)
        match = self._match(scan, guess, odometry_information(step, scan.has_gyro))
        has_own_view = any(each.scan.laser == scan.laser for each in self.keyframes[-_RECENT:])
        should_fit = has_own_view and len(scan.points) >= _RICH and not _exceeds(step, _JOLT)
        is_upset = is_wary and self._is_upset(last, step, between(guess, match.pose), match.hits)
        is_strange = should_fit and (match.hits < FITS or is_upset)
        if not is_strange:
            self._familiar_hits = match.hits
        elif is_wary:
            match = match._replace(pose=guess)
        is_keyframe = not is_wary if is_strange else self._shows_more(scan, match.pose)
        if is_keyframe:
            self._add_keyframe(scan, match)
        offset = ORIGIN if is_keyframe else between(self._pose(-1), match.pose)
        return PlacedScan(len(self.keyframes) - 1, offset, match.pose, match.hits, is_keyframe, is_strange)

    def _is_upset(self, last: PlacedScan, step: Pose, surprise: Pose, hits: float) -> bool:
        """Tell whether the fit has fallen, and driving into a new view does not explain that.

        A robot that was carried along a wall still fits that wall.
        """
        is_driven = _exceeds(step, _STANDING) and not _exceeds(surprise, _SURPRISE) and not last.is_strange
        return hits < self._familiar_hits - _FALL and not is_driven

    def _keep(self, scan: OdometryScan, pose: Pose) -> None:
        self.keyframes.append(Keyframe.of(scan, self._reverse_order > 0))
        self.poses = np.vstack([self.poses, pose])
        self._walls = None

    def _driven_to(self, keyframe: int) -> Pose:
        """Return the odometry's step from the keyframe before."""
        return between(
            self.keyframes[keyframe - 1].scan.by_odometry, self.keyframes[keyframe].scan.by_odometry
        )

    def _match(self, scan: OdometryScan, guess: Pose, prior: Array) -> Placement:
        if self._walls is None:
            self._walls = CloudWalls(self.keyframes[-_RECENT:], self.poses[-_RECENT:])
        points = scan.deskewed(self._reverse_order > 0)
        match = place(self._walls, points, guess, prior)
        if match.hits < _FITS_WELL:
            found = place(self._walls, points, search(self._walls, points, guess, _JOLT).pose, prior)
            if found.hits > match.hits + 0.1 * (1 - match.hits) + 0.02:
                match = found
        if match.hits < FITS:
            return Placement(guess, np.zeros((3, 3)), match.hits, 0.0)
        return match

    def _shows_more(self, scan: OdometryScan, pose: Pose) -> bool:
        recent = range(max(len(self.keyframes) - _RECENT, 0), len(self.keyframes))
        own = [index for index in recent if self.keyframes[index].scan.laser == scan.laser]
        return not own or is_new_view(between(self._pose(own[-1]), pose))

    def _add_keyframe(self, scan: OdometryScan, match: Placement) -> None:
        index = len(self.keyframes)
        edge = Edge.on_map(index - 1, index, (self._pose(-1), match.pose), match.information)
        self._matches.append(edge)
        # A step that the odometry alone has measured may be much further off.
        motion = math.hypot(edge.step.x, edge.step.y) + abs(edge.step.yaw) / 2
        self._ways.add(index - 1, index, motion * (1 if match.hits >= FITS else 10))
        self._keep(scan, match.pose)
        self._errors = self._errors.after(self._driven_to(index), edge)
        if abs(self._reverse_order) < 1:
            self._learn_beam_order()
        if self._earlier_map:
            self._anchor(self._earlier_map)
        if not index % _CLOSURE_PERIOD:
            self._close_loop()

    def _learn_beam_order(self) -> None:
        earlier = max(len(self.keyframes) - 1 - _CLOSURE_PERIOD, 0)
        step = between(self._pose(earlier), self._pose(-1))
        was_reversed = self._reverse_order > 0
        self._reverse_order += gain_if_last_beam_first(
            self.keyframes[earlier].scan, self.keyframes[-1].scan, step
        )
        if was_reversed != (self._reverse_order > 0):
            self.keyframes = [Keyframe.of(each.scan, not was_reversed) for each in self.keyframes]
            self._poses_changed()

    def _anchor(self, earlier_map: Surfaces) -> None:
        match = place(earlier_map, self.keyframes[-1].points, self._pose(-1), odometry_information(ORIGIN))
        if match.hits > 2 * FITS:
            self._anchors.append(
                Edge.on_map(0, len(self.keyframes) - 1, (self._pose(0), match.pose), match.information)
            )
            self._follow(match.pose)

    def _close_loop(self) -> None:
        """A closure that moves the map far must be beyond doubt, or be found twice."""
        closure = find_closure(self.keyframes, self.poses, self._ways)
        if closure is None:
            return
        earlier = self._unconfirmed
        if not (closure.is_beyond_doubt or (earlier and closure.agrees_with(earlier))):
            self._unconfirmed = closure
            return
        self._unconfirmed = None
        self.closures.append(closure.edge)
        self._ways.add(closure.edge.start, closure.edge.end, 0.0)
        self._follow(closure.pose)

    def _follow(self, pose: Pose) -> None:
        """Bring the newest keyframe to this pose, where the last edge has it.

        For a slight correction it is enough to move the recent keyframes. That keeps the cost of a long
        drive in proportion to its length.
        """
        correction = between(self._pose(-1), pose)
        is_slight = is_small(Pose(*(3 * each for each in correction)))
        if is_slight and len(self.keyframes) < 1.1 * self._solved_at:
            self.poses[-_RECENT:] = moved_with_frame(
                self.poses[-_RECENT:], compose(pose, inverse(self._pose(-1)))
            )
            self._walls = None
        else:
            self.solve(trusted=1)

    def _edges(self) -> list[Edge]:
        """Return all edges, with the newest closure last."""
        by_odometry = []
        for index in sorted(set(range(1, len(self.keyframes))) - self._breaks):
            step = self._errors.applied(self._driven_to(index))
            information = odometry_information(step, self.keyframes[index].scan.has_gyro)
            by_odometry.append(Edge(index - 1, index, step, information))
        return [*by_odometry, *self._matches, *self._anchors, *self.closures]

    def _poses_changed(self) -> None:
        self.solutions += 1
        self._walls = None
        self._unconfirmed = None


def is_new_view(step: Pose) -> bool:
    """Tell whether the laser has moved far enough for another keyframe."""
    return _exceeds(step, _KEYFRAME_STEP)


def _exceeds(step: Pose, limit: SearchWindow) -> bool:
    return math.hypot(step.x, step.y) >= limit.metres or abs(step.yaw) >= limit.radians
