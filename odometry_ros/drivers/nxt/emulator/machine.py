"""The brick's state, and what time and its buttons do to it."""

import threading
from collections import deque
from collections.abc import Callable, Mapping

from odometry_ros.drivers.nxt.emulator.faults import Faults
from odometry_ros.drivers.nxt.emulator.motor import TICK, Motor, synchronise, top_speed
from odometry_ros.drivers.nxt.emulator.sensor_port import Sense, SensorPort

PROGRAM = "demo.rxe"
"""The one file on the brick. It runs until it is ended, and does nothing."""
PIXELS_START = 119

_WIDTH, _HEIGHT = 100, 64
_START_RESET = 50
_END_RESET = 1500
_SAG = 0.1
"""Volts for each motor at full power."""


class Machine:
    def __init__(
        self,
        usb: bool = False,
        lights: Mapping[int, Sense] | None = None,
        sonars: Mapping[int, Sense] | None = None,
        on_advance: Callable[[list[float], float], None] | None = None,
    ) -> None:
        """`on_advance` is told each shaft's true degrees, and the seconds that have just passed."""
        self.longest_telegram = 64 if usb else 128
        self.lock = threading.RLock()
        self.faults = Faults()
        self.motors = [Motor() for _ in range(3)]
        self.inputs = [SensorPort((lights or {}).get(port), (sonars or {}).get(port)) for port in range(4)]
        self.sleep_after = 600.0
        self.now = self.boots = 0
        """Milliseconds since it was made, and how often it has been switched on."""
        self._on_advance = on_advance
        self._leftover = 0.0
        self.reboot()

    @property
    def volts(self) -> float:
        return max(0.0, self.faults.battery - _SAG * sum(abs(motor.pwm) for motor in self.motors) / 100)

    def advance(self, seconds: float) -> None:
        with self.lock:
            ticks, self._leftover = divmod(self._leftover + seconds + 1e-12, TICK)
            for _ in range(int(ticks)):
                self._tick()
            if ticks and self._on_advance:
                self._on_advance([motor.angle for motor in self.motors], ticks * TICK)

    def screen(self) -> list[list[bool]]:
        """Rows from the top. True is a dark pixel."""
        with self.lock:
            pixels = self.display[PIXELS_START:]
        return [
            [bool(pixels[_WIDTH * (y // 8) + x] >> y % 8 & 1) for x in range(_WIDTH)] for y in range(_HEIGHT)
        ]

    def switch_off(self) -> None:
        with self.lock:
            self.awake = False
            self.program = ""
            self.display = bytearray(PIXELS_START + 2 * _WIDTH * _HEIGHT // 8)  # a pop-up's buffer follows
            self.mailboxes: list[deque[bytes]] = [deque(maxlen=5) for _ in range(20)]
            self._resets: list[tuple[int, str]] = []
            """When the devices are reset next, and which program runs from then on."""
            self._reset_devices()

    def reboot(self) -> None:
        with self.lock:
            self.switch_off()
            self.awake = True
            self.boots += 1
            self.keep_alive()

    def keep_alive(self) -> None:
        self._last_active = self.now

    def start_program(self) -> None:
        with self.lock:
            self.keep_alive()
            self._resets = [(self.now + _START_RESET, PROGRAM)]

    def end_program(self, abort: bool = False) -> None:
        with self.lock:
            self.program, self._resets = "", [(self.now + _END_RESET, "")]
            for box in self.mailboxes:
                box.clear()
            if abort:
                self._reset_devices()

    def leap(self, port: int, degrees: float) -> None:
        """The counters jump, though the shaft has not turned."""
        with self.lock:
            self.motors[port].count(degrees)

    def push(self, port: int, degrees: float) -> None:
        """A hand turns the shaft."""
        with self.lock:
            self.motors[port].angle += degrees
            self.motors[port].count(degrees)

    def _tick(self) -> None:
        self.now += 1
        if self._resets and self.now >= self._resets[0][0]:
            self.program = self._resets.pop(0)[1]
            self._reset_devices()
        if self.awake and self.now - self._last_active >= self.sleep_after / TICK:
            self.switch_off()
        fastest = 0.0 if self.faults.coprocessor_hung else top_speed(self.volts)
        pair = [motor for motor in self.motors if motor.synchronised]
        paired = dict(zip(pair, synchronise(*pair), strict=True)) if len(pair) == 2 else {}
        for port, motor in enumerate(self.motors):
            motor.tick(fastest, port in self.faults.blocked, paired.get(motor))

    def _reset_devices(self) -> None:
        for motor in self.motors:
            motor.reset()
        for port in self.inputs:
            port.configure(self.now, 0, 0)
