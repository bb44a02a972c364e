"""One input port, with a light sensor, an ultrasonic sensor or nothing plugged in. Times are milliseconds."""

import struct
from collections.abc import Callable

from odometry_ros.drivers.nxt.emulator.faults import CommandFailure, ReplyStatus, SonarFault

Sense = Callable[[], float]

_LED_ON = 0x05
_LED_OFF = 0x06
_I2C = (0x0A, 0x0B)
_PERCENT = 0x80
_AMBIENT_SHARE = 0.3
_ANALOG_SETTLING = 30
_I2C_SETTLING = 80
_TRANSACTION = 15
_SONAR_ADDRESS = 0x02
_DISTANCE = 0x42
_NO_ECHO = 255
_IDENTITY = {0x00: b"V1.0", 0x08: b"LEGO", 0x10: b"Sonar"}


class SensorPort:
    def __init__(self, light: Sense | None, sonar: Sense | None) -> None:
        self._light = light
        self._sonar = sonar
        self._level = 0
        self.configure(0, 0, 0)

    def configure(self, now: int, kind: int, mode: int) -> None:
        self.kind = kind
        self.mode = mode
        self._valid_from = now + (_I2C_SETTLING if kind in _I2C else _ANALOG_SETTLING if kind else 0)
        self._done = 0
        self._received: bytes | None = b""
        """None after a bus error."""

    def values(self, now: int, frozen: bool) -> tuple[bool, int, int, int]:
        """Valid, raw, normalised and scaled."""
        valid = now >= self._valid_from
        if not frozen:
            share = {_LED_ON: 1.0, _LED_OFF: _AMBIENT_SHARE}.get(self.kind, 0.0) if valid else 0.0
            self._level = round(1023 * share * min(max(self._light(), 0.0), 1.0)) if self._light else 0
        scaled = self._level * 100 // 1023 if self.mode == _PERCENT else self._level
        return valid, 1023 - self._level, self._level, scaled

    def registers(self, now: int, frozen: bool) -> bytes:
        valid, raw, normalised, scaled = self.values(now, frozen)
        return struct.pack("<2xHHhBB6xB3x", raw, normalised, scaled, self.kind, self.mode, not valid)

    def write(self, now: int, sent: bytes, wanted: int, fault: SonarFault) -> None:
        if self.kind not in _I2C or now < max(self._valid_from, self._done) or fault == "busy":
            raise CommandFailure(ReplyStatus.PORT_NOT_READY)
        self._done = now + _TRANSACTION
        if self._sonar is None or fault == "absent" or len(sent) < 2 or sent[0] != _SONAR_ADDRESS:
            self._received = None
            return
        content = _IDENTITY.get(sent[1], b"")
        if sent[1] == _DISTANCE:
            content = bytes([_NO_ECHO if fault == "255" else round(min(100 * self._sonar(), _NO_ECHO))])
        self._received = content.ljust(wanted, b"\0")[:wanted]

    def ready(self, now: int, fault: SonarFault) -> bytes:
        if self.kind not in _I2C:
            raise CommandFailure(ReplyStatus.PORT_NOT_READY)
        if now < self._done or fault == "busy":
            raise CommandFailure(ReplyStatus.PENDING)
        if self._received is None:
            raise CommandFailure(ReplyStatus.BUS_ERROR)
        return self._received

    def read(self, now: int, fault: SonarFault) -> bytes:
        data = self.ready(now, fault)
        self._received = b""
        return data
