"""Say how far along its path the robot is, and why the follower gave up, in Nav2's terms."""

import math
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped

from odometry_ros.core.geometry import Pose, between, distance
from odometry_ros.core.polyline import Polyline
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.nodes.actions.layouts import Code
from odometry_ros.nodes.support.outgoing import header, write_pose

# Only so much of the path ahead is searched, so that one that crosses itself is not cut short.
_WINDOW = 1.0
_CODES = {
    HoldCause.OBSTACLE: Code.PATIENCE_EXCEEDED,
    HoldCause.STUCK: Code.FAILED_TO_MAKE_PROGRESS,
    HoldCause.INVALID_PATH: Code.INVALID_PATH,
    HoldCause.INTERNAL_ERROR: Code.FOLLOWING_FAILED,
}


class Tracking:
    def __init__(self, poses: Sequence[Pose]) -> None:
        self._line = Polyline(poses)
        self._station = 0.0

    def measure(self, robot: Pose) -> dict[str, Any]:
        """Return the feedback for a pose in the path's frame. The position error is positive to the left."""
        line = self._line
        reach = _WINDOW + distance(robot, line.at(self._station))
        gap, self._station = line.nearest(robot, self._station, self._station + reach)
        off = between(line.at(self._station), robot)
        return {
            "remaining_path_length": max(line.length - self._station, distance(robot, line.end)),
            "current_path_index": line.leg(self._station),
            "position_tracking_error": math.copysign(gap, off.y),
            "heading_tracking_error": -off.yaw if line.length else 0.0,
        }


def stamped_pose(stamp: int, frame: str, pose: Pose) -> PoseStamped:
    message = PoseStamped(header=header(stamp, frame))
    write_pose(message.pose, pose)
    return message


def follower_code(report: Report) -> Code:
    """Return the code for a status of the follower's that ends a goal."""
    if report.cause in _CODES:
        return _CODES[report.cause]
    by_state = {State.HOLDING: Code.FOLLOWING_TF_ERROR, State.FAILED: Code.FAILED_TO_MAKE_PROGRESS}
    return by_state.get(report.state, Code.FOLLOWING_FAILED)


def planner_code(report: Report) -> Code:
    """Return the code for a failure of the planner's."""
    return _CODES.get(report.cause, Code.NO_VALID_PATH)
