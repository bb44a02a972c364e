"""The requests that we send to a brick, and the check of each reply against its request."""

import struct
from typing import Any, NamedTuple

from odometry_ros.core.errors import JobError

OUTPUT_MODULE = 0x00020001
INPUT_MODULE = 0x00030001
DISPLAY_MODULE = 0x000A0001
PENDING = 0x20
"""The status of a digital sensor's bus while it is still at work."""

_DIRECT = 0x00
_SYSTEM = 0x01
_REPLY = 0x02
_NO_REPLY = 0x80


class LinkError(JobError):
    """There is no link, or it is out of step. Only a new connection mends that."""


class Refusal(LinkError):
    """A well-formed reply with an error status. The link is still in step."""

    def __init__(self, opcode: int, status: int) -> None:
        super().__init__(f"the brick refused command {opcode:02X} with status {status:02X}")
        self.status = status


class Request(NamedTuple):
    telegram: bytes
    echo: bytes = b""
    """What the reply must repeat after its status: the port, or the module and the size."""
    layout: str = ""
    """The rest of the reply, as a `struct` format."""

    def unanswered(self) -> bytes:
        """The same telegram, asking for no reply."""
        return bytes([self.telegram[0] | _NO_REPLY]) + self.telegram[1:]

    def parse(self, reply: bytes) -> tuple[Any, ...]:
        opcode = self.telegram[1]
        start = 3 + len(self.echo)
        if len(reply) >= 3 and reply[:2] == bytes([_REPLY, opcode]):
            if reply[2]:
                raise Refusal(opcode, reply[2])
            if reply[3:start] == self.echo and len(reply) == start + struct.calcsize("<" + self.layout):
                return struct.unpack("<" + self.layout, reply[start:])
        raise LinkError(f"the reply '{reply[:10].hex(' ')}' does not answer command {opcode:02X}")


class Output(NamedTuple):
    """What a motor is told to do. The limit is in degrees, and 0 means for ever."""

    power: int
    mode: int
    regulation: int
    run_state: int
    limit: int = 0


BRAKE = Output(power=0, mode=3, regulation=0, run_state=0x20)
COAST = Output(power=0, mode=0, regulation=0, run_state=0)


def regulated(power: int) -> Output:
    """Each motor holds its own speed: the firmware's synchronised mode swerves after a turn."""
    return Output(power, mode=7, regulation=1, run_state=0x20) if power else BRAKE


def firmware_version() -> Request:
    """Replies with the protocol's minor and major number, then the firmware's."""
    return Request(bytes([_SYSTEM, 0x88]), layout="4B")


def battery_level() -> Request:
    """Replies with millivolts."""
    return Request(bytes([_DIRECT, 0x0B]), layout="H")


def keep_alive() -> Request:
    """Replies with the milliseconds after which the brick sleeps."""
    return Request(bytes([_DIRECT, 0x0D]), layout="I")


def set_output_state(port: int, output: Output) -> Request:
    power, mode, regulation, run_state, limit = output
    state = struct.pack("<bBBbBI", power, mode, regulation, 0, run_state, limit)
    return Request(bytes([_DIRECT, 0x04, port]) + state)


def get_output_state(port: int) -> Request:
    """Replies with the fields of an Output, then the tacho, block and rotation counts."""
    return Request(bytes([_DIRECT, 0x06, port]), bytes([port]), "bBBxBIiii")


def reset_block_count(port: int) -> Request:
    """The rotation count, which odometry reads, is left alone."""
    return Request(bytes([_DIRECT, 0x0A, port, 1]))


def set_input_type(port: int, kind: int) -> Request:
    return Request(bytes([_DIRECT, 0x05, port, kind, 0]))


def get_input_values(port: int) -> Request:
    """Replies with whether the value is valid, the sensor's type, and the value from 0 to 1023."""
    return Request(bytes([_DIRECT, 0x07, port]), bytes([port]), "?xB3xH4x")


def bus_write(port: int, data: bytes, reply_size: int) -> Request:
    return Request(bytes([_DIRECT, 0x0F, port, len(data), reply_size]) + data)


def bus_read(port: int) -> Request:
    """Replies with a count, and the bytes padded to 16."""
    return Request(bytes([_DIRECT, 0x10, port]), layout="B16s")


def read_map(module: int, offset: int, layout: str) -> Request:
    """Replies with the fields that `layout` finds in a firmware module's memory."""
    size = struct.calcsize("<" + layout)
    telegram = struct.pack("<BBIHH", _SYSTEM, 0x94, module, offset, size)
    return Request(telegram, struct.pack("<IH", module, size), layout)


def write_map(module: int, offset: int, data: bytes) -> Request:
    telegram = struct.pack("<BBIHH", _SYSTEM, 0x95, module, offset, len(data)) + data
    return Request(telegram, struct.pack("<IH", module, len(data)))
