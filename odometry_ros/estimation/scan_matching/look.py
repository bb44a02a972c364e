"""One scan, set against the odometry and the calibration of its moment."""

import math
from typing import TYPE_CHECKING

import numpy as np

from odometry_ros.core.geometry import STILL, Pose, Twist, arc_between, between, compose, distance
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.models.scans import ScanMatch, blocks_for
from odometry_ros.estimation.odometry_buffer import OdometryBuffer, look_back
from odometry_ros.estimation.state import Array, triangle
from odometry_ros.mapping.fitting import blind_along, closeness, face_evidence
from odometry_ros.mapping.nearby import ScanAlignment, match_near
from odometry_ros.mapping.sweep import Sweep
from odometry_ros.mapping.walls import Walls

if TYPE_CHECKING:
    from odometry_ros.estimation.localizer import Localizer
    from odometry_ros.estimation.scan_matching.scan import LaserScan

# Odometry that comes less often does not show how fast the robot moved during the scan.
_COARSE_ODOMETRY = SECOND // 2
# Changes of velocity within so long, in m/s and rad/s: mere noise, and more than any motor can do.
_EARLIER, _STEADY, _JOLT = SECOND // 4, 0.15, 3.0
_SKEWED = 0.03  # rad


class Look:
    def __init__(self, scan: "LaserScan", walls: Walls, localizer: "Localizer", backwards: bool) -> None:
        self.scan, self.walls, self._backwards = scan, walls, backwards
        odometry, belief, self._blocks = localizer.odometry, localizer.bank.belief, blocks_for(scan.frame)
        timed = max(odometry.interval(scan.stamp - ago) for ago in (0, _COARSE_ODOMETRY)) < _COARSE_ODOMETRY
        self._delay = look_back(belief.values(self._blocks[1])[0]) * timed
        moment = scan.stamp - round(self._delay * SECOND)
        self.where = compose(odometry.at(moment), scan.mount)
        """The laser's pose by odometry."""
        self._stated = between(odometry.anchor_pose, self.where)
        errors = belief.values(self._blocks[2]) if scan.frame else (0.0, 0.0, 0.0)
        self.mount = Pose(*(stated + error for stated, error in zip(self._stated, errors, strict=True)))
        """Where the laser was, seen from the belief's pose."""
        self._spread = triangle(belief.covariance)
        forward, left, turn = _velocity(odometry, moment) if timed else STILL
        self._velocity = Twist(forward - turn * scan.mount.y, left + turn * scan.mount.x, turn)
        self._motion = STILL
        if scan.duration and timed:
            self._motion = arc_between(compose(odometry.at(moment - scan.duration), scan.mount), self.where)
        self._points = scan.deskewed(self._motion, backwards)

    def match(self, guess: Pose, spread: Array | None = None, job: str = "track") -> ScanAlignment:
        inputs = (
            guess,
            self._motion,
            self._backwards,
            self.walls.face_share,
            None if spread is None else spread.tobytes(),
        )
        job += " widely" * (spread is not None)
        return self.scan.once(job, inputs, lambda: match_near(self.walls, self._points, guess, spread))

    def confirm(self, laser: Pose, where: Pose) -> ScanAlignment | None:
        """This scan's match, if it agrees that the laser had that pose when odometry gave it `where`."""
        step = between(where, self.where)
        guess, doubt = compose(laser, step), 0.02 + 0.1 * (math.hypot(step.x, step.y) + abs(step.yaw))
        match = self.match(guess, doubt**2 * np.eye(3), job="confirm")
        near = distance(guess, match.laser) < 3 * doubt + self.walls.step
        return match if near and match.fit.convincing else None

    def sweep(self) -> Sweep:
        # Rounded, so that a delay which a late event has changed a little does not restart the sweep.
        motion, scan = Twist(*(round(each, 2) for each in self._motion)), self.scan
        inputs = motion, self._backwards
        return scan.once(
            "sweep", inputs, lambda: Sweep(self.walls.with_face_share(0.0), scan.deskewed(*inputs))
        )

    def favours_backwards(self, match: ScanAlignment) -> float:
        """By how much the scan fits better if its last beam was taken first. Only a turn shows that."""
        if abs(self._motion.turn) < _SKEWED:
            return 0.0
        orders = (self.scan.deskewed(self._motion, backwards) for backwards in (False, True))
        forwards, backwards = (closeness(self.walls, points, match.laser) for points in orders)
        return backwards - forwards

    def face_evidence(self, match: ScanAlignment) -> tuple[float, float]:
        return face_evidence(self.walls, self._points, match.laser)

    def measurement(self, match: ScanAlignment) -> ScanMatch:
        sharpness = tuple(map(tuple, blind_along(match.sharpness, self._spread.ellipse()[2]).tolist()))
        view = self._stated, self._delay, self._velocity, self._blocks
        return ScanMatch(self.scan.stamp, match.laser, sharpness, self.walls.sigma, *view)


def _velocity(odometry: OdometryBuffer, stamp: int) -> Twist:
    """A slip is in both the newest velocity and the innovation, and would pass for a delay. So unless the
    motion has really changed, an earlier velocity stands in."""
    now, earlier = odometry.velocity(stamp), odometry.velocity(stamp - _EARLIER)
    if (change := math.dist(now, earlier)) > _JOLT:
        return min(now, earlier, key=lambda each: math.hypot(*each))
    return now if change > _STEADY else earlier
