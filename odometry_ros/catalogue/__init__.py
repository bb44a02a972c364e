"""Which nodes there are, and which parameters each one takes. It needs no ROS.

The node `a_b` has its settings in the class `ABParameters`, in this package's module of its name.
They are imported on demand, so that a process loads only the algorithms that it runs.
"""

import importlib
from collections.abc import Iterator, Mapping
from typing import Any

from odometry_ros.core.settings import Rule, Settings, entries, load

NODES = (
    "wheel_odometry",
    "landmark_ekf",
    "landmark_bridge",
    "scan_landmarks",
    "tag_detector",
    "path_planner",
    "path_smoother",
    "waypoint_follower",
    "line_follower",
    "umbmark_driver",
    "robot_simulator",
    "nxt_driver",
    "web_view",
    "nav2_gate",
    "cmd_vel_watchdog",
)


def class_name(node: str) -> str:
    return node.title().replace("_", "")


def parameters(node: str) -> Iterator[tuple[str, Any, Rule]]:
    """Name, default and rule of each of a node's parameters."""
    return entries(_kind(node)())


def checked(node: str, values: Mapping[str, object]) -> dict[str, object]:
    """Those of the values that the node reads and that are set, validated and in their proper types."""
    loaded = entries(load(_kind(node), values))
    return {name: value for name, value, _ in loaded if name in values and value != ()}


def known_names() -> set[str]:
    return {"use_sim_time"} | {name for node in (*NODES, "demo") for name, _, _ in parameters(node)}


def _kind(node: str) -> type[Settings]:
    kind: type[Settings] = getattr(
        importlib.import_module(f"{__name__}.{node}"), class_name(node) + "Parameters"
    )
    return kind
