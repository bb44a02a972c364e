"""A route is a list of poses joined by straight legs. A NaN yaw means that no heading was given."""

import math
from collections.abc import Sequence
from itertools import pairwise

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, direction, distance, wrap
from odometry_ros.core.polyline import Polyline

AT_WAYPOINT = 0.04
"""A robot within so many metres of a waypoint is there."""

_SAME_PLACE = 1e-5
_SAME_HEADING = 1e-3
_FARTHEST = 1e8


def same_place(first: Pose, second: Pose) -> bool:
    return distance(first, second) < _SAME_PLACE


def length_of(poses: Sequence[Pose]) -> float:
    return sum(distance(*leg) for leg in pairwise(poses))


def check_route(poses: Sequence[Pose]) -> None:
    for number, pose in enumerate(poses, 1):
        if not (abs(pose.x) < _FARTHEST and abs(pose.y) < _FARTHEST) or math.isinf(pose.yaw):
            raise InputError(f"pose {number} is ({pose.x:g}, {pose.y:g}, {pose.yaw:g}); give finite metres")


def with_headings(poses: Sequence[Pose]) -> list[Pose]:
    """Fill each NaN yaw with the direction of the next leg or, at the end, of the last one."""
    legs = [None if same_place(start, end) else direction(start, end) for start, end in pairwise(poses)]
    heading = next((leg for leg in reversed(legs) if leg is not None), 0.0)
    filled = []
    for pose, leg in zip(reversed(poses), [None, *reversed(legs)], strict=False):
        heading = heading if leg is None else leg
        filled.append(pose._replace(yaw=heading) if math.isnan(pose.yaw) else pose)
    return filled[::-1]


def with_kept_headings(poses: Sequence[Pose]) -> list[Pose]:
    """Fill each NaN yaw with the one before it or, at the start, with the first that is given."""
    yaw = next((pose.yaw for pose in poses if not math.isnan(pose.yaw)), math.nan)
    filled = []
    for pose in poses:
        yaw = yaw if math.isnan(pose.yaw) else pose.yaw
        filled.append(pose._replace(yaw=yaw))
    return filled


def stretches(poses: Sequence[Pose], corner: float, allow_reversing: bool) -> list[Polyline]:
    """Cut a route at turns on the spot, changes of gear, and changes of direction of `corner` or more."""
    found: list[tuple[list[Pose], bool]] = []
    if not poses:
        return []
    start = poses[0]
    heading = 0.0
    turned = False
    for end in poses[1:]:
        if same_place(start, end):
            turned = turned or abs(wrap(end.yaw - start.yaw)) > _SAME_HEADING
            start = start._replace(yaw=end.yaw)
            continue
        previous = heading
        heading = direction(start, end)
        backwards = allow_reversing and points_against(heading, start, end)
        if not found or turned or backwards != found[-1][1] or abs(wrap(heading - previous)) >= corner:
            found.append(([start], backwards))
        found[-1][0].append(end)
        start = end
        turned = False
    return [Polyline(*part) for part in found]


def points_against(heading: float, start: Pose, end: Pose) -> bool:
    # Both ends vote, because a corner's yaw may be that of the leg before it or of the leg after it.
    return sum(math.cos(pose.yaw - heading) for pose in (start, end) if not math.isnan(pose.yaw)) < -0.01
