"""The gyro's side of wheel_odometry: Imu messages into the fusion, and its state onto /diagnostics."""

from functools import partial
from typing import Any

from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.inputs.context import Context, NoTransformError
from odometry_ros.inputs.sensors.gyro import from_imu
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.transforms import TransformReader
from odometry_ros.wheels.gyro import faults
from odometry_ros.wheels.gyro.fusion import GyroFusion


class LiveGyro:
    def __init__(self, node: BaseNode[Any]) -> None:
        self.fusion = GyroFusion(node.settings.odometry)
        self.readings = 0
        self._transforms = TransformReader(node)
        frames = node.settings.frames
        self._context = Context(frames, MountSettings(), partial(self._transforms.mount, frames.base_frame))
        self._unplaced = ""

    def receive(self, message: Any) -> None:
        self.readings += 1
        try:
            self.fusion.stream.add(from_imu(message, self._context))
        except NoTransformError:
            self._unplaced = f" That frame is '{message.header.frame_id}'."
            self.fusion.stream.refuse(faults.MOUNT)
        else:
            self.close()  # to go on reading /tf would cost more than all the rest

    def close(self) -> None:
        self._transforms.stop()

    def problem(self) -> str:
        if not (self.readings and (fault := self.fusion.monitor.problem)):
            return ""
        return f"{fault.code}: {fault.message} {fault.remedy}{self._unplaced * (fault is faults.MOUNT)}"

    def values(self) -> dict[str, object]:
        if not self.readings:
            return {}
        learned = self.fusion.filter.learned().items()
        return {
            "gyro readings": self.readings,
            "gyro faults so far": ", ".join(self.fusion.monitor.episodes) or "none",
            **{f"gyro: {name}": f"{value:.4f} ± {sigma:.4f}" for name, (value, sigma) in learned},
        }
