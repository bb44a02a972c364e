"""The robot's topics in, and out to a browser; the user's clicks and keys back."""

import time
from collections import deque
from functools import partial
from typing import Any

from nav_msgs.msg import Path

from odometry_ros.catalogue.web_view import WebViewParameters
from odometry_ros.core.geometry import STILL, compose
from odometry_ros.nodes.navigation.routes import read_path
from odometry_ros.nodes.support.base import OK, RELIABLE, WARN, BaseNode, Health
from odometry_ros.nodes.support.cmd_vel import CommandPublisher
from odometry_ros.nodes.view.polling import Poller
from odometry_ros.nodes.view.requests import Requests, RobotSituation
from odometry_ros.nodes.view.takeover import Takeover
from odometry_ros.nodes.view.watching import Watcher
from odometry_ros.view.activity import PLANNER, Activity, Drivers, progress_of
from odometry_ros.view.commands import Command
from odometry_ros.view.hand import HandDrive
from odometry_ros.view.scene import Scene, thinned
from odometry_ros.view.server import Server

_PERIOD, _LINGER, _REMEMBERED = 0.05, 2.0, 10.0  # s
_PATHS = {"path": "route", "path_smoothed": "path", "plan": "path"}
"""The layer of each topic. `plan` is Nav2's."""


class WebView(BaseNode[WebViewParameters]):
    """Unless a browser is open or a drive is recorded, it listens only to paths, which are sent only once."""

    def __init__(self, **options: Any) -> None:
        super().__init__("web_view", WebViewParameters, **options)
        self._scene = Scene()
        self._wheels = CommandPublisher(self)
        self._hand = HandDrive(self.settings.limits, self.settings.chassis)
        self._requests = Requests(self, self._scene)
        self._poller = Poller()
        self._drivers = Drivers()
        self._watcher: Watcher | None = None
        self._takeover: Takeover  # `_wake` makes both, when a browser comes
        self._paths: dict[str, Path] = {}
        self._undrawn: set[str] = set()
        self._watched_at = self._driven_at = -_REMEMBERED
        for topic, layer in _PATHS.items():
            self.subscribe(Path, topic, partial(self._on_path, layer), RELIABLE)
        self._lasting = {*self.subscriptions, *self.clients}
        self._inbox: deque[Command] = deque(maxlen=2000)
        self._mail = self.create_guard_condition(self.guarded("page", self._read_inbox))
        self._timer = self.every(_PERIOD, self._tick, wall=True)
        self._timer.cancel()
        self.server = Server(self.settings.view_host, self.settings.view_port, self._scene, self._post)
        self.owned.callback(self.server.close)
        self.address = self.server.address
        self.get_logger().info(f"the live page is at {self.address}")

    @property
    def browsers(self) -> int:
        return len(self.server.links)

    def health(self) -> Health:
        values: dict[str, object] = {"browsers": self.browsers}
        if time.monotonic() - self._driven_at < _REMEMBERED and (problem := self._wheels.unheard()):
            return Health(WARN, problem, values)
        return Health(OK, "serving the page", values)

    def start_afresh(self) -> None:
        if self._watcher:
            self._watcher.start_afresh()

    def on_fault(self, reason: str) -> None:
        self.on_shutdown()

    def on_shutdown(self) -> None:
        self._hand.stop()
        if self._hand.step(time.monotonic()):
            self._wheels.send(STILL)

    def _post(self, command: Command) -> None:
        """This runs in the server's thread."""
        self._inbox.append(command)
        self._mail.trigger()

    def _read_inbox(self) -> None:
        watcher = self._watcher or self._wake()
        self._watched_at = time.monotonic()
        while self._inbox:
            command = self._inbox.popleft()
            if command.name == "drive":
                if refusal := self._hand.hold(command, time.monotonic()):
                    self._scene.tell(command.sender, refusal, good=False)
            elif command.name == "stop":
                self._hand.stop()
                self._takeover.hold(afresh=True)
                self._takeover.proceed()
                self._wheels.send(STILL)
                self._drivers.forget_failures()
            elif command.name != "seen":
                by_hand = self._hand.held(time.monotonic())
                if command.name in ("goal", "waypoint") and not by_hand:
                    self._takeover.release()
                self._requests.carry_out(
                    command, RobotSituation(watcher.pose, self._takeover.running(), by_hand)
                )
        if not self._hand.held(time.monotonic()):
            self._drive()

    def _tick(self) -> None:
        self._poller.read([each for each in self.subscriptions if each not in self._lasting])
        self._drive()
        if self.browsers or self._requests.recorder.recording:
            self._watched_at = time.monotonic()
        if time.monotonic() - self._watched_at > _LINGER:
            self._sleep()
        elif self._watcher:
            self._watcher.refresh()
            self._requests.recorder.add(None if self._watcher.lost else self._watcher.pose)
            self._draw_paths(self._watcher)
            self._show_drivers(self._watcher)

    def _show_drivers(self, watcher: Watcher) -> None:
        running = self._takeover.running()
        by_hand = self._hand.held(time.monotonic())
        self._drivers.locate(watcher.pose, by_hand)
        activity = Activity("Driven by hand") if by_hand else self._drivers.activity(running, watcher.grid)
        self._scene.show(
            drivers={name: report.state.value for name, report in running.items()},
            activity=activity._asdict() if activity else None,
            heading_for=progress_of(running[PLANNER]) if PLANNER in running else "",
        )

    def _drive(self) -> None:
        now = time.monotonic()
        if self._hand.held(now):
            self._driven_at = now
            self._takeover.hold()
        if velocity := self._hand.step(now, allowed=self._takeover.proceed()):
            self._wheels.send(velocity)

    def _on_path(self, layer: str, message: Path) -> None:
        self._paths[layer] = message
        self._undrawn.add(layer)

    def _draw_paths(self, watcher: Watcher) -> None:
        for layer in [*self._undrawn]:
            self._undrawn.remove(layer)
            frame, poses = read_path(self._paths[layer], may_be_empty=True)
            if origin := watcher.frames.origin(self.settings.frames.map_frame, frame):
                self._scene.show(**{layer: [compose(origin, pose)[:2] for pose in thinned(poses)]})
            else:
                self._undrawn.add(layer)

    def _wake(self) -> Watcher:
        self._watcher = Watcher(self, self._scene)
        self._takeover = Takeover(self, self._drivers.hear)
        self._requests.saves.show()
        self._undrawn = {*self._paths}
        self._scene.show(sideways=self.settings.chassis.holonomic, frame=self.settings.frames.map_frame)
        self._timer.reset()
        return self._watcher

    def _sleep(self) -> None:
        self._timer.cancel()
        for subscription in {*self.subscriptions} - self._lasting:
            self.destroy_subscription(subscription)
        for client in {*self.clients} - self._lasting:
            self.destroy_client(client)
        self._watcher = None
        self.streams.clear()
        self._scene.clear()
