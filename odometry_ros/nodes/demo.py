"""Let the real nodes drive the simulator, and record all that they say."""

import os
import pathlib
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry, Path
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND
from odometry_ros.formats.ros.messages import pose_of
from odometry_ros.navigation.status import HoldCause
from odometry_ros.nodes.robot_simulator import STEP, RobotSimulator
from odometry_ros.nodes.running.runtime import Process, running
from odometry_ros.nodes.support.values import PEOPLE, PICTURE

_DISCOVERY = 0.5
# Finding another robot can take DDS three seconds, so the topics that would move it get a private prefix.
_MOVING_TOPICS = ("cmd_vel", "path", "path_smoothed")
_LAG, _LONGEST_WATCHED = 0.2, 600.0  # s. A watched run has no end, so only its beginning is kept.
_PRIVATE = f"/demo_{os.getpid()}"


class DemoRun:
    """The run so far."""

    def __init__(self, process: Process, simulator: RobotSimulator) -> None:
        self.messages: list[tuple[str, str, int, bytes]] = []
        """Topic, type, stamp and bytes."""
        self._node = rclpy.create_node("demo_recorder", start_parameter_services=False)
        self.simulator = simulator
        self._start = simulator.stamp
        self._nodes = process.nodes
        self._newest: dict[str, bytes] = {}
        publishers = {each.topic_name: each for node in process.nodes.values() for each in node.publishers}
        for topic in ("parameter_events", PICTURE, PEOPLE):  # the last two are made only for a reader
            del publishers[f"/{topic}"]
        for topic, publisher in publishers.items():
            qos = QoSProfile(depth=100, durability=publisher.qos_profile.durability)
            self._record(topic, publisher.msg_type, qos)
        self._ours = set(publishers)
        process.executor.add_node(self._node)

    @property
    def seconds(self) -> float:
        return (self.simulator.stamp - self._start) / SECOND

    @property
    def odometry(self) -> Pose:
        return pose_of(self._last("/odom", Odometry).pose.pose)

    def settings(self, node: str) -> Any:
        return self._nodes[node].settings

    def status(self, node: str) -> str:
        return str(self._last(f"/{node}/status", String).data)

    def is_blocked(self, node: str) -> bool:
        """Tell whether an obstacle is the cause of this node's status."""
        values = self._last(f"/{node}/status/_values", DiagnosticStatus).values
        return any(pair.key == "cause" and pair.value == HoldCause.OBSTACLE.value for pair in values)

    def path(self, topic: str) -> list[Pose]:
        return [pose_of(each.pose) for each in self._last(f"/{topic}", Path).poses]

    def check_alone(self) -> None:
        """Its messages and another robot's would spoil each other's estimates."""
        for topic in ("/joint_states", "/odom", "/clock"):
            if self._node.count_publishers(topic) > (topic in self._ours):
                raise JobError(
                    f"another robot or simulator publishes {topic} here; set another ROS_DOMAIN_ID"
                )

    def _last(self, topic: str, kind: type) -> Any:
        return deserialize_message(self._newest[topic], kind) if topic in self._newest else kind()

    def _record(self, topic: str, kind: type, qos: QoSProfile) -> None:
        name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        public = topic.removeprefix(_PRIVATE)

        def keep(data: bytes) -> None:
            self._newest[public] = data
            if "web_view" not in self._nodes or self.seconds < _LONGEST_WATCHED:
                self.messages.append((public, name, self.simulator.stamp, data))

        self._node.create_subscription(kind, topic, keep, qos, raw=True)


def drive(
    values: Mapping[str, Mapping[str, object]],
    is_over: Callable[[DemoRun], bool],
    step: float,
    invite: Callable[[str], None],
    files: Sequence[pathlib.Path] = (),
) -> DemoRun:
    """`values` names the nodes and gives their parameters, which were read from `files`.

    `is_over` is asked after every step.
    A `step` of more seconds than the simulator's own makes a long run quick, since messages take the time.
    With `web_view`, `invite` gets the page's address. The run then waits for a browser, and ends at a signal.
    """
    length = max(STEP, round(step * SECOND))
    remaps = [word for topic in _MOVING_TOPICS for word in ("-r", f"{topic}:={_PRIVATE}/{topic}")]
    with running(list(values), ["--ros-args", "--log-level", "warn", *remaps], values, files) as process:
        simulator = cast(RobotSimulator, process.nodes["robot_simulator"])
        if not simulator.brick:
            simulator.pace.cancel()
        scene = DemoRun(process, simulator)
        time.sleep(_DISCOVERY)
        if page := cast(Any, process.nodes.get("web_view")):
            invite(page.address)
            process.spin(lambda: page.browsers)
        began = time.monotonic() - scene.seconds
        while not is_over(scene):
            scene.check_alone()
            if simulator.brick:
                _await_step(process, simulator)
            else:
                simulator.step(length)
                process.drain()  # every node answers before time moves on, however slow the machine
                due = began + (scene.seconds + length / SECOND) / simulator.settings.speed
                time.sleep(max(0.0, due - time.monotonic()))
                if page:  # after a hold-up, a robot that is being steered must not race to catch up
                    began += max(0.0, time.monotonic() - due - _LAG)
            if process.interrupted and page and scene.seconds > 1:
                break
            if process.interrupted:
                raise KeyboardInterrupt
        return scene


def _await_step(process: Process, simulator: RobotSimulator) -> None:
    before = simulator.stamp
    process.spin(lambda: simulator.stamp != before)
