"""The route on the page: the planner's, and a drive that is being recorded as one."""

from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, compose, distance
from odometry_ros.core.routes import Waypoint
from odometry_ros.navigation.legs import length_of
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.datum import MapOriginReader
from odometry_ros.nodes.support.saving import save_route
from odometry_ros.nodes.support.transforms import TransformReader
from odometry_ros.nodes.support.values import PROGRESS, ROUTE, subscribe_values
from odometry_ros.view.scene import Scene, thinned

# A recording has a point every so many metres. It is drawn anew after so many points.
_STEP = 0.02
_REDRAWN_AFTER = 5
_SHORTEST = 0.3  # m
_MOST_POINTS = 500_000


class RouteWatcher:
    def __init__(self, node: BaseNode[Any], scene: Scene, frames: TransformReader) -> None:
        self._node = node
        self._scene = scene
        self._frames = frames
        self._undrawn: dict[str, Any] | None = None
        subscribe_values(node, ROUTE, self._on_route, LATCHED)
        subscribe_values(node, PROGRESS, lambda **values: scene.show(progress=values), LATCHED)

    def refresh(self) -> None:
        route = self._undrawn
        origin = route and self._frames.origin(self._node.settings.frames.map_frame, route["frame"])
        if not (route and origin):
            return
        self._undrawn = None
        numbered = list(enumerate(Waypoint(*values) for values in route["waypoints"]))
        shown = dict(thinned(numbered)) | {index: one for index, one in numbered if one.is_stop}
        rows = [
            [*compose(origin, one.pose)[:2], index, one.pause, one.name]
            for index, one in sorted(shown.items())
        ]
        self._scene.show(errand={"taught": route["taught"], "waypoints": rows})

    def _on_route(self, **route: Any) -> None:
        self._undrawn = route


class DriveRecorder:
    def __init__(self, node: BaseNode[Any], scene: Scene) -> None:
        self._node = node
        self._scene = scene
        self._poses: list[Pose] = []
        self._latest: Pose | None = None
        self.recording = False
        self._origins = MapOriginReader(node, on_move=self.discard)

    def begin(self) -> None:
        self.discard()
        self.recording = True
        self._scene.show(recorded=[])

    def discard(self) -> None:
        self._poses = []
        self._latest = None
        self.recording = False
        self._scene.show(recorded=None)

    def add(self, pose: Pose | None) -> None:
        if not self.recording or pose is None or len(self._poses) >= _MOST_POINTS:
            return
        self._latest = pose
        if not self._poses or distance(pose, self._poses[-1]) >= _STEP:
            self._poses.append(pose)
            if len(self._poses) % _REDRAWN_AFTER == 0:
                self._scene.show(recorded=[each[:2] for each in thinned(self._poses)])

    def save(self) -> str:
        """Say where the route is. If it cannot be saved, the recording goes on."""
        if self._latest is None or length_of(self._poses) < _SHORTEST:
            raise InputError(f"the drive is shorter than {_SHORTEST} m; drive on, and then save it")
        route = [Waypoint(*pose) for pose in (*self._poses, self._latest)]
        where = save_route(self._node.settings.saving.save_folder, route, self._origins.datum)
        self.discard()
        return where
