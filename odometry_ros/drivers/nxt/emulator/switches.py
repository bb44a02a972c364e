"""Faults by name, as a user types them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, get_args

from odometry_ros.core.errors import InputError
from odometry_ros.drivers.nxt.emulator.faults import Faults, SonarFault
from odometry_ros.drivers.nxt.emulator.server import PtyServer


class _Switch(NamedTuple):
    arguments: str
    meaning: str
    action: Callable[..., object]


def _lasting(name: str) -> Callable[..., None]:
    return lambda server, value=True: setattr(server.firmware.faults, name, value)


def _mend(server: PtyServer) -> None:
    server.firmware.faults = Faults()
    server.split = False
    server.stall(0.0)


_SWITCHES = {
    "stall": _Switch("SECONDS", "nothing passes the link", PtyServer.stall),
    "drop": _Switch("SECONDS", "the link hangs up and stays away", PtyServer.drop),
    "late": _Switch("SECONDS", "the next reply is late", PtyServer.delay_reply),
    "garble": _Switch("", "the next reply is garbled", PtyServer.garble),
    "split": _Switch("", "replies arrive in pieces", lambda server: setattr(server, "split", True)),
    "ev3": _Switch("", "it answers as an EV3", _lasting("ev3")),
    "sleep": _Switch("", "it is off until a reboot", lambda server: server.firmware.switch_off()),
    "reboot": _Switch("", "it starts again", lambda server: server.firmware.reboot()),
    "start": _Switch("", "a program starts", lambda server: server.firmware.start_program()),
    "abort": _Switch("", "a program is aborted", lambda server: server.firmware.end_program(abort=True)),
    "leap": _Switch("PORT DEGREES", "an encoder jumps", lambda server, *move: server.firmware.leap(*move)),
    "push": _Switch(
        "PORT DEGREES", "a hand turns a motor", lambda server, *move: server.firmware.push(*move)
    ),
    "block": _Switch(
        "PORT", "a wheel is blocked", lambda server, port: server.firmware.faults.blocked.add(port)
    ),
    "battery": _Switch("VOLTS", "the battery runs down", _lasting("battery")),
    "ultrasonic": _Switch("busy|absent|255", "that sensor fails", _lasting("sonar")),
    "hang": _Switch("", "the coprocessor hangs", _lasting("coprocessor_hung")),
    "ignore": _Switch("", "writes to the output map do nothing", _lasting("ignores_output_writes")),
    "mend": _Switch("", "the faults that last are over", _mend),
}
_LARGEST = 1e9


def menu() -> str:
    return "\n".join(f"  {name + ' ' + each.arguments:28}{each.meaning}" for name, each in _SWITCHES.items())


def switch(server: PtyServer, line: str) -> str:
    """Carry out a line such as 'block B', and say what that means."""
    name, *words = line.split() or [""]
    if name not in _SWITCHES:
        raise InputError(f"there is no fault '{name}'; give one of {', '.join(_SWITCHES)}")
    arguments, meaning, action = _SWITCHES[name]
    try:
        values = [_value(kind, word) for kind, word in zip(arguments.split(), words, strict=True)]
    except ValueError:
        ports = ", where PORT is A, B or C" if "PORT" in arguments else ""
        usage = f"{name} {arguments}".strip()
        raise InputError(f"'{line.strip()}' is not understood; write '{usage}'{ports}") from None
    with server.firmware.lock:
        action(server, *values)
    return meaning


def _value(kind: str, word: str) -> Any:
    if kind == "PORT":
        return ["A", "B", "C"].index(word.upper())
    if not kind.isupper():
        return get_args(SonarFault)[get_args(SonarFault).index(word)]
    number = float(word)
    if math.isnan(number) or abs(number) > _LARGEST or (number < 0 and kind != "DEGREES"):
        raise ValueError(word)
    return number
