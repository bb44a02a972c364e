"""The nodes that command the wheels share cmd_vel, ~/status, and a stop whatever happens."""

from typing import Any, TypeVar

from odometry_ros.catalogue.commands import CommandOutputSettings
from odometry_ros.core.geometry import Twist
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.nodes.support.base import ERROR, OK, WARN, BaseNode, Health
from odometry_ros.nodes.support.cmd_vel import CommandPublisher
from odometry_ros.nodes.support.status import StatusPublisher

S = TypeVar("S", bound=CommandOutputSettings)
_LEVELS = {State.HOLDING: WARN, State.WAITING: WARN, State.FAILED: ERROR}


class DrivingNode(BaseNode[S]):
    def __init__(self, name: str, kind: type[S], **options: Any) -> None:
        super().__init__(name, kind, **options)
        self._wheels = CommandPublisher(self)
        self._status = StatusPublisher(self)
        self._report = Report()

    def stop(self, report: Report) -> None:
        """Give up what is being driven, if anything, and stop the wheels."""
        raise NotImplementedError

    def on_fault(self, reason: str) -> None:
        self.stop(Report(State.FAILED, reason, HoldCause.INTERNAL_ERROR))

    def on_shutdown(self) -> None:
        self.stop(Report(State.CANCELED, "the follower is shutting down"))

    def health(self) -> Health:
        values: dict[str, object] = {"status": str(self._report)}
        if problem := self._wheels.unheard():
            self.warn("cmd_vel", problem)
            return Health(WARN, problem, values)
        return Health(_LEVELS.get(self._report.state, OK), str(self._report), values)

    def publish(self, report: Report, velocity: Twist | None = None) -> None:
        """With no velocity, cmd_vel is left to others."""
        if velocity is not None:
            self._wheels.send(velocity)
        if report.cause is HoldCause.NO_PROGRESS and (problem := self._wheels.unheard()):
            report = report._replace(reason=f"no progress: {problem}")
        self._report = report
        if self._status.say(report):
            self.get_logger().info(str(report))
