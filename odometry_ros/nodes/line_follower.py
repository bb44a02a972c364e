"""light in; cmd_vel out."""

from typing import Any

from std_msgs.msg import Float32MultiArray

from odometry_ros.catalogue.line_follower import LineFollowerParameters
from odometry_ros.core.errors import InputError
from odometry_ros.navigation.control.line_follower import LineController
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.support.base import NEWEST, Health
from odometry_ros.nodes.support.driving import DrivingNode

_WATCH_PERIOD = 0.05


class LineFollower(DrivingNode[LineFollowerParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("line_follower", LineFollowerParameters, **options)
        self._follower = LineController(self.settings)
        self._send()
        self.subscribe(Float32MultiArray, "light", self._on_light, NEWEST)
        self.serve("~/cancel", self._on_cancel)
        self.every(_WATCH_PERIOD, self._watch)

    def start_afresh(self) -> None:
        self.stop(Report(State.HOLDING, "the clock jumped back"))
        if self._follower.report.active:
            self._follower = LineController(self.settings)

    def stop(self, report: Report) -> None:
        if self._follower.report.active:
            self._follower.stop(report)
            self._send()

    def health(self) -> Health:
        health = super().health()
        extremes = self._follower.extremes
        health.values.update(darkest=extremes.darkest, brightest=extremes.brightest)
        return health

    def _on_light(self, message: Float32MultiArray) -> None:
        if not self.now():
            return self.stop(Report(State.HOLDING, "use_sim_time is set, but nothing publishes /clock"))
        if self._follower.report.active:
            try:
                self._follower.see(self.now(), message.data)
            except InputError as error:
                self._follower.hold(f"light is unusable: {error}")
                raise
            finally:
                self._send()

    def _on_cancel(self) -> str:
        self.stop(Report(State.CANCELED))
        return str(self._follower.report)

    def _watch(self) -> None:
        if self._follower.report.state is State.FOLLOWING:
            self._follower.watch(self.now())
            if self._follower.report.state is not State.FOLLOWING:
                self._send()

    def _send(self) -> None:
        """A stop is sent once. After that cmd_vel is left alone, so that the robot can be steered back."""
        moves = State.FOLLOWING in (self._report.state, self._follower.report.state)
        self.publish(self._follower.report, self._follower.velocity if moves else None)
