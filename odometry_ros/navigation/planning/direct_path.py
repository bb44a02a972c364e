"""Join waypoints as the chassis can drive them, without regard to obstacles."""

import math
from collections.abc import Sequence

from odometry_ros.core.geometry import Pose, direction, distance
from odometry_ros.core.polyline import Polyline
from odometry_ros.navigation.chassis import RouteSettings
from odometry_ros.navigation.curves import connect, is_backwards, round_corners, too_tight
from odometry_ros.navigation.legs import AT_WAYPOINT, stretches, with_headings, with_kept_headings


def direct_path(settings: RouteSettings, robot: Pose, waypoints: Sequence[Pose]) -> list[Pose]:
    """Return straight legs through the waypoints. They begin at the robot, if it is elsewhere."""
    poses = list(waypoints)
    if settings.steered and (len(poses) > 1 or distance(robot, poses[0]) > AT_WAYPOINT):
        return _with_curves(settings, robot, poses)
    if settings.holonomic:
        poses = with_kept_headings([robot, *poses])[1:]
    if len(poses) == 1 or distance(robot, poses[0]) > AT_WAYPOINT:
        poses.insert(0, robot._replace(yaw=math.nan))
    if len(poses) == 2 and distance(*poses) < AT_WAYPOINT and math.isnan(poses[1].yaw):
        poses[1] = poses[1]._replace(yaw=robot.yaw)  # so short a leg has no direction worth turning to
    return with_headings(poses)


def _with_curves(settings: RouteSettings, robot: Pose, poses: list[Pose]) -> list[Pose]:
    """The first leg leaves along the robot's heading, and the last ends along the goal's."""
    while len(poses) > 1 and distance(robot, poses[0]) < settings.passing_distance:
        del poses[0]  # to meet it exactly might take a loop
    if len(poses) == 1:
        return with_headings(_leg(settings, robot, poses[0], robot, poses[0]))
    *passed, goal = poses
    *_, before, filled = with_headings(poses)

    def joined(first_yaw: float, last_yaw: float) -> list[Pose]:
        first = _leg(settings, robot, passed[0], robot, passed[0]._replace(yaw=first_yaw))
        last = _leg(settings, before, filled, before._replace(yaw=last_yaw), goal)
        return with_headings([*first[:-1], *passed, *last[1:]])

    route = joined(math.nan, math.nan)
    if _can_be_rounded(settings, route) or not _can_be_rounded(settings, [robot, *with_headings(poses)]):
        return route
    # The end curves have made a corner too sharp, so they take in the corners next to them.
    leaving = direction(passed[0], poses[1])
    arriving = direction(passed[-2], before) if len(passed) > 1 else leaving
    wider = joined(leaving, arriving)
    return wider if _can_be_rounded(settings, wider) else route


def _can_be_rounded(settings: RouteSettings, route: list[Pose]) -> bool:
    spacing = settings.tightest_radius / 10
    for part in stretches(route, math.inf, settings.allow_reversing):
        arcs = round_corners(part.poses, settings.easy_radius, settings.max_deviation, spacing)
        if too_tight(Polyline(arcs), settings.tightest_radius):
            return False
    return True


def _leg(settings: RouteSettings, start: Pose, end: Pose, leaving: Pose, arriving: Pose) -> list[Pose]:
    """The headings of `start` and `end` choose the gear; the other two bind the curve."""
    backwards = settings.allow_reversing and is_backwards(start, end)
    return connect(leaving, arriving, settings, backwards)
