"""The direct commands. Each takes the bytes after its opcode, and returns those after the status."""

import struct
from collections.abc import Callable, Sequence
from typing import TypeVar

from odometry_ros.drivers.nxt.emulator import motor as flags
from odometry_ros.drivers.nxt.emulator.faults import CommandFailure, ReplyStatus
from odometry_ros.drivers.nxt.emulator.machine import PROGRAM, Machine

T = TypeVar("T")

_ALL_PORTS = 0xFF
_LONGEST_MESSAGE = 59
_LONGEST_I2C = 16


def _require(condition: object, otherwise: ReplyStatus = ReplyStatus.BAD_VALUE) -> None:
    if not condition:
        raise CommandFailure(otherwise)


def _pick(items: Sequence[T], index: int) -> T:
    _require(index < len(items))
    return items[index]


def _start_program(brick: Machine, data: bytes) -> None:
    _require(data.partition(b"\0")[0] == PROGRAM.encode())
    brick.start_program()


def _stop_program(brick: Machine, _: bytes) -> None:
    _require(brick.program, ReplyStatus.NO_PROGRAM)
    brick.end_program(abort=True)


def _current_program(brick: Machine, _: bytes) -> bytes:
    _require(brick.program, ReplyStatus.NO_PROGRAM)
    return brick.program.encode()


def _set_output_state(brick: Machine, data: bytes) -> None:
    port, *state = struct.unpack_from("<BbBBbBI", data)
    for motor in brick.motors if port == _ALL_PORTS else [_pick(brick.motors, port)]:
        motor.power, motor.mode, motor.regulation, motor.turn, motor.run_state, motor.limit = state
        motor.update(flags.UPDATE_MODE | flags.UPDATE_POWER | flags.UPDATE_LIMIT)


def _get_output_state(brick: Machine, data: bytes) -> bytes:
    motor = _pick(brick.motors, data[0])
    state = motor.power, motor.mode, motor.regulation, motor.turn, motor.run_state, motor.limit
    return struct.pack("<BbBBbBI", data[0], *state) + motor.registers()[:12]


def _reset_motor_position(brick: Machine, data: bytes) -> None:
    _pick(brick.motors, data[0]).update(flags.RESET_BLOCK if data[1] else flags.RESET_ROTATION)


def _reset_tacho(brick: Machine, data: bytes) -> None:
    _pick(brick.motors, data[0]).update(flags.RESET_TACHO)


def _set_input_mode(brick: Machine, data: bytes) -> None:
    _pick(brick.inputs, data[0]).configure(brick.now, data[1], data[2])


def _get_input_values(brick: Machine, data: bytes) -> bytes:
    port = _pick(brick.inputs, data[0])
    valid, raw, normalised, scaled = port.values(brick.now, brick.faults.coprocessor_hung)
    levels = raw, normalised, scaled, normalised
    return struct.pack("<BBxBBHHhh", data[0], valid, port.kind, port.mode, *levels)


def _ls_get_status(brick: Machine, data: bytes) -> bytes:
    return bytes([len(_pick(brick.inputs, data[0]).ready(brick.now, brick.faults.sonar))])


def _ls_write(brick: Machine, data: bytes) -> None:
    port, size, wanted = data[:3]
    _require(max(size, wanted) <= _LONGEST_I2C and len(data) >= 3 + size)
    _pick(brick.inputs, port).write(brick.now, data[3 : 3 + size], wanted, brick.faults.sonar)


def _ls_read(brick: Machine, data: bytes) -> bytes:
    received = _pick(brick.inputs, data[0]).read(brick.now, brick.faults.sonar)
    return bytes([len(received)]) + received


def _message_write(brick: Machine, data: bytes) -> None:
    _require(brick.program, ReplyStatus.NO_PROGRAM)
    text = data[2 : 2 + data[1]]
    _require(len(text) == data[1] <= _LONGEST_MESSAGE and text.endswith(b"\0"))
    _pick(brick.mailboxes, data[0]).append(text)


def _message_read(brick: Machine, data: bytes) -> bytes:
    _require(brick.program, ReplyStatus.NO_PROGRAM)
    box = _pick(brick.mailboxes, data[0])
    _require(box, ReplyStatus.EMPTY_MAILBOX)
    text = box.popleft() if data[2] else box[0]
    return bytes([data[1], len(text)]) + text


def _battery_level(brick: Machine, _: bytes) -> bytes:
    return struct.pack("<H", min(round(1000 * brick.volts), 0xFFFF))


def _keep_alive(brick: Machine, _: bytes) -> bytes:
    brick.keep_alive()
    return struct.pack("<I", round(1000 * brick.sleep_after))


COMMANDS: dict[int, tuple[Callable[[Machine, bytes], bytes | None], int, int]] = {
    0x00: (_start_program, 1, 0),
    0x01: (_stop_program, 0, 0),
    0x04: (_set_output_state, 10, 0),
    0x05: (_set_input_mode, 3, 0),
    0x06: (_get_output_state, 1, 22),
    0x07: (_get_input_values, 1, 13),
    0x09: (_message_write, 3, 0),
    0x0A: (_reset_motor_position, 2, 0),
    0x0B: (_battery_level, 0, 2),
    0x0D: (_keep_alive, 0, 4),
    0x0E: (_ls_get_status, 1, 1),
    0x0F: (_ls_write, 3, 0),
    0x10: (_ls_read, 1, 17),
    0x11: (_current_program, 0, 20),
    0x13: (_message_read, 3, 61),
    0x21: (_reset_tacho, 1, 0),
}
"""By opcode: the command, the fewest bytes that it takes, and the bytes that its reply is padded to."""
