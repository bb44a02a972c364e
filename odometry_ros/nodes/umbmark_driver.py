"""odom, odometry/map and the user's answers in; cmd_vel and a file of return errors out."""

from typing import Any

from nav_msgs.msg import Odometry
from std_msgs.msg import String

from odometry_ros.calibration.umbmark import require_differential
from odometry_ros.calibration.umbmark_session import UmbmarkSession
from odometry_ros.catalogue.umbmark_driver import UmbmarkDriverParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import STILL
from odometry_ros.formats.ros.messages import odometry_sample
from odometry_ros.formats.tables.return_errors import add_return_error, open_return_errors
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.running.terminal import has_terminal, typed_lines
from odometry_ros.nodes.support.base import LATCHED, NEWEST, RELIABLE
from odometry_ros.nodes.support.driving import DrivingNode


class UmbmarkDriver(DrivingNode[UmbmarkDriverParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("umbmark_driver", UmbmarkDriverParameters, **options)
        require_differential(self.settings.geometry)
        self._session = UmbmarkSession(self.settings, open_return_errors, add_return_error)
        self.subscribe_sensor(Odometry, "odom", self._on_odometry, NEWEST)
        if self.settings.errors_from == "localiser":
            self.subscribe_sensor(Odometry, "odometry/map", self._on_located, NEWEST)
            self.subscribe(String, "localization_status", self._on_localization, LATCHED)
        answers = self.subscribe(String, "~/answer", lambda message: self._answer(message.data), RELIABLE)
        self.serve("~/cancel", self._on_cancel)
        self.every(1 / self.settings.control_frequency, self._control)
        typed_lines()  # what was typed before the first question is no answer to it
        self.every(0.1, self._read_terminal, wall=True)
        self.get_logger().info(
            f"answer {'here, or ' if has_terminal() else ''}from another terminal: "
            f"ros2 topic pub --once {answers.topic_name} std_msgs/msg/String 'data: go'"
        )
        self.publish(self._session.report)

    def start_afresh(self) -> None:
        self._session.home = None
        self.stop(Report(State.CANCELED, "the clock jumped back"))

    def stop(self, report: Report) -> None:
        moving = self._session.moving
        self._session.end(report)
        self.publish(self._session.report, STILL if moving else None)

    def on_shutdown(self) -> None:
        if self._session.moving:
            self.stop(Report(State.CANCELED))

    def _on_odometry(self, message: Odometry) -> None:
        self._session.driver.observe(odometry_sample(message))

    def _on_located(self, message: Odometry) -> None:
        self._session.driver.observe_located(odometry_sample(message))

    def _on_localization(self, message: String) -> None:
        self._session.driver.observe_status(message.data)

    def _read_terminal(self) -> None:
        for line in typed_lines():
            self._answer(line)

    def _answer(self, text: str) -> None:
        moving = self._session.moving
        self._session.driver.now = self.now()
        try:
            self._session.answer(text)
        except InputError as error:
            self.get_logger().warning(str(error))
        self.publish(self._session.report, STILL if moving and not self._session.moving else None)

    def _on_cancel(self) -> str:
        self.stop(Report(State.CANCELED))
        return str(self._session.report)

    def _control(self) -> None:
        velocity = self._session.step(self.now())
        self.publish(self._session.report, velocity)
