"""What it costs to make an occupancy map, from a bag and live. The robot roams the corridors of an office."""

import argparse
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from node_speed import PRODUCT
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan

from odometry_ros.core.geometry import Covariance, Pose, Twist, advance, between, distance
from odometry_ros.core.records import SECOND, Wall
from odometry_ros.core.scans import Scan
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.nodes.support.outgoing import header, odometry_message, scan_message
from odometry_ros.simulation.walls import Solids, WallSettings

STEP = SECOND // 20
BLOCKS = 3
PITCH = 10.0
"""The corridors cross every so many metres."""
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)
REACH = 8.0


def office(random: np.random.Generator) -> list[Wall]:
    """Return blocks of rooms between corridors that are 2 m wide, with a few cupboards along each."""
    walls = _box(-1.0, -1.0, BLOCKS * PITCH + 2, BLOCKS * PITCH + 2)
    for column, row in itertools.product(range(BLOCKS), repeat=2):
        x = column * PITCH + 1
        y = row * PITCH + 1
        walls += _box(x, y, PITCH - 2, PITCH - 2)
        for along in random.uniform(0.5, PITCH - 3.5, 2):
            walls += _box(x + along, y - 0.35, random.uniform(0.4, 1.0), 0.35)
            walls += _box(x - 0.35, y + along, 0.35, random.uniform(0.4, 1.0))
    return walls


def messages(seconds: float) -> Iterator[tuple[str, int, Any]]:
    """Yield the topic, the stamp and the message, for odometry at 20 Hz and scans at 10 Hz."""
    random = np.random.default_rng(1)
    solids = Solids(WallSettings(), office(random), [])
    pose = odometry = goal = Pose()
    for tick in range(round(seconds * SECOND / STEP)):
        stamp = 100 * SECOND + tick * STEP
        yield (
            "odom",
            stamp,
            odometry_message(header(stamp, "odom"), "base_link", odometry, Covariance(), Twist()),
        )
        if not tick % 2:
            ranges = solids.ranges(pose, ANGLES) + random.normal(0, 0.015, len(ANGLES))
            scan = Scan(stamp, ANGLES[0], ANGLES[1] - ANGLES[0], ranges, 0.1, REACH)
            yield "scan", stamp, scan_message("base_link", scan)
        if not tick % 20:
            yield (
                "ground_truth",
                stamp,
                odometry_message(header(stamp, "map"), "base_link", pose, Covariance(), Twist()),
            )
        if distance(pose, goal) < 0.3:
            goal = _next_crossing(goal, random)
        step = _steer(pose, goal).scaled(STEP / SECOND)
        pose = advance(pose, step)
        slip = random.normal(0, 0.01 * math.sqrt(step.forward + abs(step.turn) / 5), 2)
        odometry = advance(
            odometry,
            Twist(1.03 * step.forward + slip[0], 0.0, 0.95 * step.turn + 0.02 * step.forward + slip[1]),
        )


def write_bag(path: Path, seconds: float) -> Path:
    kinds = {Odometry: "nav_msgs/msg/Odometry", LaserScan: "sensor_msgs/msg/LaserScan"}
    rows = (
        (topic, kinds[type(each)], stamp, serialize_message(each)) for topic, stamp, each in messages(seconds)
    )
    write_mcap(path, rows)
    return path


def command(out: Path, *words: object) -> tuple[float, float, dict[str, Any]]:
    """Return its seconds of processor time, its peak megabytes and its summary."""
    arguments = [sys.executable, "-m", "odometry_ros", *map(str, words), "--out", str(out), "--no-report"]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
    _, _, usage = os.wait4(process.pid, 0)
    return (
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / 1e3,
        json.loads((out / "summary.json").read_text()),
    )


def from_bags(folder: Path, seconds: float) -> None:
    costs = []
    for length in seconds / 10, seconds:
        bag = write_bag(folder / f"{length:.0f}.mcap", length)
        cost, megabytes, summary = command(folder / bag.stem, "map", bag)
        costs.append(cost)
        print(
            f"map of {length:.0f} s and {summary['path_length']:.0f} m: {cost:.1f} s, {megabytes:.0f} MB, "
            f"{summary['position_rmse']:.3f} m off, {summary['verdict']}",
            flush=True,
        )
        if len(costs) == 1:
            replay, _, _ = command(folder / "replay", "replay", bag, "--map", folder / bag.stem / "map.yaml")
            print(f"  against replay --map: {cost / replay:.2f}", flush=True)
    print(f"  against a tenth of the drive: {costs[1] / costs[0]:.1f}")


def live(folder: Path, seconds: float) -> None:
    """Play the drive in real time to the node, and read its processor time after a warm-up."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "214")
    words = ["-p", "mapping:=true", "-p", "match_scans:=true", "--ros-args", "--log-level", "error"]
    process = subprocess.Popen([*PRODUCT, "landmark_ekf", *words], cwd=folder, stdout=subprocess.DEVNULL)
    rclpy.init()
    node = rclpy.create_node("bench")
    publishers = {
        "odom": node.create_publisher(Odometry, "odom", 10),
        "scan": node.create_publisher(LaserScan, "scan", 10),
    }
    try:
        while not all(each.get_subscription_count() for each in publishers.values()):
            rclpy.spin_once(node, timeout_sec=0.1)
        began = time.monotonic()
        marks = []
        for topic, stamp, message in messages(seconds):
            time.sleep(max(began + stamp / SECOND - 100 - time.monotonic(), 0.0))
            if topic in publishers:
                publishers[topic].publish(message)
            else:
                marks.append(_processor_seconds(process.pid))
        print(f"live mapping: {(marks[-1] - marks[5]) / (len(marks) - 6):.1%} of a core")
    finally:
        process.terminate()
        process.wait()
        rclpy.shutdown()


def _processor_seconds(pid: int) -> float:
    return (
        sum(int(file.read_text().split()[0]) for file in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
    )


def _box(x: float, y: float, width: float, depth: float) -> list[Wall]:
    corners = [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth), (x, y)]
    return [Wall(*start, *end) for start, end in itertools.pairwise(corners)]


def _next_crossing(here: Pose, random: np.random.Generator) -> Pose:
    options = [
        Pose(here.x + dx * PITCH, here.y + dy * PITCH) for dx, dy in ((1, 0), (0, 1), (-1, 0), (0, -1))
    ]
    inside = [each for each in options if min(each[:2]) >= 0 and max(each[:2]) <= BLOCKS * PITCH]
    return inside[random.integers(len(inside))]


def _steer(pose: Pose, goal: Pose) -> Twist:
    ahead, left, _ = between(pose, goal)
    bearing = math.atan2(left, ahead)
    return Twist(0.4 * max(math.cos(bearing), 0.0) ** 4, 0.0, min(max(2 * bearing, -1.0), 1.0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3600, help="of the long bag; 0 leaves the bags out")
    parser.add_argument("--live", type=float, default=60, metavar="SECONDS", help="0 leaves it out")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.seconds:
            from_bags(Path(scratch), arguments.seconds)
        if arguments.live:
            live(Path(scratch), arguments.live)
