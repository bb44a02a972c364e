"""Telegrams in, telegrams out.

It follows descriptions of firmware 1.29, and has no files, sound or menu.
"""

import struct

from odometry_ros.drivers.nxt.emulator.direct import COMMANDS
from odometry_ros.drivers.nxt.emulator.faults import CommandFailure, ReplyStatus
from odometry_ros.drivers.nxt.emulator.io_maps import read_map, write_map
from odometry_ros.drivers.nxt.emulator.machine import Machine

_DIRECT = 0x00
_SYSTEM = 0x01
_REPLY = 0x02
_NO_REPLY = 0x80
_VERSION = 0x88
_READ_MAP = 0x94
_WRITE_MAP = 0x95
_DEVICE_INFO = 0x9B
_READ_OVERHEAD = 9
_EV3_ERROR = b"\x04"
_PLACE = struct.Struct("<IHH")
_FACTS = {
    _VERSION: bytes([124, 1, 29, 1]),
    _DEVICE_INFO: struct.pack("<15s7s4xI", b"Emulator", bytes.fromhex("001653000000"), 100_000),
}


class Firmware(Machine):
    def answer(self, telegram: bytes) -> bytes | None:
        """Carry out a telegram, given without Bluetooth's length. None where the brick stays silent."""
        with self.lock:
            if not (self.awake and 2 <= len(telegram) <= self.longest_telegram):
                return None
            if self.faults.ev3:  # it takes the first two bytes for a message counter
                return bytes(telegram[:2]) + _EV3_ERROR
            kind = telegram[0] & ~_NO_REPLY
            opcode = telegram[1]
            data = bytes(telegram[2:])
            if kind not in (_DIRECT, _SYSTEM):
                return None
            status, content = self._direct(opcode, data) if kind == _DIRECT else self._system(opcode, data)
            silent = telegram[0] & _NO_REPLY or not self.awake
            return None if silent else bytes([_REPLY, opcode, status]) + content

    def _direct(self, opcode: int, data: bytes) -> tuple[int, bytes]:
        if opcode not in COMMANDS:
            return ReplyStatus.UNKNOWN_OPCODE, b""
        command, takes, gives = COMMANDS[opcode]
        if len(data) < takes:
            return ReplyStatus.BAD_VALUE, bytes(gives)
        try:
            return 0, (command(self, data) or b"").ljust(gives, b"\0")
        except CommandFailure as refusal:
            return refusal.status, bytes(gives)

    def _system(self, opcode: int, data: bytes) -> tuple[int, bytes]:
        if opcode in _FACTS:
            return 0, _FACTS[opcode]
        if opcode not in (_READ_MAP, _WRITE_MAP):
            return ReplyStatus.UNKNOWN_OPCODE, b""
        if len(data) < _PLACE.size:
            return ReplyStatus.BAD_VALUE, bytes(6)
        module, offset, size = _PLACE.unpack_from(data)
        payload = data[_PLACE.size :]
        content = b""
        try:
            if opcode == _READ_MAP:
                size = min(size, self.longest_telegram - _READ_OVERHEAD)
                content = read_map(self, module, offset, size)
            elif len(payload) < size:
                raise CommandFailure(ReplyStatus.BAD_VALUE)
            else:
                write_map(self, module, offset, payload[:size])
        except CommandFailure as refusal:
            return refusal.status, struct.pack("<IH", module, 0)
        return 0, struct.pack("<IH", module, size) + content
