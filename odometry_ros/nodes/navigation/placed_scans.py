"""Subscribe to `scan`, and find where the robot was while each one was taken."""

from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.formats.ros.messages import frame_of
from odometry_ros.formats.ros.mounts import Mount, known_mount
from odometry_ros.formats.ros.scans import scan_of
from odometry_ros.navigation.scanning.placed_scan import MEMORY, PlacedScan, PoseHistory
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.transforms import TransformReader

# Enough for two scanners, and too few for a backlog to hold up the other callbacks.
_FEW = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
_TF_GRACE = 10


class PlacedScans:
    """The callback gets each scan, placed in the frame of the poses given to `add_pose`."""

    def __init__(
        self, node: BaseNode[Any], transforms: TransformReader, callback: Callable[[PlacedScan], None]
    ) -> None:
        self._node = node
        self._base_frame = node.settings.frames.base_frame
        self._transforms = transforms
        self._callback = callback
        self._history = PoseHistory()
        self._unplaced = 0
        node.subscribe_sensor(LaserScan, "scan", self._on_scan, _FEW)

    def start_afresh(self) -> None:
        self._history = PoseHistory()

    def add_pose(self, stamp: int, pose: Pose) -> None:
        self._history.add_pose(stamp, pose)
        self._deliver()

    def _on_scan(self, message: LaserScan) -> None:
        scan = scan_of(message)
        mount = self._mount(frame_of(message))
        if mount is None:
            return
        if mount.upside_down:
            scan = scan._replace(first_angle=-scan.first_angle, angle_step=-scan.angle_step)
        newest = self._history.newest_stamp
        if newest is not None and abs(scan.stamp - newest) > MEMORY:
            if self._node.now() - newest > MEMORY // 2:  # the pose is late, which the follower reports
                return
            raise InputError(
                "obstacles go unseen, as scan and odometry/map are stamped over 2 s apart; "
                "synchronise the clocks, or set stamp_on_arrival to true"
            )
        self._history.add_scan(frame_of(message), scan, mount.pose)
        self._deliver()

    def _deliver(self) -> None:
        for placed in self._history.take_placed():
            self._callback(placed)

    def _mount(self, frame: str) -> Mount | None:
        # sensor_pose may be a camera's, so where TF knows the scanner, TF is right.
        if frame not in ("", self._base_frame) and (found := self._transforms.mount(self._base_frame, frame)):
            return found
        mount = known_mount(self._node.settings.mount, frame, self._base_frame)
        self._unplaced += mount is None
        if mount is None and self._unplaced > _TF_GRACE:
            raise InputError(
                f"obstacles go unseen, as TF does not lead from '{self._base_frame}' to '{frame}'; "
                "publish that transform, or set sensor_pose"
            )
        return mount
