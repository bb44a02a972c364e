"""Where a sensor sits on the base, and how its three-dimensional frame maps onto the floor."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from transforms3d.axangles import axangle2mat
from transforms3d.quaternions import quat2mat

from odometry_ros.core.geometry import ORIGIN, Pose
from odometry_ros.core.settings import Settings, setting

TRANSFORMS = "tf2_msgs/msg/TFMessage"
_OPTICAL_TO_LEVEL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


@dataclass(frozen=True)
class MountSettings(Settings):
    sensor_pose: tuple[float, ...] = setting(
        (),
        "[x, y, yaw] of the landmark sensor on the base. Unset: from TF, or zero in the base frame.",
        length=3,
    )


class Mount(NamedTuple):
    pose: Pose
    """On the base, with yaw along the sensor's line of view."""
    levelling: NDArray[np.float64]
    """Turns a point in the sensor's frame into forward, left and up along `pose`."""

    @property
    def upside_down(self) -> bool:
        return bool(self.levelling[2, 2] < -0.7 and self.levelling[1, 1] < -0.7)

    def as_optical(self) -> "Mount":
        """The same place, for points that have a camera's axes in place of a body's."""
        return Mount(self.pose, self.levelling @ _OPTICAL_TO_LEVEL)


def known_mount(settings: MountSettings, frame: str, base_frame: str) -> Mount | None:
    """The mount of a level sensor, where the settings or the frame's name give it; else ask TF."""
    if not settings.sensor_pose and frame not in ("", base_frame):
        return None
    pose = Pose(*settings.sensor_pose) if settings.sensor_pose else ORIGIN
    return Mount(pose, np.eye(3))


def mount_from_matrix(base_from_sensor: NDArray[np.float64], frame: str) -> Mount:
    """Read a 4 x 4 rigid transform."""
    rotation = base_from_sensor[:3, :3]
    x_axis, y_axis, z_axis = rotation.T
    # An optical frame's y axis points down. The name counts only for one that is tilted too far to tell.
    if ("optical" in frame and abs(y_axis[2]) > 0.1) or abs(y_axis[2]) > abs(z_axis[2]) + 0.1:
        view = z_axis
        left = -x_axis
    else:
        view = x_axis
        left = y_axis
    if math.hypot(view[0], view[1]) < 0.1:  # it looks at the ceiling or the floor
        view = np.array([left[1], -left[0]])
    yaw = math.atan2(view[1], view[0])
    x, y = base_from_sensor[:2, 3].tolist()
    return Mount(Pose(x, y, yaw), axangle2mat((0.0, 0.0, 1.0), -yaw) @ rotation)


def transform_matrix(transform: Any) -> NDArray[np.float64]:
    """The 4 x 4 matrix of a geometry_msgs/Transform."""
    turn = transform.rotation
    shift = transform.translation
    matrix = np.eye(4)
    matrix[:3, :3] = quat2mat((turn.w, turn.x, turn.y, turn.z))
    matrix[:3, 3] = shift.x, shift.y, shift.z
    return matrix
