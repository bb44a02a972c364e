"""Forget obstacles that are out of sight, so that the robot looks at those places again."""

from odometry_ros.core.records import SECOND
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.waiting import WaitingTime
from odometry_ros.navigation.world_model import WorldModel

# Between goals, what was seen fades after this long.
_FADING = 30 * SECOND
# Each time that the robot has waited for so many seconds, it looks again at what lies within so many metres.
_LOOK_AGAIN_PERIOD = 5.0
_NEARBY = 1.5
# What no scan has hit for this long is out of sight.
_OUT_OF_SIGHT = 2 * SECOND


def fade_between_goals(world: WorldModel) -> None:
    world.obstacles.fade(world.now - _FADING)


def fade_while_waiting(world: WorldModel, waiting: WaitingTime, blocked_timeout: float) -> None:
    """During a goal nothing fades by age alone, or the robot would swing between two shut doors.

    What is near fades at intervals. What is far fades once, when half of `blocked_timeout` has passed.
    """
    obstacles = world.obstacles
    out_of_sight = world.now - _OUT_OF_SIGHT
    if waiting.has_passed_another(_LOOK_AGAIN_PERIOD):
        obstacles.fade(out_of_sight, point_of(world.robot), _NEARBY)
        obstacles.forget_inferred()
        obstacles.add_busy_area(world.robot, _NEARBY)
    if waiting.has_first_passed(blocked_timeout / 2):
        obstacles.fade(out_of_sight)
