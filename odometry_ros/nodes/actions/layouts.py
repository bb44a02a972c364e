"""Fill nav2_msgs' results and feedback, whose fields differ from one distro to the next."""

import importlib
from enum import IntEnum
from typing import Any, NamedTuple

from odometry_ros.catalogue import class_name
from odometry_ros.core.errors import InputError

_WAYPOINT_FAILED = 3


class Code(IntEnum):
    """These are Nav2's error codes. A number means the same in every distro that names it."""

    NONE = 0
    FOLLOWING_FAILED = 100
    FOLLOWING_TF_ERROR = 102
    INVALID_PATH = 103
    PATIENCE_EXCEEDED = 104
    FAILED_TO_MAKE_PROGRESS = 105
    NO_VALID_PATH = 208
    SMOOTHING_FAILED = 500
    SMOOTHED_PATH_IN_COLLISION = 503
    INVALID_PATH_TO_SMOOTH = 505
    WAYPOINTS_FAILED = 600
    NO_VALID_WAYPOINTS = 602
    NAVIGATION_FAILED = 9000
    NAVIGATION_TF_ERROR = 9002
    NAVIGATION_TIMEOUT = 9003


class Miss(NamedTuple):
    number: int
    pose: Any
    code: Code
    reason: str


def action_type(name: str) -> Any:
    try:
        return getattr(importlib.import_module("nav2_msgs.action"), class_name(name))
    except ImportError:
        raise InputError(
            f"parameter 'actions' asks for {name}, but nav2_msgs is not installed; "
            "install ros-$ROS_DISTRO-nav2-msgs, or leave the action out"
        ) from None


def filled(message: Any, **values: Any) -> Any:
    """Return the message, with those of the values for which it has a field."""
    for name in values.keys() & message.get_fields_and_field_types().keys():
        setattr(message, name, values[name])
    return message


def feedback(kind: Any, **values: Any) -> Any:
    message = filled(kind.Feedback(), **values)
    if hasattr(message, "tracking_feedback"):  # from Lyrical on
        filled(message.tracking_feedback, **values)
    return message


def missed_waypoints(kind: Any, misses: list[Miss]) -> list[Any]:
    """Return indices in Humble, MissedWaypoint in Jazzy, and WaypointStatus from Kilted on."""
    field = kind.Result.get_fields_and_field_types()["missed_waypoints"]
    if "/" not in field:
        return [miss.number for miss in misses]
    entry = getattr(importlib.import_module("nav2_msgs.msg"), field.rpartition("/")[2].rstrip(">"))
    return [
        filled(
            entry(),
            index=miss.number,
            goal=miss.pose,
            waypoint_index=miss.number,
            waypoint_pose=miss.pose,
            waypoint_status=_WAYPOINT_FAILED,
            error_code=int(miss.code),
            error_msg=miss.reason,
        )
        for miss in misses
    ]
