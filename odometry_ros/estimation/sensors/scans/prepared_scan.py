"""One scan, deskewed and set against the odometry and the calibration of its moment."""

import math
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import STILL, Pose, Twist, arc_between, between, compose, distance
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.odometry_history import look_back
from odometry_ros.estimation.sensor import LocalizerView, OdometryView
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.sensors.scans.model import ScanMatch, blocks_for
from odometry_ros.estimation.state import triangle
from odometry_ros.mapping.fitting import (
    Contacts,
    blind_along,
    closeness,
    face_evidence,
    judge_one,
    spaced,
    wall_contacts,
)
from odometry_ros.mapping.furniture import Furniture
from odometry_ros.mapping.hindsight import EarlierScan
from odometry_ros.mapping.nearby import ScanAlignment, match_near
from odometry_ros.mapping.sweep import COARSE_BEAMS, Sweep
from odometry_ros.mapping.walls import Walls

FEWEST_POINTS = 8
"""A scan with fewer echoes is not fitted."""
# Odometry that comes less often does not show how fast the robot moved during the scan.
_COARSE_ODOMETRY = SECOND // 2
# Within a quarter of a second, a change of velocity below the first is noise. No motor can make the second.
_STEADY = 0.15
_JOLT = 3.0
# Only a turn of this many radians during the scan shows in which order the beams were taken.
_SKEWED = 0.03


class PreparedScan:
    def __init__(self, scan: LaserScan, walls: Walls, view: LocalizerView, last_beam_first: bool) -> None:
        self.scan = scan
        self.walls = walls
        self._last_beam_first = last_beam_first
        self._blocks = blocks_for(scan.frame)
        odometry = view.odometry
        self._belief = view.belief
        intervals = odometry.interval(scan.stamp), odometry.interval(scan.stamp - _COARSE_ODOMETRY)
        is_timed = max(intervals) < _COARSE_ODOMETRY
        self._delay = look_back(self._belief.values(self._blocks[1])[0]) if is_timed else 0.0
        moment = scan.stamp - round(self._delay * SECOND)
        self.by_odometry = compose(odometry.at(moment), scan.mount)
        """The laser's pose in the odometry's frame."""
        self._stated_mount = between(odometry.anchor_pose, self.by_odometry)
        mount_errors = self._belief.values(self._blocks[2])
        self.mount = Pose(*np.add(self._stated_mount, mount_errors).tolist())
        """Where the laser was, seen from the belief's pose."""
        self.anchor = odometry.anchor_pose
        """The belief's pose in the odometry's frame."""
        forward, left, turn = _velocity(odometry, moment) if is_timed else STILL
        self._velocity = Twist(forward - turn * scan.mount.y, left + turn * scan.mount.x, turn)
        self._motion = STILL
        if scan.duration and is_timed:
            first_beam = compose(odometry.at(moment - scan.duration), scan.mount)
            self._motion = arc_between(first_beam, self.by_odometry)
        self._all_points = scan.deskewed(self._motion, last_beam_first)
        self._points = self._all_points
        """The points that are fitted."""

    @property
    def is_skewed(self) -> bool:
        return abs(self._motion.turn) >= _SKEWED

    @property
    def share_left_out(self) -> float:
        return 1 - len(self._points) / len(self._all_points)

    def leave_out_moved(self, furniture: Furniture, laser: Pose) -> None:
        """Fit no points that may lie on moved furniture, as long as enough others are left."""
        if furniture.moved:
            others = self._all_points[~furniture.may_mislead(self.contacts(laser))]
            self._points = others if len(others) >= FEWEST_POINTS else self._all_points

    def contacts(self, laser: Pose) -> Contacts:
        """Return where all the points meet the map, also those that are left out."""
        return wall_contacts(self.walls, self._all_points, laser)

    def align(self, guess: Pose, spread: Array | None = None, job: str = "track") -> ScanAlignment:
        """Fit the scan to the walls near the laser's pose `guess`. With a `spread`, search that widely."""
        width = None if spread is None else spread.tobytes()
        points = self._motion, self._last_beam_first, len(self._points)
        inputs = guess, points, self.walls.face_share, self.walls.sigma, width
        job += "" if spread is None else " widely"
        return self.scan.once(job, inputs, lambda: match_near(self.walls, self._points, guess, spread))

    def score_at(self, laser: Pose) -> float:
        return float(judge_one(self.walls, spaced(self._points, COARSE_BEAMS), np.array(laser)).score)

    def follow(self, laser: Pose, by_odometry: Pose, job: str) -> ScanAlignment | None:
        """Fit the scan where odometry leads from an earlier pose of the laser, if it convinces there."""
        step = between(by_odometry, self.by_odometry)
        doubt = 0.02 + 0.1 * (math.hypot(step.x, step.y) + abs(step.yaw))
        alignment = self.align(compose(laser, step), doubt**2 * np.eye(3), job)
        return (
            alignment if alignment.fit.convincing and self.continues(laser, by_odometry, alignment) else None
        )

    def continues(self, laser: Pose, by_odometry: Pose, alignment: ScanAlignment) -> bool:
        """Tell whether the laser can have come here from that pose, even with wrongly set odometry."""
        return distance(laser, alignment.laser) < 2 * (
            distance(by_odometry, self.by_odometry) + self.walls.step
        )

    def few_points(self) -> Array:
        return spaced(self._all_points, COARSE_BEAMS)

    def sweep(self, earlier: Sequence[EarlierScan], known: Array | None) -> Sweep:
        # It is rounded, so that a delay which a late event has changed a little does not restart the sweep.
        motion = Twist(*(round(each, 2) for each in self._motion))
        steps = tuple(each.step_back for each in earlier)
        inputs = motion, self._last_beam_first, steps, None if known is None else known.tobytes()
        points = self.scan.deskewed(motion, self._last_beam_first)
        return self.scan.once(
            "sweep", inputs, lambda: Sweep(self.walls.with_face_share(0.0), points, earlier, known)
        )

    def gain_if_last_beam_first(self, alignment: ScanAlignment) -> float:
        """Return by how much the scan fits better if its beams were taken in the reverse order."""
        if not self.is_skewed:
            return 0.0
        in_order = closeness(self.walls, self.scan.deskewed(self._motion, False), alignment.laser)
        reversed_ = closeness(self.walls, self.scan.deskewed(self._motion, True), alignment.laser)
        return reversed_ - in_order

    def face_evidence(self, alignment: ScanAlignment) -> tuple[float, float]:
        return face_evidence(self.walls, self._points, alignment.laser)

    def measurement(self, alignment: ScanAlignment) -> ScanMatch:
        *_, least_sure = triangle(self._belief.covariance).ellipse()
        sharpness = blind_along(alignment.sharpness, least_sure)
        return ScanMatch(
            stamp=self.scan.stamp,
            laser=alignment.laser,
            sharpness=tuple(map(tuple, sharpness.tolist())),
            map_sigma=self.walls.sigma,
            mount=self._stated_mount,
            delay=self._delay,
            velocity=self._velocity,
            own_blocks=self._blocks,
        )


def _velocity(odometry: OdometryView, stamp: int) -> Twist:
    """Return the velocity, or an earlier one if the motion has not really changed.

    A slip is in both the newest velocity and the innovation, and would pass for a delay.
    """
    now = odometry.velocity(stamp)
    earlier = odometry.velocity(stamp - SECOND // 4)
    change = math.dist(now, earlier)
    if change > _JOLT:
        return min(now, earlier, key=lambda each: math.hypot(*each))
    return now if change > _STEADY else earlier
