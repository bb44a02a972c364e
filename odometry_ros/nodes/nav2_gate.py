"""Nav2's commands and the localiser's status in; cmd_vel out, but only while the pose can be trusted."""

import time
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import String

from odometry_ros.catalogue.nav2_gate import Nav2GateParameters
from odometry_ros.core.geometry import STILL, Twist
from odometry_ros.core.records import SECOND, Status
from odometry_ros.nodes.support.base import LATCHED, NEWEST, OK, WARN, BaseNode, Health
from odometry_ros.nodes.support.cmd_vel import CommandPublisher, subscribe_commands

_POSE_TIMEOUT = SECOND
"""The status is latched, so only the poses show that the localiser lives. It sends five in this time."""
_COMMAND_TIMEOUT = 0.5  # s
_WATCH_PERIOD = 0.1  # s


class Nav2Gate(BaseNode[Nav2GateParameters]):
    """It is the last link before the wheels, so it also stops them when one of Nav2's nodes dies."""

    def __init__(self, **options: Any) -> None:
        super().__init__("nav2_gate", Nav2GateParameters, **options)
        self._wheels = CommandPublisher(self)
        self._status = Status.WAITING.value
        self._pose_at: int | None = None
        self._command_at = time.monotonic()
        self._moving = False
        self.subscribe(String, "localization_status", self._on_status, LATCHED)
        self.subscribe(PoseWithCovarianceStamped, "landmark_pose", self._on_pose, NEWEST)
        subscribe_commands(self, self._on_command, "cmd_vel_ungated")
        self.every(_WATCH_PERIOD, self._watch, wall=True)

    def health(self) -> Health:
        if reason := self._reason_to_hold():
            return Health(WARN, f"Nav2 may not drive: {reason}", {})
        if self._moving and (problem := self._wheels.unheard()):
            self.warn("cmd_vel", problem)
            return Health(WARN, problem, {})
        return Health(OK, "Nav2 may drive", {})

    def start_afresh(self) -> None:
        self._pose_at = None

    def on_fault(self, reason: str) -> None:
        self._send(STILL)

    def on_shutdown(self) -> None:
        self._send(STILL)

    def _reason_to_hold(self) -> str:
        """The text is empty while Nav2 may drive."""
        if self._status == Status.LOST.value:
            return "the robot is lost"
        if self._status == Status.WAITING.value:
            return "the localiser is waiting for a pose"
        if self._pose_at is None or self.now() - self._pose_at > _POSE_TIMEOUT:
            return "the localiser has fallen silent"
        return ""

    def _on_status(self, message: String) -> None:
        self._status = message.data

    def _on_pose(self, _: PoseWithCovarianceStamped) -> None:
        self._pose_at = self.now()

    def _on_command(self, velocity: Twist) -> None:
        self._command_at = time.monotonic()
        reason = self._reason_to_hold()
        self._send(STILL if reason else velocity)
        if reason and any(velocity):
            self.warn("held", f"Nav2 may not drive: {reason}")

    def _watch(self) -> None:
        if self._moving and time.monotonic() - self._command_at > _COMMAND_TIMEOUT:
            self._send(STILL)
            self.warn("silence", "Nav2 fell silent while it was driving, so the robot was stopped")

    def _send(self, velocity: Twist) -> None:
        """A stop is sent once. After that cmd_vel is left alone, so that the robot can be driven by hand."""
        if self._moving or any(velocity):
            self._wheels.send(velocity)
        self._moving = any(velocity)
