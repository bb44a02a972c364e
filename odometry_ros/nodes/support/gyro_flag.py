"""The topic that says whether the odometry's turns rest on a gyro. An Odometry message cannot say it."""

from rclpy.node import Node


def gyro_flag_topic(node: Node) -> str:
    """Return `odom_has_gyro`. The name follows a remapping of `odom`, since it describes that topic."""
    return f"{node.resolve_topic_name('odom')}_has_gyro"
