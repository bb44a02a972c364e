"""Drive an emulated NXT on wall time, and kill a node or cut the network halfway.

./run python benchmarks/faults.py kill [NODE...]
./run python benchmarks/faults.py cut

`cut` needs root and iproute2. It makes two network namespaces that reach only each other, and removes them.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from importlib import resources
from pathlib import Path

from std_msgs.msg import String

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.nodes.running.runtime import running
from odometry_ros.nodes.support.base import LATCHED

NODES = ("nxt_driver", "wheel_odometry", "landmark_ekf", "path_planner", "path_smoother", "waypoint_follower")
GOAL = Pose(1.4, 0.0)
OUTAGE = 3.0
PATIENCE = 40.0
MAP = resources.files("odometry_ros.simulation") / "scenarios/default/landmarks.csv"


class Rig(contextlib.ExitStack):
    """The brick and its world are in this process. The nodes get processes of their own."""

    def __init__(self, landmarks: bool) -> None:
        super().__init__()
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        (folder / "route.csv").write_text(f"x,y\n0,0\n{GOAL.x},{GOAL.y}\n")
        values = {
            "brick_link": folder / "brick",
            "device": folder / "brick",
            "route_file": folder / "route.csv",
        }
        values |= {"initial_pose": [0.0, 0.0, 0.0], "sensor_pose": [0.0, 0.0, 0.0]}
        values |= {"landmarks_file": MAP} if landmarks else {"sensor_range": 0.0}
        self._arguments = ["--ros-args", "--log-level", "error"]
        self._arguments += [word for name, value in values.items() for word in ("-p", f"{name}:={value}")]
        self._process = self.enter_context(running(["robot_simulator"], self._arguments))
        self.world = self._process.nodes["robot_simulator"]
        self.status = ""
        self.world.subscribe(String, "waypoint_follower/status", self._on_status, LATCHED)

    def spawn(self, names: Sequence[str], host: str = "") -> subprocess.Popen:
        command = [sys.executable, "-m", "odometry_ros", "nodes", *names, *self._arguments]
        process = subprocess.Popen(["ip", "netns", "exec", host, *command] if host else command)
        self.callback(process.wait)
        self.callback(process.terminate)
        return process

    def wait(self, until: Callable[[], bool], seconds: float = PATIENCE) -> bool:
        end = time.monotonic() + seconds
        self._process.spin(lambda: until() or time.monotonic() > end)
        if self._process.interrupted:
            raise KeyboardInterrupt
        return until()

    def trial(self, name: str, harm: Callable[[], object], mend: Callable[[], object]) -> bool:
        """Whether the robot either reached the goal, or stayed where the fault had left it."""
        if not self.wait(lambda: self.world.pose.x > 0.4):
            print(f"{name}: the robot never set off; the status is '{self.status}'")
            return False
        before = self.world.pose
        harm()
        self.wait(lambda: False, OUTAGE)
        after = self.world.pose
        mend()
        self.wait(lambda: self.status.startswith(("arrived", "failed", "idle")))
        self.wait(lambda: False, OUTAGE)
        miss = distance(self.world.pose, GOAL)
        onward = distance(self.world.pose, after)
        print(
            f"{name}: {distance(before, after):.2f} m during the fault, {onward:.2f} m after it, "
            f"{miss:.3f} m from the goal; {self.status}",
            flush=True,
        )
        return miss < 0.1 if self.status == "arrived" else onward < 0.01

    def _on_status(self, message: String) -> None:
        self.status = message.data


def kill(name: str, landmarks: bool) -> bool:
    with Rig(landmarks) as rig:
        victim = rig.spawn([name])
        rig.wait(lambda: name in rig.world.get_node_names())
        rig.spawn([other for other in NODES if other != name])
        return rig.trial(name, victim.kill, lambda: rig.spawn([name]))


def cut(desk: str, landmarks: bool) -> bool:
    """Runs on the robot's host."""
    with Rig(landmarks) as rig:
        rig.spawn(NODES[:1])
        rig.spawn(NODES[1:], desk)
        return rig.trial(
            "link", lambda: _ip(f"-n {desk} link set wire down"), lambda: _ip(f"-n {desk} link set wire up")
        )


@contextlib.contextmanager
def two_hosts() -> Iterator[tuple[str, str]]:
    robot, desk = hosts = f"odometry_robot_{os.getpid()}", f"odometry_desk_{os.getpid()}"
    with contextlib.ExitStack() as stack:
        for host in hosts:
            _ip(f"netns add {host}")
            stack.callback(_ip, f"netns delete {host}")
        _ip(f"-n {robot} link add wire type veth peer name wire netns {desk}")
        for number, host in enumerate(hosts, 1):
            _ip(f"-n {host} address add 10.77.0.{number}/24 dev wire")
            _ip(f"-n {host} link set lo up")
            _ip(f"-n {host} link set wire up")
        yield hosts


def _ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("fault", choices=("kill", "cut"))
    parser.add_argument("nodes", nargs="*", metavar="NODE", help="which to kill; by default each in turn")
    parser.add_argument("--no-landmarks", action="store_true", help="drive on the wheels alone")
    parser.add_argument("--desk", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    landmarks = not arguments.no_landmarks
    os.environ.setdefault("ROS_DOMAIN_ID", "214")  # away from a real robot, which would obey cmd_vel
    if arguments.fault == "kill":
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        return sum(not kill(name, landmarks) for name in arguments.nodes or NODES)
    if arguments.desk:
        return int(not cut(arguments.desk, landmarks))
    with two_hosts() as (robot, desk):
        # Shared memory would go round the link.
        network = {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
            "ROS_LOCALHOST_ONLY": "0",
            "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        }
        command = ["ip", "netns", "exec", robot, sys.executable, *sys.argv, "--desk", desk]
        return subprocess.run(command, env=os.environ | network).returncode


if __name__ == "__main__":
    sys.exit(main())
