"""Which nodes there are, and which parameters each one takes. It needs no ROS.

The node `a_b` has its settings in the class `ABParameters`, in this package's module of its name.
They are imported on demand, so that a process loads only the algorithms that it runs.
"""

import importlib
from collections.abc import Iterator
from typing import Any

from odometry_ros.settings import Rule, entries

NODES = (
    "wheel_odometry",
    "landmark_ekf",
    "path_planner",
    "path_smoother",
    "waypoint_follower",
    "robot_simulator",
)


def class_name(node: str) -> str:
    return node.title().replace("_", "")


def parameters(node: str) -> Iterator[tuple[str, Any, Rule]]:
    """Name, default and rule of each of a node's parameters."""
    module = importlib.import_module(f"{__name__}.{node}")
    return entries(getattr(module, class_name(node) + "Parameters")())


def known_names() -> set[str]:
    return {"use_sim_time"} | {name for node in NODES for name, _, _ in parameters(node)}
