"""Turn topics into the scene's layers."""

import time
from collections import deque
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import OdometrySample, Status
from odometry_ros.formats.ros.messages import odometry_sample
from odometry_ros.mapping.grid import Grid
from odometry_ros.nodes.navigation.grids import KnownObstacles
from odometry_ros.nodes.navigation.placed_scans import PlacedScans
from odometry_ros.nodes.receiving.inputs import SILENCE
from odometry_ros.nodes.support.base import ERROR, LATCHED, NEWEST, OK, RELIABLE, BaseNode
from odometry_ros.nodes.support.transforms import TransformReader
from odometry_ros.nodes.support.values import PEOPLE, PICTURE, WORLD, subscribe_values
from odometry_ros.nodes.view.routes import RouteWatcher
from odometry_ros.view.cards import Complaints
from odometry_ros.view.scene import Scene, grid_layer, scan_layer
from odometry_ros.view.wording import in_page_words

_POSES = ("odom", "odometry/map", "ground_truth")
_GRID_PERIOD = 1.0  # s
_LONGEST_TEXT = 1000
# A localiser that is running has been heard within so many seconds.
_DISCOVERY = 1.5


class Watcher:
    """Callbacks only keep what is newest. `refresh` does the drawing."""

    def __init__(self, node: BaseNode[Any], scene: Scene) -> None:
        self._node = node
        self._scene = scene
        self.frames = TransformReader(node)
        self.pose: Pose | None = None
        self._tracks = {topic: deque[OdometrySample](maxlen=40) for topic in _POSES}
        self._newest: dict[str, tuple[float, Any]] = {}
        self._complaints = Complaints()
        self._discovered_at = time.monotonic() + _DISCOVERY
        self._status = ""
        self._grid_due = 0.0
        self._drawn: dict[str, Any] = {}
        for topic in _POSES:
            node.subscribe_sensor(Odometry, topic, partial(self._on_pose, topic), NEWEST)
        # Scans are read after the poses that place them.
        self._scans = PlacedScans(node, self.frames, lambda placed: self._keep(scan=placed))
        self._grids = KnownObstacles(node, self.frames)
        self._statuses = node.subscribe(String, "localization_status", self._on_status, LATCHED)
        node.subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, RELIABLE)
        self._routes = RouteWatcher(node, scene, self.frames)
        subscribe_values(node, PICTURE, self._keep)
        subscribe_values(node, WORLD, scene.show, LATCHED)
        subscribe_values(node, PEOPLE, scene.show)

    @property
    def lost(self) -> bool:
        return self._status == Status.LOST.value

    @property
    def grid(self) -> Grid | None:
        """The map that the page shows."""
        return self._drawn.get("grid")

    def start_afresh(self) -> None:
        self._scans.start_afresh()
        self.frames.clear()
        for track in self._tracks.values():
            track.clear()

    def refresh(self) -> None:
        odometry, estimate, truth = map(self._fresh, _POSES)
        estimate = estimate if self._status != Status.WAITING.value else None
        self.pose = estimate and estimate.pose
        cards = self._complaints.cards(self._status, time.monotonic())
        moment = (estimate or odometry or truth or OdometrySample(0, Pose())).stamp  # the page compares them
        self._scene.show(
            status=self._shown_status(),
            robot=estimate and {"pose": estimate.pose, "ellipse": estimate.covariance.ellipse()},
            odometry=odometry and self._pose_at("odom", moment),
            truth=truth and self._pose_at("ground_truth", moment),
            reports=[card._asdict() for card in cards],
        )
        for name in ("landmarks", "learned", "calibration_files", "checking"):
            self._draw(name, self._fresh(name, 10 * SILENCE), lambda value: value)
        self._draw("problems", self._fresh("problems", 10 * SILENCE), _problems_layer)
        self._draw("sightings", self._fresh("sightings") if estimate else None, self._sightings)
        self._draw("scan", self._fresh("scan"), scan_layer)
        self._routes.refresh()
        if time.monotonic() > self._grid_due:
            self._refresh_grid()

    def _shown_status(self) -> str | None:
        """It is empty if there is no localiser, and None while that cannot be told yet."""
        if self._status and self._node.count_publishers(self._statuses.topic_name):
            return self._status
        return "" if time.monotonic() > self._discovered_at else None

    def _sightings(self, values: dict[str, Any]) -> dict[str, object]:
        return values | {"robot": self._pose_at("odometry/map", values["stamp"])}

    def _pose_at(self, topic: str, stamp: int) -> Pose | None:
        nearest = min(self._tracks[topic], key=lambda sample: abs(sample.stamp - stamp), default=None)
        return nearest.pose if nearest else None

    def _refresh_grid(self) -> None:
        grid = self._grids.newest().placed(self._node.settings.frames.map_frame)
        drawn = self.grid
        if grid and not (drawn and drawn.cells is grid.cells and drawn.origin == grid.origin):
            self._grid_due = time.monotonic() + _GRID_PERIOD
            self._draw("grid", grid, grid_layer)

    def _draw(self, name: str, source: Any, layer: Any) -> None:
        if name not in self._drawn or source is not self._drawn[name]:
            self._drawn[name] = source
            self._scene.show(**{name: None if source is None else layer(source)})

    def _keep(self, **values: object) -> None:
        self._newest |= {name: (time.monotonic(), value) for name, value in values.items()}

    def _fresh(self, name: str, seconds: float = SILENCE) -> Any:
        arrived, value = self._newest.get(name, (0.0, None))
        return value if time.monotonic() - arrived < seconds else None

    def _on_pose(self, topic: str, message: Odometry) -> None:
        sample = odometry_sample(message)
        self._tracks[topic].append(sample)
        self._keep(**{topic: sample})
        if topic == "odometry/map":
            self._scans.add_pose(sample.stamp, sample.pose)

    def _on_status(self, message: String) -> None:
        self._status = message.data[:_LONGEST_TEXT]

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        """Keep what this robot's nodes report.

        Problems and a driver's status are left out, as they are shown already.
        """
        for status in message.status:
            if status.hardware_id != self._node.get_namespace():
                continue
            values = {pair.key: pair.value for pair in status.values}
            is_a_problem = "problem 1" in values and values["problem 1"] in status.message
            name = status.name[:_LONGEST_TEXT]
            if status.level == OK or is_a_problem or values.get("status") == status.message:
                self._complaints.withdraw(name)
            else:
                text = status.message[:_LONGEST_TEXT]
                self._complaints.add(name, text, status.level == ERROR, time.monotonic())


def _problems_layer(problems: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [problem | {"remedy": in_page_words(problem["remedy"])} for problem in problems]
