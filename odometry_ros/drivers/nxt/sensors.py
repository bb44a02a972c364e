"""The light sensors, the ultrasonic sensor, the battery and the sleep timer, as tasks.

A program that starts or ends on the brick unconfigures every sensor. Each notices that, and starts again.
"""

import contextlib
import math
from collections.abc import Callable, Sequence

from odometry_ros.drivers.nxt import telegrams
from odometry_ros.drivers.nxt.brick import Brick
from odometry_ros.drivers.nxt.tasks import PeriodicTask
from odometry_ros.drivers.nxt.telegrams import Refusal

_LIGHT_WITH_LED = 0x05
_POWERED_BUS = 0x0B
# The input module's memory: the bytes for each port, and its value, type and "invalid" from byte 4 on.
_PORT_SIZE = 20
_VALUE = 4
_FIELDS = "H2xB7x?"
_FIELDS_SIZE = 13
_FIRST_ECHO = b"\x02\x42"
_NO_ECHO = 255
_MOST_STEPS = 15  # for one distance


class Lights(PeriodicTask):
    def __init__(self, brick: Brick, ports: Sequence[int], report: Callable[[list[float]], None]) -> None:
        """Ports count from zero. It reports reflectances from 0 to 1, in the order of the ports."""
        self._brick = brick
        self._ports = ports
        self._report = report

    def step(self) -> float:
        readings = self._read()
        for port, (_, kind, _) in readings.items():
            if kind != _LIGHT_WITH_LED:
                self._brick.tell(telegrams.set_input_type(port, _LIGHT_WITH_LED))
        if all(valid and kind == _LIGHT_WITH_LED for valid, kind, _ in readings.values()):
            self._report([min(readings[port][2] / 1023, 1.0) for port in self._ports])
        return 0.0

    def _read(self) -> dict[int, tuple[int, ...]]:
        """Validity, type and value, by port."""
        low, high = min(self._ports), max(self._ports)
        layout = f"{_FIELDS}{(high - low) * _PORT_SIZE - _FIELDS_SIZE}x{_FIELDS}"
        if low == high or not self._brick.can_read(layout):
            return {port: self._brick.ask(telegrams.get_input_values(port)) for port in self._ports}
        offset = low * _PORT_SIZE + _VALUE
        fields = self._brick.ask(telegrams.read_map(telegrams.INPUT_MODULE, offset, layout))
        both = {low: fields[:3], high: fields[3:]}
        return {port: (not invalid, kind, value) for port, (value, kind, invalid) in both.items()}


class Ultrasonic(PeriodicTask):
    patience = 0.1

    def __init__(self, brick: Brick, port: int, report: Callable[[float, float], None]) -> None:
        """The port counts from zero. It reports the moment and the metres, infinite for no echo."""
        self._brick = brick
        self._port = port
        self._report = report
        self._next = self._configure
        self._tries = 0
        self._asked_at = 0.0

    def step(self) -> float:
        self._tries += 1
        if self._tries > _MOST_STEPS:
            self.problem = (
                f"the ultrasonic sensor on port {self._port + 1} does not answer; "
                "check its cable and ultrasonic_port"
            )
            self._next = self._configure
            self._tries = 0
            return 2.0
        try:
            return self._next()
        except Refusal as refusal:
            if refusal.status != telegrams.PENDING:
                self._next = self._configure
            return 0.02

    def _configure(self) -> float:
        self._brick.tell(telegrams.set_input_type(self._port, _POWERED_BUS))
        self._next = self._empty
        return 0.1

    def _empty(self) -> float:
        """A byte that an earlier connection asked for would pass for a fresh distance."""
        self._next = self._request
        with contextlib.suppress(Refusal):  # the error of an earlier transfer stays until the next one
            self._brick.ask(telegrams.bus_read(self._port))
        return 0.0

    def _request(self) -> float:
        self._brick.ask(telegrams.bus_write(self._port, _FIRST_ECHO, 1))
        self._next, self._asked_at = self._collect, self._brick.answered_at
        return 0.02

    def _collect(self) -> float:
        count, data = self._brick.ask(telegrams.bus_read(self._port))
        if count:
            self._next = self._request
            self._tries = 0
            self.problem = ""
            self._report(self._asked_at, math.inf if data[0] == _NO_ECHO else data[0] / 100)
        return 0.02


class Battery(PeriodicTask):
    patience = 2.0

    def __init__(self, brick: Brick, low: float, report: Callable[[float, float], None]) -> None:
        """It reports the moment and the volts."""
        self._brick = brick
        self._low = low
        self._report = report
        self.volts = 0.0

    def step(self) -> float:
        self.volts = self._brick.ask(telegrams.battery_level())[0] / 1000
        low = self.volts < self._low
        self.problem = f"the battery is below {self._low:g} V; change or charge it" if low else ""
        self._report(self._brick.answered_at, self.volts)
        return 1.0


class KeepAlive(PeriodicTask):
    """No other request restarts the brick's sleep timer, whose shortest setting is two minutes."""

    patience = 1.0

    def __init__(self, brick: Brick) -> None:
        self._brick = brick

    def step(self) -> float:
        self._brick.ask(telegrams.keep_alive())
        return 30.0
