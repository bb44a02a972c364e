"""Publish the localiser's estimate: as odometry, a latched pose, a status and a transform."""

from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.geometry import compose, inverse
from odometry_ros.core.records import SECOND, Estimate, Status
from odometry_ros.nodes.support.base import LATCHED, RELIABLE, BaseNode
from odometry_ros.nodes.support.outgoing import covariance_matrix, header, write_pose, write_stamp
from odometry_ros.nodes.support.transforms import TransformSender

_POSE_PERIOD = SECOND // 5


class EstimatePublisher:
    def __init__(self, node: BaseNode[Any], settings: LandmarkEkfParameters) -> None:
        self._logger = node.get_logger()
        self._frames = settings.frames
        self._ahead = round(settings.transform_tolerance * SECOND)
        self._odometry = node.create_publisher(Odometry, "odometry/map", RELIABLE)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "landmark_pose", LATCHED)
        self._status = node.create_publisher(String, "localization_status", LATCHED)
        self._message = Odometry(
            header=header(0, self._frames.map_frame), child_frame_id=self._frames.base_frame
        )
        self._transform = None
        if settings.broadcast.publish_tf:
            self._transform = TransformSender(node, self._frames.map_frame, self._frames.odom_frame)

    def start_afresh(self) -> None:
        self.status = Status.WAITING
        self._status.publish(String(data=self.status.value))
        self._pose_sent: int | None = None

    def publish(self, estimate: Estimate | None, source: Odometry) -> None:
        """`source` is the message that the estimate belongs to; its twist is passed on."""
        self.set_status(estimate.status if estimate else Status.WAITING)
        if estimate is None:
            return
        message = self._message
        message.twist = source.twist
        write_stamp(message.header, estimate.stamp)
        write_pose(message.pose.pose, estimate.pose)
        message.pose.covariance = covariance_matrix(estimate.covariance)
        self._odometry.publish(message)
        if self._transform:
            correction = compose(estimate.pose, inverse(estimate.odometry))
            if self._pose_sent is None:  # without this one, the first lookups would precede all data
                self._transform.send(estimate.stamp, correction)
            self._transform.send(estimate.stamp + self._ahead, correction)
        if self._pose_sent is None or abs(estimate.stamp - self._pose_sent) >= _POSE_PERIOD:
            self._pose_sent = estimate.stamp
            self._pose.publish(PoseWithCovarianceStamped(header=message.header, pose=message.pose))

    def set_status(self, status: Status) -> None:
        if status is self.status:
            return
        if status is Status.LOST:
            self._logger.warning("lost: what the sensors see does not fit the pose")
        elif self.status in (Status.WAITING, Status.LOST):
            self._logger.info("the robot has a pose")
        self.status = status
        self._status.publish(String(data=status.value))
