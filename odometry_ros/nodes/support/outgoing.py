"""ROS messages from records."""

import array
import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped, Quaternion, Transform, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from numpy.typing import NDArray
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from std_msgs.msg import Header

from odometry_ros.core.geometry import Covariance, Pose, Twist
from odometry_ros.core.records import SECOND, Sighting
from odometry_ros.core.scans import Scan
from odometry_ros.formats.ros.clouds import encode_points, point_fields
from odometry_ros.mapping.grid import Grid

# Of height, roll and pitch: a robot on the floor has none. RViz draws huge variances as huge shapes.
_OUT_OF_PLANE = 1e-6


def message_class(kind: str) -> Any:
    """Return the class with a name such as nav_msgs/msg/Odometry."""
    package, *_, name = kind.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def time_message(stamp: int) -> Time:
    return Time(sec=stamp // SECOND, nanosec=stamp % SECOND)


def header(stamp: int, frame: str) -> Header:
    return Header(stamp=time_message(stamp), frame_id=frame)


def write_pose(target: PoseMessage, pose: Pose) -> None:
    target.position.x, target.position.y = float(pose.x), float(pose.y)
    _write_yaw(target.orientation, pose.yaw)


def covariance_matrix(covariance: Covariance) -> NDArray[np.float64]:
    """ROS's 6 x 6 matrix, flat."""
    matrix = np.zeros(36)
    matrix[0], matrix[1], matrix[5], matrix[7], matrix[11], matrix[35] = covariance
    matrix[6], matrix[30], matrix[31] = covariance.xy, covariance.xyaw, covariance.yyaw
    matrix[14] = matrix[21] = matrix[28] = _OUT_OF_PLANE
    return matrix


def write_stamp(target: Header, stamp: int) -> None:
    target.stamp.sec, target.stamp.nanosec = divmod(stamp, SECOND)


def write_odometry(target: Odometry, pose: Pose, spread: Covariance, velocity: Twist) -> None:
    """Making a message costs more than all the sums behind it, so fast publishers refill one."""
    write_pose(target.pose.pose, pose)
    target.pose.covariance = covariance_matrix(spread)
    twist = target.twist.twist
    twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)


def odometry_message(head: Header, child: str, pose: Pose, spread: Covariance, velocity: Twist) -> Odometry:
    message = Odometry(header=head, child_frame_id=child)
    write_odometry(message, pose, spread, velocity)
    return message


def write_transform(target: Transform, pose: Pose) -> None:
    target.translation.x, target.translation.y = float(pose.x), float(pose.y)
    _write_yaw(target.rotation, pose.yaw)


def transform_message(head: Header, child: str, pose: Pose) -> TransformStamped:
    message = TransformStamped(header=head, child_frame_id=child)
    write_transform(message.transform, pose)
    return message


def path_message(head: Header, poses: Sequence[Pose]) -> Path:
    path = Path(header=head, poses=[PoseStamped(header=head) for _ in poses])
    for stamped, pose in zip(path.poses, poses, strict=True):
        write_pose(stamped.pose, pose)
    return path


def cloud_message(head: Header, sightings: Sequence[Sighting]) -> PointCloud2:
    return points_message(head, encode_points(sightings))


def floor_cloud_message(head: Header, places: NDArray[np.complex128]) -> PointCloud2:
    """The places are x + iy."""
    points = np.zeros(len(places), dtype=[(axis, "<f4") for axis in "xyz"])
    points["x"], points["y"] = places.real, places.imag
    return points_message(head, points)


def points_message(head: Header, points: NDArray[np.void]) -> PointCloud2:
    fields = [PointField(count=1, **field) for field in point_fields(points)]
    return PointCloud2(
        header=head,
        height=1,
        width=len(points),
        fields=fields,
        point_step=points.itemsize,
        row_step=points.nbytes,
        data=points.tobytes(),
    )


def scan_message(frame: str, scan: Scan) -> LaserScan:
    return LaserScan(
        header=header(scan.stamp, frame),
        angle_min=scan.first_angle,
        angle_max=scan.first_angle + scan.angle_step * (len(scan.ranges) - 1),
        angle_increment=scan.angle_step,
        time_increment=scan.beam_time,
        range_min=scan.nearest,
        range_max=scan.farthest,
        ranges=array.array("f", scan.ranges.astype(np.float32).tobytes()),
    )


def grid_message(head: Header, grid: Grid) -> OccupancyGrid:
    message = OccupancyGrid(header=head)
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution = float(grid.resolution)
    write_pose(message.info.origin, grid.origin)
    message.data = array.array("b", grid.cells.astype(np.int8, copy=False).tobytes())
    return message


def _write_yaw(target: Quaternion, yaw: float) -> None:
    target.z, target.w = math.sin(yaw / 2), math.cos(yaw / 2)
