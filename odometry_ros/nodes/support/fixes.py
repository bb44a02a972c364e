"""Publish the simulator's position fixes, as a pose with no heading or as GNSS."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import NavSatFix

from odometry_ros.core.geodesy import latitude_longitude
from odometry_ros.core.settings import FrameSettings
from odometry_ros.nodes.support.base import RELIABLE, BaseNode
from odometry_ros.nodes.support.outgoing import header
from odometry_ros.simulation.fixes import FixSensorSettings, SimulatedFix


def fix_publisher(
    node: BaseNode[Any], settings: FixSensorSettings, frames: FrameSettings
) -> Callable[[int, SimulatedFix], None]:
    datum = settings.true_datum
    kind, topic = (NavSatFix, "fix") if datum else (PoseWithCovarianceStamped, "pose_fix")
    publisher = node.create_publisher(kind, topic, RELIABLE)

    def publish(stamp: int, fix: SimulatedFix) -> None:
        place = fix.place
        variance = fix.sigma**2
        message = kind(header=header(stamp, frames.base_frame if datum else frames.map_frame))
        if datum:
            message.latitude, message.longitude = latitude_longitude(place.real, place.imag, datum)
            message.status.status = 0
            message.position_covariance[[0, 4, 8]] = variance
            message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
        else:
            message.pose.pose.position.x, message.pose.pose.position.y = place.real, place.imag
            message.pose.covariance[[0, 7]] = variance
        publisher.publish(message)

    return publish
