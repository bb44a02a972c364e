"""cmd_vel in; a LEGO NXT's joint_states, light, range and battery_state out."""

import math
import threading
import time
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, JointState, Range
from std_msgs.msg import Float32MultiArray, Header

from odometry_ros.catalogue.nxt_driver import NxtDriverParameters
from odometry_ros.core.geometry import STILL
from odometry_ros.core.records import SECOND
from odometry_ros.drivers.nxt.driver import Driver
from odometry_ros.drivers.nxt.session import Reports
from odometry_ros.formats.ros.messages import odometry_sample
from odometry_ros.nodes.support.base import ERROR, NEWEST, OK, RELIABLE, WARN, BaseNode, Health
from odometry_ros.nodes.support.cmd_vel import subscribe_commands
from odometry_ros.nodes.support.outgoing import header

# Long enough for a reply that never comes, and then the last stop. Connecting may take longer.
_ENDING = 3.0


class NxtDriver(BaseNode[NxtDriverParameters]):
    """Readings are published from the link's thread, so that a busy executor does not delay them."""

    def __init__(self, **options: Any) -> None:
        super().__init__("nxt_driver", NxtDriverParameters, **options)
        settings = self.settings
        timeout = self.settings.cmd_vel_timeout
        self._joints = self.create_publisher(JointState, "joint_states", RELIABLE)
        self._light = self.create_publisher(Float32MultiArray, "light", RELIABLE)
        self._range = self.create_publisher(Range, "range", RELIABLE)
        self._battery = self.create_publisher(BatteryState, "battery_state", RELIABLE)
        reports = Reports(self._on_wheels, self._on_light, self._on_range, self._on_battery)
        self._driver = driver = Driver(settings, reports)
        self._said: set[str] = set()
        self._losses: object = 0
        subscribe_commands(self, lambda velocity: driver.command(velocity, timeout))
        if settings.screen:
            self.subscribe(Odometry, "odom", lambda odom: driver.picture.add(odometry_sample(odom)), NEWEST)
        self._thread = threading.Thread(target=driver.run, name="nxt link", daemon=True)
        self._thread.start()
        self.owned.callback(self._end_link)

    def health(self) -> Health:
        connected, problems, figures = self._driver.condition()
        state = f"connected to {self.settings.link.device}" if connected else "connecting"
        if figures["links lost"] != self._losses:
            self._losses = figures["links lost"]
            self._said = set()
            self.get_logger().warning(f"lost the brick: {figures['last lost because']}")
        if connected and state not in self._said:
            self.get_logger().info(f"{state}, firmware {figures['firmware']}, {figures['battery (V)']:.1f} V")
        for problem in problems:
            if problem not in self._said:
                self.get_logger().warning(problem if connected else f"{problem}. Trying again")
        self._said = {state, *problems}
        if not problems:
            return Health(OK if connected else WARN, state, figures)
        return Health(WARN if connected else ERROR, ". ".join(problems), figures)

    def on_fault(self, reason: str) -> None:
        self._driver.command(STILL, 0.0)

    def on_shutdown(self) -> None:
        self._driver.end()
        self._thread.join(_ENDING)

    def _end_link(self) -> None:
        self._driver.end()
        if self._driver.condition().connected:
            self._thread.join(_ENDING)

    def _header(self, moment: float, frame: str = "") -> Header:
        return header(max(self.now() - round((time.monotonic() - moment) * SECOND), 0), frame)

    def _on_wheels(self, moment: float, angles: list[float], speeds: list[float]) -> None:
        stamped = self._header(moment)
        names = list(self.settings.geometry.wheel_joints)
        self._joints.publish(JointState(header=stamped, name=names, position=angles, velocity=speeds))

    def _on_light(self, reflectances: list[float]) -> None:
        self._light.publish(Float32MultiArray(data=reflectances))

    def _on_range(self, moment: float, metres: float) -> None:
        message = Range(header=self._header(moment, self.settings.range_frame), range=metres)
        message.radiation_type = Range.ULTRASOUND
        message.field_of_view = math.radians(30)
        message.min_range = 0.03
        message.max_range = 2.54
        self._range.publish(message)

    def _on_battery(self, moment: float, volts: float) -> None:
        unmeasured = ("temperature", "current", "charge", "capacity", "design_capacity", "percentage")
        values = dict.fromkeys(unmeasured, math.nan)
        message = BatteryState(header=self._header(moment), voltage=volts, present=True, **values)
        self._battery.publish(message)
