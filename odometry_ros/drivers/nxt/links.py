"""Which link a `device` names, and the two that are byte streams: Bluetooth and a serial device."""

import errno
import math
import os
import re
import select
import socket
import termios
import time
from dataclasses import dataclass
from typing import Any, Protocol

from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import Settings, path_of, setting
from odometry_ros.drivers.nxt.telegrams import LinkError
from odometry_ros.drivers.nxt.usb_link import UsbLink

_ADDRESS = re.compile(r"([0-9A-F]{2}:){5}[0-9A-F]{2}", re.IGNORECASE)
_CHANNEL = 1
_CONNECTING = 15.0
_LONGEST_TELEGRAM = 128


@dataclass(frozen=True)
class LinkSettings(Settings):
    device: str = setting("usb", "`usb`, the brick's Bluetooth address, or a serial device's path.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.device == "usb" or _ADDRESS.fullmatch(self.device) or "/" in self.device):
            raise InputError(
                f"parameter 'device' is {self.device!r}; give usb, "
                "an address such as 00:16:53:01:02:03, or a path such as /dev/rfcomm0"
            )


class BrickLink(Protocol):
    """Carries whole telegrams. No call waits for ever, and each failure is a LinkError."""

    largest_read: int
    """The firmware silently cuts a longer read of its memory."""

    def send(self, telegram: bytes) -> None: ...

    def receive(self, seconds: float) -> bytes | None:
        """None if no whole telegram has arrived in that time. A part of one is kept for the next call."""

    def close(self) -> None: ...


def open_link(device: str) -> BrickLink:
    try:
        if device == "usb":
            return UsbLink()
        if _ADDRESS.fullmatch(device):
            return StreamLink(_bluetooth(device.upper()))
        return StreamLink(_serial(str(path_of(device))))
    except ModuleNotFoundError:
        name = "usb" if device == "usb" else "serial"
        raise LinkError(
            f"py{name} is missing; run 'sudo apt install python3-{name}' or 'pip install py{name}'"
        ) from None


class StreamLink:
    """Each telegram follows its length in two bytes. The stream is anything with `fileno` and `close`."""

    largest_read = 119

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._file = stream.fileno()
        os.set_blocking(self._file, False)
        self._poll = select.poll()
        self._poll.register(self._file, select.POLLIN)
        self._frame = b""

    def send(self, telegram: bytes) -> None:
        frame = len(telegram).to_bytes(2, "little") + telegram
        try:
            sent = os.write(self._file, frame)
        except OSError as error:
            raise LinkError(f"the link broke ({error.strerror})") from None
        if sent < len(frame):
            raise LinkError("the link takes no more data")

    def receive(self, seconds: float) -> bytes | None:
        deadline = time.monotonic() + seconds
        while missing := self._missing():
            if not self._poll.poll(math.ceil(1000 * max(deadline - time.monotonic(), 0.0))):
                return None
            try:
                piece = os.read(self._file, missing)
            except OSError as error:
                raise LinkError(f"the link broke ({error.strerror})") from None
            if not piece:
                raise LinkError("the other end closed the link")
            self._frame += piece
        telegram = self._frame[2:]
        self._frame = b""
        return telegram

    def close(self) -> None:
        self._stream.close()

    def _missing(self) -> int:
        if len(self._frame) < 2:
            return 2 - len(self._frame)
        length = int.from_bytes(self._frame[:2], "little")
        if length > _LONGEST_TELEGRAM:
            raise LinkError(f"a reply claims to be {length} bytes long")
        return 2 + length - len(self._frame)


def _bluetooth(address: str) -> socket.socket:
    family = getattr(socket, "AF_BLUETOOTH", None)
    protocol = getattr(socket, "BTPROTO_RFCOMM", None)
    if family is None or protocol is None:
        raise LinkError(
            f"this Python has no Bluetooth; run 'sudo rfcomm bind 0 {address}' and set device to /dev/rfcomm0"
        )
    connection = None
    try:
        connection = socket.socket(family, socket.SOCK_STREAM, protocol)
        connection.settimeout(_CONNECTING)
        connection.connect((address, _CHANNEL))
    except OSError as error:
        if connection:
            connection.close()
        raise LinkError(f"{address} {_bluetooth_problem(error.errno, address)}") from None
    return connection


def _bluetooth_problem(number: int | None, address: str) -> str:
    if number in (errno.EAFNOSUPPORT, errno.EPROTONOSUPPORT, errno.EHOSTUNREACH, errno.ENODEV):
        return "is out of reach, as this computer's Bluetooth is off; run 'bluetoothctl power on'"
    if number in (errno.ECONNREFUSED, errno.ECONNRESET, errno.EACCES, errno.EBADE):
        return f"refuses the connection; pair it: 'pair {address}' in bluetoothctl, with the passkey 1234"
    if number == errno.EBUSY:
        return "is in use; end the other program that talks to the brick"
    return "does not answer; switch the brick and its Bluetooth on, bring it near, and check the address"


def _serial(path: str) -> Any:
    import serial

    try:
        return serial.Serial(path, exclusive=True)
    except (OSError, termios.error) as error:
        number = error.args[0] if isinstance(error.args[0], int) else None
    problems: dict[int | None, str] = {
        errno.ENOENT: "does not exist; check the path, and run 'sudo rfcomm bind 0 ADDRESS' for Bluetooth",
        errno.EACCES: "may not be opened; run 'sudo usermod -aG dialout $USER' and log in again",
        errno.EAGAIN: "is in use; end the other program that talks to the brick",
        errno.EISDIR: "is a folder; give a path such as /dev/rfcomm0",
        None: "is not a serial device; give a path such as /dev/rfcomm0",
    }
    raise LinkError(f"{path} {problems.get(number) or _bluetooth_problem(number, 'ADDRESS')}")
