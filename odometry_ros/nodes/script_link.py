"""Connect `odometry_ros.Robot` to ROS. The link has its own context and thread, so a script needs neither."""

import json
import os
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from std_srvs.srv import Trigger

from odometry_ros.core.errors import DriveError, InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.routes import Waypoint
from odometry_ros.formats.ros.messages import pose_of
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.support.base import LATCHED, NEWEST, RELIABLE
from odometry_ros.nodes.support.datum import MAP_ORIGIN, MapOrigin
from odometry_ros.nodes.support.status import report_of, values_topic
from odometry_ros.nodes.support.values import ANSWERS, REQUESTS

# Seconds to wait for a node or a pose, and for the answer to a stop. A request is repeated at this period.
_PATIENCE = 5.0
_STOP_WAIT = 1.0
_PERIOD = 0.1
_PLANNER = "path_planner"
_FOLLOWER = "waypoint_follower"


class ScriptLink:
    def __init__(self, namespace: str) -> None:
        self._context = rclpy.Context()
        # Python's own handler must see Ctrl-C, while a stop can still be sent.
        rclpy.init(context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        try:
            self._node = rclpy.create_node(
                f"script_{os.getpid()}",
                context=self._context,
                namespace=namespace,
                start_parameter_services=False,
            )
        except InvalidNamespaceException:
            self._context.try_shutdown()
            raise InputError(f"the namespace is {namespace!r}; give a ROS name, such as 'robot1'") from None
        self._news = threading.Condition()
        self._newest: dict[str, tuple[float, Any]] = {}
        """This holds when each topic's last message arrived, and that message."""
        self._sending = threading.Lock()
        self._key = ""
        """It names the drive that is under way."""
        self._requests = self._node.create_publisher(String, REQUESTS, RELIABLE)
        self._cancels = {
            name: self._node.create_client(Trigger, f"{name}/cancel") for name in (_PLANNER, _FOLLOWER)
        }
        self._node.create_subscription(Odometry, "odometry/map", partial(self._keep, "pose"), NEWEST)
        for name in self._cancels:
            topic = values_topic(self._node, f"{name}/status")
            self._node.create_subscription(DiagnosticStatus, topic, partial(self._keep, name), LATCHED)
        self._node.create_subscription(String, MAP_ORIGIN, partial(self._keep, "map_origin"), LATCHED)
        self._node.create_subscription(String, ANSWERS, self._on_answer, RELIABLE)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._open = True
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    @property
    def driving(self) -> bool:
        return bool(self._key)

    def await_nodes(self) -> None:
        def missing() -> list[str]:
            found = {name for name, client in self._cancels.items() if client.service_is_ready()}
            if not self._requests.get_subscription_count():
                found.discard(_PLANNER)
            return [name for name in self._cancels if name not in found or name not in self._newest]

        if not self._wait(lambda: not missing(), _PATIENCE):
            raise DriveError(
                f"found no {' and no '.join(missing())} in {_PATIENCE:g} s; "
                "run `odometry-ros start navigation`, with the same ROS_DOMAIN_ID and namespace"
            )

    def close(self) -> None:
        self._open = False
        self._executor.wake()
        self._thread.join()
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def pose(self) -> Pose:
        if not self._wait(lambda: self._age("pose") < _PATIENCE, _PATIENCE):
            raise DriveError(
                "no pose arrives on odometry/map; start the localiser, or give the robot its pose"
            )
        return pose_of(self._newest["pose"][1].pose.pose)

    def map_origin(self) -> MapOrigin:
        """Return where the map lies on Earth. A localiser that is not ours does not say."""
        self.pose()
        if self._node.count_publishers(self._node.resolve_topic_name(MAP_ORIGIN)):
            self._wait(lambda: "map_origin" in self._newest, _PATIENCE)
        if "map_origin" not in self._newest:
            return MapOrigin()
        return MapOrigin.from_values(**json.loads(self._newest["map_origin"][1].data))

    def status(self) -> Report:
        """Return the planner's status where that knows more, and otherwise the follower's."""
        planner = report_of(self._newest[_PLANNER][1])
        if planner.state in (State.PLANNING, State.PAUSED, State.FAILED):
            return planner
        return report_of(self._newest[_FOLLOWER][1])

    def drive(self, route: Sequence[Waypoint], laps: int) -> list[str]:
        """Return what was skipped. Whatever interrupts the wait stops the robot."""
        self.pose()
        key = self._key = uuid.uuid4().hex
        try:
            answer = self._await_ending(key, route, laps)
        except BaseException:
            if self._key == key:
                self.stop()
            raise
        if self._key == key:
            self._key = ""
        if answer["ending"] != "arrived":
            raise DriveError(answer["reason"] or answer["ending"])
        return list(answer["skips"])

    def stop(self) -> None:
        """The follower is asked first, to stop the wheels, and again once the planner sends no more paths."""
        with self._sending:
            self._key = ""
        for name in _FOLLOWER, _PLANNER, _FOLLOWER:
            client = self._cancels[name]
            if client.service_is_ready():
                answer = client.call_async(Trigger.Request())
                answer.add_done_callback(partial(self._keep, "stop"))
                self._wait(answer.done, _STOP_WAIT)
        self._wait(self._has_stopped, _STOP_WAIT)

    def _has_stopped(self) -> bool:
        status = self.status()
        return not status.active and status.state is not State.PAUSED

    def _await_ending(self, key: str, route: Sequence[Waypoint], laps: int) -> dict[str, Any]:
        def answer() -> dict[str, Any]:
            newest: dict[str, Any] = self._newest.get("answer", (0.0, {}))[1]
            return newest if newest.get("key") == key else {}

        began = time.monotonic()
        self._request(key, route=route, laps=laps)
        while not self._wait(lambda: answer().get("ending"), _PERIOD):
            if min(self._age("answer"), time.monotonic() - began) > _PATIENCE:
                raise DriveError("path_planner does not answer; is it still running?")
            if not self._cancels[_FOLLOWER].service_is_ready():
                raise DriveError("waypoint_follower has ended")
            if answer():
                self._request(key)
            else:
                self._wait(answer, _STOP_WAIT)
                self._request(key, **({} if answer() else {"route": route, "laps": laps}))
        if answer()["ending"] == "unknown":  # the follower may still have the path, and must be stopped
            raise DriveError(answer()["reason"])
        return answer()

    def _request(self, key: str, **values: object) -> None:
        with self._sending:
            if key != self._key:
                raise DriveError("canceled")
            self._requests.publish(String(data=json.dumps({"key": key, **values})))

    def _on_answer(self, message: String) -> None:
        answer = json.loads(message.data)
        if answer["key"] == self._key:
            self._keep("answer", answer)

    def _keep(self, name: str, message: Any) -> None:
        with self._news:
            self._newest[name] = time.monotonic(), message
            self._news.notify_all()

    def _age(self, name: str) -> float:
        return time.monotonic() - self._newest[name][0] if name in self._newest else float("inf")

    def _wait(self, condition: Callable[[], object], seconds: float) -> bool:
        """The graph changes without a message, so the condition is also tried in each period."""
        deadline = time.monotonic() + seconds
        with self._news:
            while not condition():
                if time.monotonic() >= deadline:
                    return False
                self._news.wait(_PERIOD)
        return True

    def _spin(self) -> None:
        while self._open:
            self._executor.spin_once(timeout_sec=1.0)
