"""Mistakes that the demo makes on purpose. Each is named by the problem that the localiser should report."""

import math
from pathlib import Path
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import wrap
from odometry_ros.core.records import Landmark
from odometry_ros.core.settings import load, path_of
from odometry_ros.formats.maps import read_landmarks, write_landmarks
from odometry_ros.simulation.world import WorldSettings


def make_mistake(name: str, values: dict[str, dict[str, Any]], folder: Path) -> None:
    """Change what the nodes are told. The simulator keeps the truth. A wrong map is written into `folder`."""
    world = load(WorldSettings, values["robot_simulator"])
    localiser = values["landmark_ekf"]
    file = world.map.landmarks_file
    landmarks = read_landmarks(path_of(file), world.fixes.true_datum) if file else []
    if len(landmarks) < 3:
        raise InputError("--mistake needs a scenario with three landmarks or more, such as the default one")
    if name == "sensor_mount":
        x, y, yaw = world.sensor.true_sensor_pose
        localiser["sensor_pose"] = [x, y, wrap(yaw + math.pi)]
    elif name == "odometry_sign":
        values["wheel_odometry"]["wheel_joints"] = list(reversed(world.body.geometry.wheel_joints))
    elif name == "odometry_scale":
        values["wheel_odometry"]["wheel_radius"] = 2 * world.body.geometry.wheel_radius
    else:
        write_landmarks(folder / "landmarks.csv", _wrong_map(name, landmarks))
        localiser["landmarks_file"] = str(folder / "landmarks.csv")


def _wrong_map(name: str, landmarks: list[Landmark]) -> list[Landmark]:
    first, second, *others = landmarks
    if name == "landmark_moved":
        return [first, second._replace(x=second.x + 0.4, y=second.y - 0.4), *others]
    if name == "ids_swapped":
        return [first._replace(id=second.id), second._replace(id=first.id), *others]
    along_x, along_y = {"map_mirrored": (1, -1), "map_scale": (100, 100)}[name]
    return [mark._replace(x=mark.x * along_x, y=mark.y * along_y) for mark in landmarks]
