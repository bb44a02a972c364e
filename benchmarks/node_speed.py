"""The nodes' processor time, latency and memory, each against bare rclpy running beside them."""

import contextlib
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import Imu, JointState, PointCloud2

from odometry_ros.core.geometry import Covariance, Pose, Twist
from odometry_ros.core.records import SECOND, Landmark
from odometry_ros.formats.maps import write_landmarks
from odometry_ros.formats.ros.messages import stamp_of
from odometry_ros.nodes.support.outgoing import cloud_message, header, odometry_message, path_message
from odometry_ros.nodes.support.transforms import TransformSender
from odometry_ros.simulation.robot import Body, BodySettings
from odometry_ros.simulation.sensors import LandmarkSensorSettings, SimulatedLandmarkSensor

RATE = 100
WARM_UP = 300
SAMPLES = 1500
GYRO_READINGS = 2  # for each sample of the wheels
LANDMARKS = [Landmark(n, 2 * math.cos(1.7 * n), 0.5 + 2 * math.sin(1.7 * n)) for n in range(4)]
RELAY = [sys.executable, str(Path(__file__).with_name("relay.py"))]
PRODUCT = [sys.executable, "-m", "odometry_ros", "nodes"]


class Bench:
    """Feeds one process in a namespace of its own, and times its answers."""

    def __init__(self, node: Node, name: str, process: subprocess.Popen, topics: Sequence[str]) -> None:
        self.process = process
        self.latencies = []
        self._sent = {}
        self._from_wheels = topics[0] == "joint_states"
        self._motion = node.create_publisher(
            JointState if self._from_wheels else Odometry, f"/{name}/{topics[0]}", 10
        )
        self._sightings = node.create_publisher(PointCloud2, f"/{name}/landmarks", 10)
        self._imu = node.create_publisher(Imu, f"/{name}/imu", 10) if "imu" in topics else None
        self.paths = node.create_publisher(PathMessage, f"/{name}/path", 10)
        node.create_subscription(Odometry, f"/{name}/{topics[1]}", self._on_answer, 10)

    def connected(self) -> bool:
        return self._motion.get_subscription_count() > 0

    def send(self, stamp: int, body: Body, clouds: Sequence[PointCloud2]) -> None:
        joints = body.joint_positions()
        message = JointState(header=header(stamp, ""), name=list(joints), position=list(joints.values()))
        if not self._from_wheels:
            message = odometry_message(
                header(stamp, "odom"), "base_link", body.pose, Covariance(), body.velocity
            )
        self._sent[stamp] = time.perf_counter()
        self._motion.publish(message)
        for cloud in clouds:
            self._sightings.publish(cloud)

    def send_gyro(self, stamp: int, rate: float) -> None:
        if self._imu:
            message = Imu(header=header(stamp, "imu_link"))
            message.angular_velocity.z = rate
            self._imu.publish(message)

    def processor_seconds(self) -> float:
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(file.read_text().split()[0]) for file in threads) / 1e9

    def _on_answer(self, message: Odometry) -> None:
        self.latencies.append(time.perf_counter() - self._sent.pop(stamp_of(message)))


@contextlib.contextmanager
def running(name: str, command: Sequence[str]) -> Iterator[subprocess.Popen]:
    with tempfile.TemporaryDirectory() as folder:
        write_landmarks(Path(folder, "map.csv"), LANDMARKS)
        values = f"landmarks_file:={folder}/map.csv", "initial_pose:=[0, 0, 0]"
        words = ["--ros-args", "-r", f"__ns:=/{name}", "-r", "/tf:=tf", "--log-level", "error"]
        process = subprocess.Popen([*command, *words, *(word for value in values for word in ("-p", value))])
        try:
            yield process
        finally:
            process.terminate()
            process.wait()


def feed(node: Node, benches: Sequence[Bench], samples: int) -> list[float]:
    """Each bench's processor seconds after the warm-up. They take turns, fed by a robot driving circles."""
    random = np.random.default_rng(0)
    executor = SingleThreadedExecutor()
    body = Body(BodySettings(), random)
    sensor = SimulatedLandmarkSensor(LandmarkSensorSettings(), LANDMARKS, random)
    executor.add_node(node)
    while not all(bench.connected() for bench in benches):
        executor.spin_once(timeout_sec=0.1)
    due = time.monotonic()
    for count in range(WARM_UP + samples):
        if count == WARM_UP:
            before = [bench.processor_seconds() for bench in benches]
        stamp = node.get_clock().now().nanoseconds
        readings = sensor.update(stamp, body.pose)
        clouds = [cloud_message(header(each.stamp, "base_link"), each.sightings) for each in readings]
        for part in range(GYRO_READINGS):
            rate = body.velocity.turn + random.normal(0.0, 0.003)
            for bench in benches:
                bench.send_gyro(stamp + part * SECOND // RATE // GYRO_READINGS, rate)
                if not part:
                    bench.send(stamp, body, clouds)
                due += 1 / RATE / len(benches) / GYRO_READINGS
                while (left := due - time.monotonic()) > 0:
                    executor.spin_once(timeout_sec=left)
        body.drive(Twist(0.2, 0.0, 0.4), 1 / RATE)
    executor.remove_node(node)
    return [bench.processor_seconds() - start for bench, start in zip(benches, before, strict=True)]


def against_relay(node: Node, name: str, kind: str, topics: Sequence[str]) -> Iterator[tuple]:
    with running(f"our_{kind}", [*PRODUCT, name]) as ours, running(kind, [*RELAY, kind]) as bare:
        benches = Bench(node, f"our_{kind}", ours, topics), Bench(node, kind, bare, topics)
        seconds = feed(node, benches, SAMPLES)
    label = f"`{name}`{' with a gyro at 200 Hz' * ('imu' in topics)}"
    yield f"{label}: CPU per message", *(1e3 * each / SAMPLES for each in seconds), "ms"
    latencies = (1e3 * statistics.median(bench.latencies[WARM_UP:]) for bench in benches)
    yield f"{label}: median latency", *latencies, "ms"


def memory(node: Node) -> tuple:
    names = "wheel_odometry", "landmark_ekf", "path_smoother", "waypoint_follower"
    with running("four", [*PRODUCT, *names]) as ours, running("idle", [*RELAY, "idle"]) as bare:
        bench = Bench(node, "four", ours, ("joint_states", "odometry/map"))
        feed(node, [bench], 1)
        bench.paths.publish(path_message(header(0, "map"), [Pose(), Pose(1.0), Pose(1.0, 1.0)]))
        feed(node, [bench], 1)
        pages = [int(Path(f"/proc/{each.pid}/statm").read_text().split()[1]) for each in (ours, bare)]
    return (
        "Four nodes in one process: memory",
        *(each * os.sysconf("SC_PAGE_SIZE") / 1e6 for each in pages),
        "MB",
    )


def rows() -> Iterator[tuple]:
    """What was measured, our figure, the yardstick's, and their unit."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "214")
    rclpy.init()
    node = rclpy.create_node("bench")
    yield from against_relay(node, "wheel_odometry", "wheels", ("joint_states", "odom"))
    TransformSender(node, "base_link", "imu_link", static=True).send(0, Pose())
    yield from against_relay(node, "wheel_odometry", "gyro", ("joint_states", "odom", "imu"))
    yield from against_relay(node, "landmark_ekf", "localiser", ("odom", "odometry/map"))
    yield memory(node)
    rclpy.shutdown()
