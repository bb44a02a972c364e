"""What a scan means for the localizer: a measurement, a jolt, a lost robot, or a first fix."""

import copy
import math
from typing import TYPE_CHECKING

import numpy as np

from odometry_ros.core.geometry import Covariance, Pose, between, compose, distance, inverse, wrap
from odometry_ros.core.problems import Episode, Problem
from odometry_ros.core.records import SECOND, Decision, Outcome
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.scans import ScanMatch
from odometry_ros.estimation.scan_matching.look import Look
from odometry_ros.estimation.scan_matching.mistakes import FROZEN, NO_MAP, OF_SEARCH, MotionCheck
from odometry_ros.estimation.scan_matching.search import Search, Verdict
from odometry_ros.estimation.state import Array
from odometry_ros.mapping.faces import Faces
from odometry_ros.mapping.fitting import WEAK, ScanFit
from odometry_ros.mapping.nearby import ScanAlignment
from odometry_ros.mapping.walls import Walls

if TYPE_CHECKING:
    from odometry_ros.estimation.localizer import Localizer
    from odometry_ros.estimation.scan_matching.scan import LaserScan

_FEWEST_POINTS, _STILL = 8, 0.01
# Scores of a fit. A fall by the first calls for a wide search, and one by the second may mean another place.
_DIP, _FALL = 0.1, 0.35
# Squared Mahalanobis distances of a match from the prediction: beyond chance, and a slip worth noting.
_JOLT, _SLIP = 12.0, 100.0
# Metres. After a longer leap, only a search of the whole map shows that no other place fits as well.
_CARRIED = 1.5
# How long scans may fail before the robot is lost: if they go through walls, and if they only see others.
_REFUTED, _BLOCKED = SECOND // 2, 10 * SECOND
# Over so long, the score that counts as usual may fall from 1 to 0.
_HABIT = 50 * SECOND
_MAP_LATE = 3 * SECOND
# The doubt of a second try after a bad fit, and that of a new fix before its scan is fused.
_FAR = np.diag([0.3, 0.3, 0.3]) ** 2
_FOUND = Covariance(xx=0.3**2, yy=0.3**2, yawyaw=0.15**2)


class ScanTracker:
    """Its attributes are replaced and never changed in place, so a shallow copy is a checkpoint."""

    judges_the_pose = True
    episodes = ()
    """Its problems go into the monitor's record, since they must outlast a pose from the user."""

    def __init__(self) -> None:
        self._walls: Walls | None = None
        self._search, self._motion = Search(), MotionCheck()
        self._usual: float | None = None
        """The best recent score. None until a scan has fitted this map well."""
        self._last = 1.0
        """The score of the last scan."""
        self._newest: tuple[Array, Pose] | None = None
        """The points of the last scan that differed, and where odometry had the laser."""
        self._widened = self._matched = -math.inf
        self._failing: tuple[int, ...] = ()
        """The first and the latest stamp of the scans that have not fitted."""
        self._backwards = 0.0
        """Positive if the laser takes its last beam first, as many do that spin clockwise."""
        self._faces = Faces()
        self._episode: Episode | None = None

    def copy(self) -> "ScanTracker":
        return copy.copy(self)

    def take(self, scan: "LaserScan", localizer: "Localizer") -> ScanMatch | Decision:
        if not scan.walls:
            self._failing = (*self._failing[:1], scan.stamp)
            if scan.stamp - self._failing[0] > _MAP_LATE:
                self._note(NO_MAP, scan.stamp, localizer)
            return scan.decision(Outcome.NO_POSE)
        if scan.walls is not self._walls:
            self._walls, self._usual, self._failing = scan.walls, None, ()
            self._faces = Faces()
        if mistake := self._motion.mistake:
            self._note(mistake, scan.stamp, localizer)
            self._lose(scan.stamp, localizer)
            return scan.decision(Outcome.CONTRADICTED)
        if len(scan.points) < _FEWEST_POINTS:
            return scan.decision(Outcome.INVALID)
        look = Look(scan, scan.walls.with_face_share(self._faces.share), localizer, self._backwards > 0)
        if self._frozen(look):
            self._note(FROZEN, scan.stamp, localizer)
            return scan.decision(Outcome.REPEATED)
        match = None if localizer.monitor.withheld else self._track(look, localizer)
        if not match or match.fit.score < WEAK:  # then the whole map is searched now and then
            match = self._look_everywhere(look, match, localizer) or match
        else:
            self._search = Search(stamp=self._search.stamp)
        if not match or localizer.monitor.withheld:
            return scan.decision(Outcome.NO_POSE if localizer.monitor.withheld else Outcome.MISFIT)
        if self._usual:  # it falls slowly, or a robot that was carried off would get used to chance fits
            self._usual -= min((scan.stamp - self._matched) / _HABIT, _DIP)
        self._usual = max(self._usual or 0.0, match.fit.score)
        self._matched, self._failing = scan.stamp, ()
        return look.measurement(match)

    def _track(self, look: Look, localizer: "Localizer") -> ScanAlignment | None:
        stamp, usual, belief = look.scan.stamp, self._usual, localizer.bank.belief
        guess = compose(belief.pose, look.mount)
        wide = stamp - self._widened >= SECOND
        if not wide:
            match = look.match(guess)
        if wide or match.fit.score < self._last - _DIP:
            match, self._widened = look.match(guess, belief.covariance[:3, :3]), stamp
            if not (match.fit.convincing or self._failing):  # after a jolt, the robot may be further off
                match = look.match(guess, _FAR, job="retry")
            self._backwards = 0.95 * self._backwards + look.favours_backwards(match)
            if match.fit.score > WEAK:
                self._faces = self._faces.after(*look.face_evidence(match))
        self._last = match.fit.score
        fit, surprise = match.fit, Innovation(belief, [look.measurement(match)]).scores[0]
        strong = fit.convincing and (fit.score > (usual or 0.0) - _FALL or (fit.clean and not self._failing))
        # With people all round, few beams reach the walls. Such a fit may confirm a pose, but not move it.
        weak = usual and fit.passable and surprise < 2 * _JOLT and (fit.clean or len(self._failing) < 2)
        shift, turn = distance(guess, match.laser) ** 2, wrap(match.laser.yaw - guess.yaw) ** 2
        carried = strong and surprise > _SLIP and shift > _CARRIED**2
        if carried or not (strong or weak):
            self._fail(match.fit, bool(carried), stamp, localizer)
            return None
        self._motion = self._motion.after(look.where, match.laser)
        if self._motion.sound and fit.score > WEAK:  # that proves a pose sooner than landmarks can
            localizer.monitor.record = localizer.monitor.record._replace(first_corrections=0.0, unproven=0.0)
        if surprise > _JOLT:
            localizer.bank.revise(lambda each: each.loosened(Covariance(shift, 0, 0, shift, 0, turn)))
        if surprise > _SLIP:
            localizer.monitor.record = localizer.monitor.record.jumped(stamp)
        return match

    def _fail(self, fit: ScanFit, carried: bool, stamp: int, localizer: "Localizer") -> None:
        self._motion = self._motion._replace(start=None)
        if fit.unknown > 0.5 and self._usual:  # the robot looks beyond the map
            return
        self._failing = (*self._failing[:1], stamp)
        if stamp - self._failing[0] >= (_REFUTED if carried or fit.refuting else _BLOCKED):
            self._lose(stamp, localizer)

    def _lose(self, stamp: int, localizer: "Localizer") -> None:
        """Unless another sensor vouches for the pose."""
        agreed = localizer.monitor.agreed_at
        if not localizer.monitor.withheld and (
            agreed is None or agreed <= max(self._matched, stamp - 2 * SECOND)
        ):
            localizer.monitor.lose(localizer.bank)
            self._search = Search()

    def _look_everywhere(
        self, look: Look, tracked: ScanAlignment | None, localizer: "Localizer"
    ) -> ScanAlignment | None:
        """Places the robot anew, if a sweep has ended and this scan confirms the place that it found."""
        stamp, monitor, before = look.scan.stamp, localizer.monitor, self._search
        search, best = before.continued(look.walls, stamp)
        urgent = monitor.withheld or (self._failing and not search.obstacle)
        if search.due(stamp, look.where, bool(urgent)):
            search = search.begun(look.sweep(), stamp, look.where)
        self._search, verdicts = search, search.verdicts
        if search.obstacle and not tracked and (monitor.withheld or stamp - self._matched > _BLOCKED):
            self._note(OF_SEARCH[search.obstacle], stamp, localizer)
        if not best or verdicts[-1] is not Verdict.UNIQUE or search.doubts_map:
            return None
        motion = self._motion
        if not tracked:
            self._motion = motion.after(before.where, best)
        match = look.confirm(best, before.where)
        if not match or (tracked and match.fit.score < tracked.fit.score + _FALL / 2):
            return None
        if not monitor.withheld:
            self._lose(stamp, localizer)
            return None
        if self._motion.suspicion and self._motion.start != motion.start:  # let the next leg decide
            return None
        monitor.found(localizer.bank, compose(match.laser, inverse(look.mount)), _FOUND, stamp)
        self._search, self._motion, self._usual = Search(), self._motion._replace(start=None), None
        return match

    def _frozen(self, look: Look) -> bool:
        """Whether the laser repeats its last scan, although the robot has moved."""
        if not (self._newest and np.array_equal(self._newest[0], look.scan.points)):
            self._newest = look.scan.points, look.where
        return max(map(abs, between(self._newest[1], look.where))) > _STILL

    def _note(self, problem: Problem, stamp: int, localizer: "Localizer") -> None:
        """It stands first. While no scan fits, a better explanation takes the place of the last one."""
        record, last = localizer.monitor.record, self._episode
        last = last if last and self._matched < last.start else None
        self._episode = Episode(problem, last.start if last else stamp, stamp)
        others = [one for one in record.episodes if one is not last and one.problem.code != problem.code]
        localizer.monitor.record = record._replace(episodes=(self._episode, *others))
