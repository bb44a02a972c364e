"""Serve the action smooth_path, as Nav2's smoother_server has it."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.duration import Duration

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.navigation.clearance import points_of
from odometry_ros.nodes.actions.layouts import Code
from odometry_ros.nodes.actions.server import Goal, GoalServer
from odometry_ros.nodes.navigation.grids import GridReader
from odometry_ros.nodes.navigation.routes import read_path
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.outgoing import header, path_message
from odometry_ros.nodes.support.transforms import TransformReader

# In Nav2's published costmap, a robot whose centre is in such a cell touches an obstacle.
_INSCRIBED = 99


class SmoothPathServer:
    """`smooth` takes a frame and poses, as the topic's callback has them."""

    def __init__(self, node: BaseNode[Any], smooth: Callable[[str, list[Pose]], list[Pose]]) -> None:
        self._node = node
        self._smooth = smooth
        if "smooth_path" in node.settings.serving.actions:
            self._server = GoalServer(node, "smooth_path", Code.SMOOTHING_FAILED, self._start)
            self._costmap = GridReader(node, "global_costmap/costmap", TransformReader(node))

    def _start(self, goal: Goal) -> None:
        began = time.monotonic_ns()
        try:
            frame, poses = read_path(goal.request.path)
            smoothed = self._smooth(frame, poses)
        except InputError as error:
            goal.abort(Code.INVALID_PATH_TO_SMOOTH, f"invalid path: {error}")
            raise
        values = {
            "path": path_message(header(self._node.now(), frame), smoothed),
            "smoothing_duration": Duration(nanoseconds=time.monotonic_ns() - began).to_msg(),
            "was_completed": True,
        }
        if goal.request.check_for_collisions and (problem := self._collision(frame, smoothed)):
            goal.abort(Code.SMOOTHED_PATH_IN_COLLISION, problem, **values)
        else:
            goal.succeed(**values)

    def _collision(self, frame: str, poses: Sequence[Pose]) -> str:
        if (grid := self._costmap.grid) is None:
            self._node.warn("costmap", "smooth_path checks nothing until global_costmap/costmap arrives")
            return ""
        if frame not in ("", self._costmap.frame):
            return f"the path is in '{frame}', so it cannot be checked; give it in the costmap's frame"
        rows, columns, inside = grid.locate(grid.to_cells(points_of(poses)))
        for pose, hit in zip(poses, inside & (grid.cells[rows, columns] >= _INSCRIBED), strict=True):
            if hit:
                return f"the smoothed path meets an obstacle at ({pose.x:.2f}, {pose.y:.2f})"
        return ""
