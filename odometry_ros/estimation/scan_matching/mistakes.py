"""Name mistakes in a laser's set-up. No scan shows how the laser faces; only the robot's motion does."""

import cmath
import math
from typing import NamedTuple

from odometry_ros.core.geometry import Pose, between, distance, wrap
from odometry_ros.core.problems import Effect, Problem
from odometry_ros.estimation.scan_matching.search import Verdict

# A leg is so many metres or radians by odometry. Beyond these limits, what the scans show is not that leg.
_LEG, _TURN = 0.2, 0.4
_ASKEW, _FAR_ASKEW, _SCALE, _ANY_SCALE = 0.25, 1.0, 1.6, 4.0
# A laser may sit this far from its stated place, and then swings sideways in a turn.
_LEVER = 0.35
# So many votes in a row name a mistake. So many for the set-up clear it, since later misfits are slips.
_VOTES, _CLEARED = 4, 10

NO_MAP = Problem(
    "no_map",
    "Scans arrive, but there is no map to match them to.",
    "Start with map:=map.yaml, or activate the map server that publishes on map.",
)
FROZEN = Problem(
    "sensor_frozen",
    "The laser sends the same scan again and again, although the robot moves.",
    "Restart the laser and its driver.",
    Effect.FROZEN,
)
OF_SEARCH = {
    Verdict.AMBIGUOUS: Problem(
        "ambiguous_place",
        "The scans fit the map in several places.",
        "Drive the robot by hand until it sees something that differs, or give its pose on initialpose.",
    ),
    Verdict.MIRRORED: Problem(
        "map_mirrored",
        "The scans fit the map best as mirror images: the laser is upside down, or the map is mirrored.",
        "If it is upside down, give it a roll of 180° in TF. Else check its driver, and the map's image.",
        Effect.CONTRADICTED,
    ),
    Verdict.NOWHERE: Problem(
        "wrong_map",
        "The scans do not fit the map anywhere.",
        "Check the map and its resolution, that the robot is inside it, and that the laser is level.",
        Effect.CONTRADICTED,
    ),
}


class MotionCheck(NamedTuple):
    """Compares the laser's motion on the map with its motion by odometry, leg by leg."""

    start: tuple[Pose, Pose] | None = None
    suspicion: Problem | None = None
    votes: int = 0
    proof: int = 0

    @property
    def mistake(self) -> Problem | None:
        return self.suspicion if self.votes >= _VOTES else None

    @property
    def sound(self) -> bool:
        return self.proof >= _VOTES // 2 and not self.suspicion

    def after(self, by_odometry: Pose, on_map: Pose) -> "MotionCheck":
        if self.proof >= _CLEARED:
            return self
        if not self.start:
            return self._replace(start=(by_odometry, on_map))
        driven, seen = between(self.start[0], by_odometry), between(self.start[1], on_map)
        problem, votes = _explained(driven, seen)
        if not votes:
            over = distance(self.start[0], by_odometry) >= _LEG or abs(driven.yaw) > 4 * _TURN
            return self._replace(start=(by_odometry, on_map)) if over else self
        same = problem and self.suspicion and problem.code == self.suspicion.code
        votes += self.votes if same else 0
        return MotionCheck((by_odometry, on_map), problem, votes, self.proof + (problem is None))


def _explained(driven: Pose, seen: Pose) -> tuple[Problem | None, int]:
    """The mistake that one leg points to, if any, and how much that leg counts."""
    if _TURN <= abs(driven.yaw) < math.pi - _TURN and abs(wrap(seen.yaw + driven.yaw)) < abs(driven.yaw) / 2:
        message = "The robot turns the other way than odometry says."
        remedy = "Exchange the left and right wheel. Or, if the laser is upside down, say so in TF."
        return Problem("odometry_sign", message, remedy, Effect.CONTRADICTED), 2
    if math.hypot(driven.x, driven.y) < _LEG or abs(wrap(seen.yaw - driven.yaw)) > _ASKEW:
        return None, 0
    scale, angle = cmath.polar(complex(driven.x, driven.y) / (complex(seen.x, seen.y) or 1e-9))
    if not 1 / _ANY_SCALE < scale < _ANY_SCALE:  # the wheels spin, or the robot was carried
        return None, 0
    if abs(angle) > _ASKEW and distance(driven, seen) < _LEVER * abs(driven.yaw):
        return None, 0
    if abs(angle) > _ASKEW:
        side = "left" if angle > 0 else "right"
        message = f"The laser faces {abs(math.degrees(angle)):.0f}° further {side} than its mount says."
        message += " Or else both wheels count backwards." * (abs(angle) > math.pi - _FAR_ASKEW)
        remedy = f"Add {angle:.2f} rad to the laser's yaw in TF, or in sensor_pose."
        return Problem("sensor_mount", message, remedy, Effect.CONTRADICTED), 1 + (abs(angle) > _FAR_ASKEW)
    if not 1 / _SCALE < scale < _SCALE:
        message = f"Odometry reports {scale:.1f} times the distance that the scans show."
        return Problem("odometry_scale", message, "Check wheel_radius.", Effect.CONTRADICTED), 1
    return None, 1
