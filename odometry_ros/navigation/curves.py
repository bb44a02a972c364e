"""Lay out ways for a robot that steers, from straight lines and arcs."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

from odometry_ros.core.geometry import Pose, Twist, advance, between, compose, direction, distance, wrap
from odometry_ros.core.polyline import Polyline
from odometry_ros.navigation.chassis import ChassisSettings
from odometry_ros.navigation.legs import length_of, points_against

_ARC_STEP = 0.04
"""The poses of a connecting arc are so many radians apart."""
# So small an offset and turn are steered off, where an exact curve might need a whole loop.
_IN_LINE = 0.02
_PARALLEL = 0.05
# A bare corner of up to this angle is cut by less than 2% of the tightest radius.
_KINK = 0.35
_ROUNDING = 1.02
_DISTINCT = 1e-4


def is_backwards(start: Pose, end: Pose) -> bool:
    """Tell whether the headings ask for reverse gear. An end without one never does."""
    return not math.isnan(end.yaw) and points_against(direction(start, end), start, end)


def connect(start: Pose, end: Pose, chassis: ChassisSettings, backwards: bool) -> list[Pose]:
    """Return the shortest arc, line and arc, in one gear. An end with a NaN yaw has no arc."""
    if backwards:
        return [_about(pose) for pose in connect(_about(start), _about(end), chassis, False)]
    if _in_line(start, end):
        return [start, end]
    radius = chassis.easy_radius
    if math.isnan(end.yaw):
        easy = _shortest(start, end, radius)
    else:  # a last straight piece lets the steering settle on the heading
        easy = [*_shortest(start, compose(end, Pose(-radius / 2)), radius), end]
    tight = _shortest(start, end, (radius + chassis.tightest_radius) / 2)
    return tight if length_of(easy) > length_of(tight) + math.pi * radius else easy


def round_corners(poses: Sequence[Pose], radius: float, deviation: float, spacing: float) -> list[Pose]:
    """Put an arc in each corner: of this radius, or as wide as the legs and the deviation allow."""
    corners = [poses[0]]
    for here, after in pairwise(poses[1:]):
        if abs(wrap(direction(here, after) - direction(corners[-1], here))) > 1e-6:
            corners.append(here)
    legs = list(pairwise([*corners, poses[-1]]))
    turns = [0.0, *(wrap(direction(*after) - direction(*before)) for before, after in pairwise(legs)), 0.0]
    slopes = [math.tan(abs(turn) / 2) for turn in turns]
    widest = [
        distance(*leg) / max(sum(ends), 1e-12) for leg, ends in zip(legs, pairwise(slopes), strict=True)
    ]
    path = [poses[0]]
    used = 0.0
    for index, (start, corner) in enumerate(legs):
        turn = turns[index + 1]
        slope = slopes[index + 1]
        fitting = min(radius, *widest[index : index + 2], deviation / max(math.hypot(1, slope) - 1, 1e-12))
        line = distance(start, corner) - used - fitting * slope
        pose = compose(start._replace(yaw=direction(start, corner)), Pose(used))
        for piece in Twist(line), Twist(fitting * abs(turn), 0.0, turn):
            # An even number of steps puts a pose in the arc's middle, where it is nearest to the corner.
            pose = _extend(path, pose, piece, 2 * math.ceil(piece.forward / spacing / 2))
        used = fitting * slope
    return [*path[: max(len(path) - 1, 1)], poses[-1]]


def too_tight(track: Polyline, radius: float, station: float = 0.0) -> tuple[Pose, float] | None:
    """Return the place and radius of the first bend beyond the station that is tighter than `radius`."""
    spread = min(_KINK * radius, track.length / 2)
    worst = None
    curvature = _ROUNDING / radius
    for vertex, _ in track.bends(station, track.length):
        place, bend = track.tangent(min(max(vertex, spread), track.length - spread), spread)
        if abs(bend) > curvature:
            worst = place
            curvature = abs(bend)
        elif worst and abs(bend) < 1 / radius:
            break
    return (worst, 1 / curvature) if worst else None


def _about(pose: Pose) -> Pose:
    return pose._replace(yaw=wrap(pose.yaw + math.pi))


def _in_line(start: Pose, end: Pose) -> bool:
    yaws = [pose.yaw for pose in (start, end) if not math.isnan(pose.yaw)]
    seen = [between(start._replace(yaw=yaw), end) for yaw in yaws]
    parallel = not yaws or abs(wrap(yaws[0] - yaws[-1])) < _PARALLEL
    return parallel and all(each.x > 0 and abs(each.y) < _IN_LINE for each in seen)


def _shortest(start: Pose, end: Pose, radius: float) -> list[Pose]:
    """Each end lies on a circle, whose radius counts positive to the left. A tangent joins the two."""
    ways = []
    for first, last in product(*((0.0,) if math.isnan(p.yaw) else (radius, -radius) for p in (start, end))):
        centres = [compose(p, Pose(0.0, r)) if r else p for p, r in ((start, first), (end, last))]
        squared = distance(*centres) ** 2 - (last - first) ** 2
        if squared > -1e-9:
            line = math.sqrt(max(squared, 0.0))
            heading = direction(*centres) - math.atan2(last - first, line)
            pieces = _arc(first, heading - start.yaw), Twist(line), _arc(last, end.yaw - heading)
            ways.append((sum(piece.forward for piece in pieces), start.yaw if first else heading, pieces))
    _, yaw, pieces = min(ways)
    pose = start._replace(yaw=yaw)
    path = [pose]
    for piece in pieces:
        pose = _extend(path, pose, piece, math.ceil(abs(piece.turn) / _ARC_STEP))
    return [*path[: max(len(path) - 1, 1)], end._replace(yaw=pose.yaw) if math.isnan(end.yaw) else end]


def _arc(radius: float, turn: float) -> Twist:
    if not radius or abs(wrap(turn)) < 1e-6:
        return Twist()
    turn %= math.copysign(math.tau, radius)
    return Twist(radius * turn, 0.0, turn)


def _extend(path: list[Pose], start: Pose, piece: Twist, steps: int) -> Pose:
    """Add poses along the piece, and return its end."""
    steps = max(steps, 1)
    for step in range(1, steps + 1):
        pose = advance(start, piece.scaled(step / steps))
        if distance(path[-1], pose) > _DISTINCT:
            path.append(pose)
    return pose
