"""Records from ROS messages. Messages are read by field name, so rclpy's and rosbags' both serve."""

import math
from collections.abc import Sequence
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import FARTHEST, Covariance, Pose, Twist
from odometry_ros.core.records import SECOND, GivenPose, OdometrySample, TruePose, WheelSample

# Where the fields of a Covariance stand in ROS's 6 x 6 matrix.
_COVARIANCE_INDICES = (0, 1, 5, 7, 11, 35)


def stamp_of(message: Any) -> int:
    stamp = message.header.stamp
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


def frame_of(message: Any) -> str:
    """The header's frame, without the leading slash that bags from ROS 1 carry."""
    return str(message.header.frame_id).lstrip("/")


def planar_pose(position: Any, rotation: Any) -> Pose:
    """Make a pose from a point or vector, and a quaternion, which need not be normalised."""
    w, x, y, z = rotation.w, rotation.x, rotation.y, rotation.z
    norm = w * w + x * x + y * y + z * z
    if not math.isfinite(position.x + position.y + norm):
        raise InputError("the pose holds NaN or infinity; mend its publisher")
    if abs(position.x) + abs(position.y) > FARTHEST:
        raise InputError(f"the pose is at {position.x:.3g}, {position.y:.3g}, on no map; give it in metres")
    if norm < 1e-6:
        raise InputError("the orientation is all zeros; set w to 1 for no rotation")
    return Pose(position.x, position.y, math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z))


def pose_of(pose: Any) -> Pose:
    """Read a geometry_msgs/Pose."""
    return planar_pose(pose.position, pose.orientation)


def odometry_sample(message: Any) -> OdometrySample:
    """Read a nav_msgs/Odometry. Only the pose has to be sound."""
    twist = message.twist.twist
    velocity = Twist(twist.linear.x, twist.linear.y, twist.angular.z)
    return OdometrySample(
        stamp_of(message),
        pose_of(message.pose.pose),
        _covariance(message.pose.covariance),
        velocity if math.isfinite(sum(velocity)) else Twist(),
    )


def true_pose(message: Any) -> TruePose:
    """From a stamped pose, with or without a covariance, or from a point, which has a yaw of NaN."""
    if point := getattr(message, "point", None):
        if not abs(point.x) + abs(point.y) < FARTHEST:
            raise InputError(f"the point is at {point.x:.3g}, {point.y:.3g}, on no map; mend its publisher")
        return TruePose(stamp_of(message), Pose(point.x, point.y, math.nan))
    return TruePose(stamp_of(message), pose_of(getattr(message.pose, "pose", message.pose)))


def given_pose(message: Any, map_frame: str) -> GivenPose:
    """Read a geometry_msgs/PoseWithCovarianceStamped."""
    if (frame := frame_of(message)) not in ("", map_frame):
        raise InputError(f"the pose is in the frame '{frame}'; set RViz's fixed frame to '{map_frame}'")
    return GivenPose(stamp_of(message), pose_of(message.pose.pose), _covariance(message.pose.covariance))


def wheel_sample(message: Any) -> WheelSample:
    """Read a sensor_msgs/JointState."""
    if len(message.position) != len(message.name):
        counts = f"{len(message.name)} joints are named but {len(message.position)} positions given"
        raise InputError(f"{counts}; publish each joint's position, or its velocity")
    return WheelSample(stamp_of(message), dict(zip(message.name, map(float, message.position), strict=True)))


def _covariance(matrix: Sequence[float]) -> Covariance:
    values = [float(matrix[index]) for index in _COVARIANCE_INDICES]
    return Covariance(*values) if sum(map(abs, values)) < FARTHEST**2 else Covariance()
