"""The keyframes, their poses, and all that has been measured between them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, between, compose, inverse
from odometry_ros.mapping.fitting import Surfaces
from odometry_ros.mapping.hindsight import moved_with_frame
from odometry_ros.mapping.slam import graph, polishing
from odometry_ros.mapping.slam.closures import Closure, Ways, find_closure, is_small
from odometry_ros.mapping.slam.graph import Edge
from odometry_ros.mapping.slam.keyframes import Keyframe
from odometry_ros.mapping.slam.matching import FITS, Placement, place
from odometry_ros.mapping.slam.odometry import OdometryErrors, odometry_information

RECENT = 12
"""A scan is matched to the last so many keyframes."""
# The kernel of each round of polishing is so many times the tolerance for a hit.
_POLISHING_SCALES = (3.0, 2.0, 1.0, 1.0)


class KeyframeNetwork:
    def __init__(self) -> None:
        self.keyframes: list[Keyframe] = []
        self.poses = np.zeros((0, 3))
        self.closures: list[Edge] = []
        self.odometry_errors = OdometryErrors()
        self.revisions = 0
        """How often all keyframes have changed, so that they must be drawn anew."""
        self._matches: list[Edge] = []
        self._anchors: list[Edge] = []
        """Matches to an earlier map. They start at the first keyframe, which never moves."""
        self._breaks: set[int] = set()
        """The keyframes that no odometry ties to the one before."""
        self._ways = Ways()
        self._unconfirmed: Closure | None = None
        self._solved_at = 0

    @property
    def pieces_to_polish(self) -> int:
        return len(_POLISHING_SCALES) * len(self.keyframes)

    def pose(self, keyframe: int) -> Pose:
        return Pose(*self.poses[keyframe].tolist())

    def begin_at(self, keyframe: Keyframe, pose: Pose) -> None:
        """Add a keyframe whose pose is known in another way than from the one before."""
        index = len(self.keyframes)
        if index:
            nearest = int(np.hypot(*(self.poses[:, :2] - pose[:2]).T).argmin())
            information = odometry_information(ORIGIN)
            self._matches.append(Edge.on_map(nearest, index, (self.pose(nearest), pose), information))
            self._ways.add(nearest, index, 0.0)
            self._breaks.add(index)
        self._keep(keyframe, pose)

    def extend(self, keyframe: Keyframe, match: Placement) -> None:
        """Add a keyframe that has been matched to the recent ones."""
        index = len(self.keyframes)
        edge = Edge.on_map(index - 1, index, (self.pose(-1), match.pose), match.information)
        self._matches.append(edge)
        motion = math.hypot(edge.step.x, edge.step.y) + abs(edge.step.yaw) / 2
        # A step that the odometry alone has measured may be much further off.
        self._ways.add(index - 1, index, motion * (1 if match.hits >= FITS else 10))
        self._keep(keyframe, match.pose)
        self.odometry_errors = self.odometry_errors.after(self._driven_to(index), edge)

    def anchor(self, earlier_map: Surfaces) -> None:
        """Tie the newest keyframe to an earlier map, if it lies on that."""
        newest = len(self.keyframes) - 1
        match = place(
            earlier_map, self.keyframes[newest].points, self.pose(newest), odometry_information(ORIGIN)
        )
        if match.hits > 2 * FITS:
            self._anchors.append(Edge.on_map(0, newest, (self.pose(0), match.pose), match.information))
            self._follow(match.pose)

    def close_loop(self) -> None:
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

    def solve(self, trusted: int = 0) -> None:
        self.poses = graph.solve(self.poses, self._edges(), trusted)
        self._solved_at = len(self.keyframes)
        self._note_revision()

    def move(self, motion: Pose) -> None:
        """Put the whole map into another frame, in which its present one has this pose."""
        self.poses = moved_with_frame(self.poses, motion)
        self._note_revision()

    def replace_keyframes(self, keyframes: Sequence[Keyframe]) -> None:
        """Take the same keyframes, made again with what has been learned since."""
        self.keyframes = list(keyframes)
        self.odometry_errors = OdometryErrors()
        for match in self._matches:
            if match.end not in self._breaks:
                self.odometry_errors = self.odometry_errors.after(self._driven_to(match.end), match)
        self._note_revision()

    def polish(self) -> Iterator[None]:
        """Make the best of all keyframes, and yield after each piece of the work."""
        self.close_loop()
        self.solve()
        self.closures = graph.agreeing(self.poses, self.closures)
        neighbours = polishing.neighbours(self.keyframes, self.poses)
        for scale in _POLISHING_SCALES:
            edges: list[Edge] = []
            for index, others in enumerate(neighbours):
                edges += polishing.neighbour_edges(self.keyframes, self.poses, index, others, scale)
                yield
            self.poses = graph.solve(self.poses, [*self._edges(), *edges])
        self._note_revision()

    def _keep(self, keyframe: Keyframe, pose: Pose) -> None:
        self.keyframes.append(keyframe)
        self.poses = np.vstack([self.poses, pose])

    def _driven_to(self, keyframe: int) -> Pose:
        """Return the odometry's step from the keyframe before."""
        before, after = self.keyframes[keyframe - 1 : keyframe + 1]
        return between(before.scan.by_odometry, after.scan.by_odometry)

    def _follow(self, pose: Pose) -> None:
        """Bring the newest keyframe to this pose, where the last edge has it.

        For a slight correction it is enough to move the recent keyframes. That keeps the cost of a long
        drive in proportion to its length.
        """
        correction = between(self.pose(-1), pose)
        is_slight = is_small(Pose(*(3 * each for each in correction)))
        if is_slight and RECENT < len(self.keyframes) < 1.1 * self._solved_at:
            motion = compose(pose, inverse(self.pose(-1)))
            self.poses[-RECENT:] = moved_with_frame(self.poses[-RECENT:], motion)
        else:
            self.solve(trusted=1)

    def _edges(self) -> list[Edge]:
        """Return all edges, with the newest closure last."""
        by_odometry = []
        for index in sorted(set(range(1, len(self.keyframes))) - self._breaks):
            step = self.odometry_errors.applied(self._driven_to(index))
            information = odometry_information(step, self.keyframes[index].scan.has_gyro)
            by_odometry.append(Edge(index - 1, index, step, information))
        return [*by_odometry, *self._matches, *self._anchors, *self.closures]

    def _note_revision(self) -> None:
        self.revisions += 1
        self._unconfirmed = None
