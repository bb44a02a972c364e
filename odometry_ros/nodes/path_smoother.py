"""Smooth each path from `path`, and publish it on `path_smoothed`."""

from typing import Any

from nav_msgs.msg import Path

from odometry_ros.catalogue.path_smoother import PathSmootherParameters
from odometry_ros.core.geometry import Pose
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.navigation.legs import with_headings
from odometry_ros.navigation.planning.smoothing import smooth
from odometry_ros.nodes.actions.smooth_path import SmoothPathServer
from odometry_ros.nodes.navigation.grids import KnownObstacles
from odometry_ros.nodes.navigation.routes import RouteSender, is_taught, read_path, subscribe_routes
from odometry_ros.nodes.support.base import OK, WARN, BaseNode, Health
from odometry_ros.nodes.support.transforms import TransformReader


class PathSmoother(BaseNode[PathSmootherParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("path_smoother", PathSmootherParameters, **options)
        self._output = RouteSender(self, "path_smoothed")
        self._paths = 0
        self._obstacles = KnownObstacles(self, TransformReader(self))
        subscribe_routes(self, "path", self._on_path, lambda reason: self._output.send("", [], reason))
        self._server = SmoothPathServer(self, self._smooth)

    def start_afresh(self) -> None:
        self._output.forget()
        self._obstacles.start_afresh()

    def health(self) -> Health:
        values: dict[str, object] = {"paths": self._paths}
        if self._output.waiting:
            return Health(WARN, "holding a path until a follower subscribes to path_smoothed", values)
        return Health(OK, "ready", values)

    def _on_path(self, message: Path) -> None:
        try:
            frame, poses = read_path(message, may_be_empty=True)
            smoothed = self._smooth(frame, poses, sparse=True, taught=is_taught(message))
        except Exception as error:
            # The sender no longer wants the previous path, and an empty one stops the follower.
            self._output.send(frame_of(message), [], f"invalid path: {error}")
            raise
        self._output.send(frame, smoothed)
        self._paths += 1

    def _smooth(
        self, frame: str, poses: list[Pose], sparse: bool = False, taught: bool = False
    ) -> list[Pose]:
        known = self._obstacles.newest()
        grid = known.placed(frame)
        if known.grid and not grid:
            self.warn(
                "frame", f"a path is left unsmoothed: TF does not lead from '{known.frame}' to '{frame}'"
            )
            return with_headings(poses)
        return smooth(poses, self.settings, grid, sparse, taught)
