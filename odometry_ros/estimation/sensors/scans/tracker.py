"""Fit each scan near the pose that the filter predicts, and grade the fit."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose, compose, distance
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.sensors.scans.prepared_scan import PreparedScan
from odometry_ros.estimation.state import POSE, Belief
from odometry_ros.mapping.faces import Faces
from odometry_ros.mapping.fitting import GOOD_SCORE, roughness
from odometry_ros.mapping.furniture import Furniture
from odometry_ros.mapping.nearby import ScanAlignment
from odometry_ros.mapping.walls import Walls

FALL = 0.35
"""A fit that scores this much less than usual may be at another place."""
# A fall of the score by this much from one scan to the next calls for a wide search.
_DIP = 0.1
# After a longer leap, in metres, only a search of the whole map shows that no other place fits as well.
_CARRIED = 1.5
# Over so long, the score that counts as usual may fall from 1 to 0.
_FORGETTING = 50 * SECOND
# The doubt with which a bad fit is tried again, since a jolt may have thrown the robot far off.
_AFTER_A_JOLT = 0.3**2 * np.eye(3)


class Grade(Enum):
    STRONG = "it fits by itself, and may move the pose"
    WEAK = "few beams tell, so it may confirm the pose but not move it"
    OFF_MAP = "most beams end where the map says nothing"
    BLOCKED = "it sees things that are not on the map"
    REFUTING = "it goes through walls, or fits only far away"


class Tracker(NamedTuple):
    usual_score: float = 0.0
    """The best recent score. It is zero until a scan has fitted well."""
    last_score: float = 1.0
    fitted_at: float = -math.inf
    reviewed_at: float = -math.inf
    """Once a second a scan is reviewed: it is searched for more widely, and learned from."""
    reverse_order: float = 0.0
    """It is positive if the laser takes its last beam first, as many do that spin clockwise."""
    faces: Faces = Faces()
    roughness: float = 0.0
    """The map's walls scatter round the true ones by so many metres."""
    furniture: Furniture = Furniture()
    outdated: float = 0.0
    """The recent share of the beams that have ended on moved furniture."""

    def adapted(self, walls: Walls) -> Walls:
        """Return the walls with what has been learned of them. Rounding spares a rewind the matching."""
        walls = walls.seen_through(self.furniture.moved)
        return walls.with_face_share(self.faces.share).with_roughness(round(self.roughness, 2))

    def follow(
        self, scan: PreparedScan, belief: Belief, failing: bool
    ) -> tuple["Tracker", ScanAlignment, Grade]:
        """`failing` says that the last scans have not fitted."""
        guess = compose(belief.pose, scan.mount)
        stamp = scan.scan.stamp
        scan.leave_out_moved(self.furniture, guess)
        is_due = stamp - self.reviewed_at >= SECOND or (scan.is_skewed and not self.reverse_order)
        # No other pose can fit clearly better than one that is nearly perfect.
        good_enough = 1 - _DIP if is_due else self.last_score - _DIP
        alignment = scan.align(guess)
        is_in_doubt = alignment.fit.score < good_enough
        if is_in_doubt:
            alignment = _search_widely(scan, guess, belief, failing)
        grade = self._grade(scan, alignment, guess, belief, failing)
        tracker = self
        if is_due or is_in_doubt:
            tracker = self._learned_from(scan, alignment, is_placed=grade is Grade.STRONG and not failing)
        tracker = tracker._replace(last_score=alignment.fit.score)
        if grade in (Grade.STRONG, Grade.WEAK):
            # It falls slowly, or a robot that was carried off would get used to chance fits.
            usual = self.usual_score - min((stamp - self.fitted_at) / _FORGETTING, _DIP)
            tracker = tracker._replace(usual_score=max(usual, alignment.fit.score), fitted_at=stamp)
        return tracker, alignment, grade

    def _learned_from(self, scan: PreparedScan, alignment: ScanAlignment, is_placed: bool) -> "Tracker":
        """Learn the order of the laser's beams, and how the map differs from the room."""
        reverse_order = 0.95 * self.reverse_order + scan.gain_if_last_beam_first(alignment)
        tracker = self._replace(reviewed_at=scan.scan.stamp, reverse_order=reverse_order)
        if not is_placed:
            return tracker
        contacts = scan.contacts(alignment.laser)
        outdated = _followed(self.outdated, scan.share_left_out)
        tracker = tracker._replace(furniture=self.furniture.after(contacts), outdated=outdated)
        if alignment.fit.score <= GOOD_SCORE:
            return tracker
        if not self.faces.is_settled:
            tracker = tracker._replace(faces=self.faces.after(*scan.face_evidence(alignment)))
        return tracker._replace(roughness=_followed(self.roughness, roughness(scan.walls, contacts)))

    def _grade(
        self, scan: PreparedScan, alignment: ScanAlignment, guess: Pose, belief: Belief, failing: bool
    ) -> Grade:
        fit = alignment.fit
        as_usual = fit.score > self.usual_score - FALL or (fit.clean and not failing)
        if fit.convincing and as_usual:
            leap = distance(guess, alignment.laser)
            expected = leap**2 < DISAGREES * belief.covariance[:2, :2].trace()
            if leap >= _CARRIED and not expected:
                return Grade.REFUTING
            # Along a rough corridor, a fit can slide far and gain next to nothing.
            has_slid = leap > scan.walls.step and fit.score < scan.score_at(guess) + _DIP
            return Grade.WEAK if has_slid else Grade.STRONG
        if self.usual_score and fit.passable and (fit.clean or not failing):
            return Grade.WEAK
        if self.usual_score and fit.unknown > 0.5:
            return Grade.OFF_MAP
        return Grade.REFUTING if fit.refuting else Grade.BLOCKED


def _search_widely(scan: PreparedScan, guess: Pose, belief: Belief, failing: bool) -> ScanAlignment:
    alignment = scan.align(guess, belief.covariance[POSE, POSE])
    if alignment.fit.convincing or failing:
        return alignment
    return scan.align(guess, _AFTER_A_JOLT, job="retry")


def _followed(mean: float, latest: float) -> float:
    """Return a running mean over about ten values."""
    return mean + (latest - mean) / 10
