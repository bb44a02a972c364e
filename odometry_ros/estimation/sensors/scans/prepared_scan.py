"""One scan, deskewed and ready to be fitted to the map."""

import math
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, Twist, between, compose, distance
from odometry_ros.estimation.sensor import LocalizerView
from odometry_ros.estimation.sensors.scans.laser_scan import FEWEST_POINTS, LaserScan
from odometry_ros.estimation.sensors.scans.model import ScanMatch
from odometry_ros.estimation.sensors.scans.timed_scan import TimedScan
from odometry_ros.estimation.state import triangle
from odometry_ros.mapping.deskewing import SKEWED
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


class PreparedScan(TimedScan):
    def __init__(self, scan: LaserScan, walls: Walls, view: LocalizerView, last_beam_first: bool) -> None:
        super().__init__(scan, view.odometry, view.belief)
        self.walls = walls
        self._last_beam_first = last_beam_first
        self._belief = view.belief
        self._all_points = scan.deskewed(self.motion, last_beam_first)
        self._points = self._all_points
        """The points that are fitted."""

    @property
    def is_skewed(self) -> bool:
        return abs(self.motion.turn) >= SKEWED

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
        points = self.motion, self._last_beam_first, len(self._points)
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
        motion = Twist(*(round(each, 2) for each in self.motion))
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
        in_order = closeness(self.walls, self.scan.deskewed(self.motion, False), alignment.laser)
        reversed_ = closeness(self.walls, self.scan.deskewed(self.motion, True), alignment.laser)
        return reversed_ - in_order

    def face_evidence(self, alignment: ScanAlignment) -> tuple[float, float]:
        return face_evidence(self.walls, self._points, alignment.laser)

    def measurement(self, alignment: ScanAlignment) -> ScanMatch:
        *_, least_sure = triangle(self._belief.covariance).ellipse()
        return self.measured_at(
            alignment.laser, blind_along(alignment.sharpness, least_sure), self.walls.sigma
        )
