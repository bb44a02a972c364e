"""Choose between the path that the robot has, a way round what blocks it, and a way up to that."""

from typing import NamedTuple

from odometry_ros.core.geometry import Pose
from odometry_ros.navigation.legs import length_of
from odometry_ros.navigation.planning.routing import Router
from odometry_ros.navigation.planning.search import NoWayError, Work
from odometry_ros.navigation.planning.sent_path import SentPath


class Choice(NamedTuple):
    poses: list[Pose]
    is_open: bool
    """It is false if the path leads through an obstacle, before which the robot must wait."""


def choose_path(router: Router, present: SentPath | None, longest_detour: float) -> Work[Choice | None]:
    """Return a new path, or None if the robot does better to keep its present one.

    A detour may be `longest_detour` metres longer than that. It raises JobError if the map allows no path.
    """
    poses = yield from router.open_way()
    if poses is None:
        return (yield from _up_to_the_block(router, present))
    if present and length_of(poses) - present.remaining > longest_detour:
        return None
    return Choice(poses, is_open=True)


def _up_to_the_block(router: Router, present: SentPath | None) -> Work[Choice | None]:
    if present and present.still_leads_to_its_block:
        return None
    try:
        poses = yield from router.blocked_way()
    except NoWayError:
        if present and router.map_allows(present.ahead):  # a car cannot begin a path just anywhere
            return None
        raise
    return Choice(poses, is_open=False)
