"""What can be wrong with a brick, and how the firmware says no."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

SonarFault = Literal["", "busy", "absent", "255"]


@dataclass
class Faults:
    blocked: set[int] = field(default_factory=set)
    """Motor ports whose shaft cannot turn."""
    battery: float = 9.0
    """Volts at rest. The motors' load lowers it further."""
    sonar: SonarFault = ""
    coprocessor_hung: bool = False
    """The motors get no power and analog values freeze. A reboot does not mend it."""
    ignores_output_writes: bool = False
    """WRITEIOMAP on the output module reports success and does nothing."""
    ev3: bool = False
    """Every telegram gets the error reply of an EV3."""


class ReplyStatus(IntEnum):
    PENDING = 0x20
    EMPTY_MAILBOX = 0x40
    UNKNOWN_MODULE = 0x90
    OUT_OF_BOUNDS = 0x91
    UNKNOWN_OPCODE = 0xBE
    BAD_VALUE = 0xC0
    BUS_ERROR = 0xDD
    PORT_NOT_READY = 0xE0
    NO_PROGRAM = 0xEC


class CommandFailure(Exception):
    """Ends a command with a status other than success."""

    def __init__(self, status: ReplyStatus) -> None:
        super().__init__(status.name)
        self.status = status
