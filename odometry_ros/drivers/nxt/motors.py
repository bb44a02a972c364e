"""The two motors of a connected brick: their commands and their counters. Pairs are left first."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from odometry_ros.drivers.nxt import telegrams
from odometry_ros.drivers.nxt.brick import Brick
from odometry_ros.drivers.nxt.telegrams import BRAKE, COAST, OUTPUT_MODULE, Output, Refusal, Request

SPEED_STEP = 9.9
"""Degrees per second for each unit of regulated power."""

# The output module's memory: the bytes for each port, and where the fields stand among them.
_PORT_SIZE = 32
_BLOCK_COUNT = 4
_LIMIT = 12
_FLAGS = 18
_RENEW = 0x0F  # zero the tacho count, and apply power, limit and mode, all in one tick
_GAINS = (96, 32, 32)
_TRIAL = BRAKE._replace(limit=77)
_SPARE_DEGREES = 10


class Count(NamedTuple):
    """Degrees. The two run together, but the block count can be zeroed alone."""

    block: int
    rotation: int


class Motors:
    def __init__(self, brick: Brick, ports: Sequence[int]) -> None:
        self._brick = brick
        self._ports = ports
        self._powers: Sequence[int] = (0, 0)
        self.limited = False
        """Whether commands carry a travel limit, so that the wheels stop when the commands do."""

    def confirm_limit(self) -> None:
        """Use the travel limit from now on if, at zero power, the brick shows that it obeys one."""
        ask = self._brick.ask
        try:
            _, before = self.read()
            for request in self._renewals([_TRIAL, _TRIAL]):
                ask(request)
            confirmed = []
            for port, earlier in zip(self._ports, before, strict=True):
                *output, tacho, _, rotation = ask(telegrams.get_output_state(port))
                zeroed = abs(tacho) <= abs(rotation - earlier.rotation) + _SPARE_DEGREES
                confirmed.append(Output(*output) == _TRIAL and zeroed)
            (flags,) = ask(telegrams.read_map(OUTPUT_MODULE, max(self._ports) * _PORT_SIZE + _FLAGS, "B"))
            self.limited = all(confirmed) and not flags & _RENEW
        except Refusal:
            self.limited = False

    def drive(self, powers: Sequence[int], seconds: float) -> None:
        """With the travel limit, the wheels coast to a stop unless this is called again in that time."""
        for port, old, new in zip(self._ports, self._powers, powers, strict=True):
            # Zero power clears the regulator, which would otherwise go back for the overshoot at a crawl.
            if old * new < 0 or (new and abs(old) > 4 * abs(new) + 10):
                self._brick.tell(telegrams.set_output_state(port, BRAKE))
        self._powers = powers
        outputs = [telegrams.regulated(power) for power in powers]
        if self.limited:
            requests = self._renewals([each._replace(limit=_travel(each.power, seconds)) for each in outputs])
        else:
            requests = list(map(telegrams.set_output_state, self._ports, outputs))
        for request in requests:
            self._brick.tell(request)

    def brake(self) -> None:
        for port in self._ports:
            self._brick.tell(telegrams.set_output_state(port, BRAKE))

    def coast(self) -> None:
        """Send it once only: each repeat makes the firmware drop counts."""
        first, last = (telegrams.set_output_state(port, COAST) for port in self._ports)
        self._brick.tell(first)
        self._brick.ask(last)  # its reply shows that both have arrived, so the link may be closed

    def read(self) -> tuple[float, list[Count]]:
        """The counts, and when they were taken."""
        low, high = sorted(self._ports)
        layout = f"ii{(high - low) * _PORT_SIZE - 8}xii"
        if self._brick.can_read(layout):
            offset = low * _PORT_SIZE + _BLOCK_COUNT
            values = self._brick.ask(telegrams.read_map(OUTPUT_MODULE, offset, layout))
            by_port = {low: Count(*values[:2]), high: Count(*values[2:])}
            return self._brick.answered_at, [by_port[port] for port in self._ports]
        counts = []
        moment = 0.0
        for port in self._ports:
            counts.append(Count(*self._brick.ask(telegrams.get_output_state(port))[-2:]))
            moment += self._brick.answered_at / 2
        return moment, counts

    def mark(self, counts: Sequence[Count]) -> None:
        """Set each block count apart from its rotation count. Only a reset makes them equal again."""
        for port, count in zip(self._ports, counts, strict=True):
            if count.block == count.rotation != 0:
                self._brick.tell(telegrams.reset_block_count(port))

    def _renewals(self, outputs: Sequence[Output]) -> list[Request]:
        """Plain commands add their limits up, so this writes into the firmware's memory instead."""
        (low, first), (high, second) = sorted(zip(self._ports, map(_fields, outputs), strict=True))
        writes = [(low, first), (high, second)]
        if high == low + 1:  # between the two lie only copies of counters, which the same tick refreshes
            writes = [(low, first.ljust(_PORT_SIZE, b"\0") + second)]
        return [telegrams.write_map(OUTPUT_MODULE, port * _PORT_SIZE + _LIMIT, data) for port, data in writes]


def _travel(power: int, seconds: float) -> int:
    """Never zero, which would mean for ever. A creeping wheel gets less to spare, or it would run on."""
    degrees = math.ceil(abs(power) * SPEED_STEP * seconds)
    return max(degrees + min(degrees // 2, _SPARE_DEGREES), 1)


def _fields(output: Output) -> bytes:
    power, mode, regulation, run_state, limit = output
    return struct.pack("<I2xBBbx3BBB2x", limit, _RENEW, mode, power, *_GAINS, run_state, regulation)
