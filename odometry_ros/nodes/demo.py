"""Let the real nodes drive the simulator, one step at a time, and record all that they say."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

import rclpy
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from odometry_ros.errors import JobError
from odometry_ros.formats.messages import pose_of
from odometry_ros.geometry import Pose
from odometry_ros.nodes.robot_simulator import STEP, RobotSimulator
from odometry_ros.nodes.runtime import Process, running
from odometry_ros.records import SECOND

_LONGEST_RUN = 600 * SECOND
_LONGEST_WAIT = 20 * SECOND
_COAST = SECOND


class Drive(NamedTuple):
    ending: str
    """The follower's last status."""
    duration: float
    true_pose: Pose
    paths: dict[str, list[Pose]]
    messages: list[tuple[str, str, int, bytes]]
    """Topic, type, stamp and bytes."""


class _Recorder:
    def __init__(self, process: Process, now: Callable[[], int]) -> None:
        self.node = rclpy.create_node("recorder", start_parameter_services=False)
        self.messages: list[tuple[str, str, int, bytes]] = []
        self._newest: dict[str, bytes] = {}
        self._now = now
        publishers = {each.topic_name: each for node in process.nodes.values() for each in node.publishers}
        del publishers["/parameter_events"]
        for topic, publisher in publishers.items():
            self._record(
                topic, publisher.msg_type, QoSProfile(depth=100, durability=publisher.qos_profile.durability)
            )
        process.executor.add_node(self.node)

    def newest(self, topic: str, kind: type) -> Any:
        return deserialize_message(self._newest[topic], kind) if topic in self._newest else kind()

    def _record(self, topic: str, kind: type, qos: QoSProfile) -> None:
        name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"

        def keep(data: bytes) -> None:
            self._newest[topic] = data
            self.messages.append((topic, name, self._now(), data))

        self.node.create_subscription(kind, topic, keep, qos, raw=True)


def drive(values: Mapping[str, Mapping[str, object]], on_step: Callable[[float], object]) -> Drive:
    """`values` names the nodes and gives their parameters. `on_step` is told the simulated seconds."""
    with running(list(values), ["--ros-args", "--log-level", "warn"], values) as process:
        simulator = cast(RobotSimulator, process.nodes["robot_simulator"])
        simulator.pace.cancel()
        recorder = _Recorder(process, lambda: simulator.stamp)
        discovered = time.monotonic() + 0.5
        process.spin(lambda: time.monotonic() > discovered)
        start, began = simulator.stamp, time.monotonic()
        ending, ended = "", None
        while ended is None or simulator.stamp < ended + _COAST:
            _check_alone(recorder)
            simulator.step()
            process.drain()  # every node answers before time moves on, however slow the machine
            if process.interrupted:
                raise KeyboardInterrupt
            elapsed = simulator.stamp - start
            ending = recorder.newest("/waypoint_follower/status", String).data
            limit = _LONGEST_WAIT if ending == "idle" else _LONGEST_RUN
            if ended is None and (ending.startswith(("arrived", "failed", "canceled")) or elapsed > limit):
                ended = simulator.stamp
            on_step(elapsed / SECOND)
            time.sleep(
                max(0.0, began + (elapsed + STEP) / SECOND / simulator.settings.speed - time.monotonic())
            )
        paths = {
            topic: [pose_of(each.pose) for each in recorder.newest(f"/{topic}", Path).poses]
            for topic in ("path", "path_smoothed")
        }
        return Drive(ending, (ended - start) / SECOND, simulator.pose, paths, recorder.messages)


def _check_alone(recorder: _Recorder) -> None:
    """The demo sends cmd_vel, which must never reach a real robot."""
    for topic in ("/joint_states", "/odom", "/clock"):
        if recorder.node.count_publishers(topic) > 1:
            raise JobError(f"another robot or simulator publishes {topic} here; set another ROS_DOMAIN_ID")
