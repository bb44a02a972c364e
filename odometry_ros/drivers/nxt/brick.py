"""One conversation with a brick: a request at a time, each with a deadline."""

import struct
from collections.abc import Callable
from typing import Any

from odometry_ros.drivers.nxt import telegrams
from odometry_ros.drivers.nxt.links import BrickLink
from odometry_ros.drivers.nxt.telegrams import LinkError, Refusal, Request

_DEADLINE = 1.0
_GLANCE = 0.05
_JITTER = 0.1
_STOCK_PROTOCOL = (1, 124)
_MOST_LEFTOVERS = 20


class Brick:
    """Times are seconds on `clock`, which must never be set back."""

    def __init__(self, link: BrickLink, clock: Callable[[], float]) -> None:
        self._link = link
        self.clock = clock
        self._largest_read = link.largest_read
        self.while_waiting: Callable[[], None] = lambda: None
        """Called while a reply is slow in coming, so that a stop can be sent past it."""
        self.round_trip = 0.0
        """A running mean."""
        self.answered_at = 0.0
        """The middle of the last round trip: the best guess at when the brick made its reply."""
        self.was_late = False
        """The last reply took so much longer than usual that this guess is worth little."""

    def greet(self) -> str:
        """Make sure that this is an NXT on LEGO's firmware, and return the firmware's version."""
        remedy = "it must be an NXT that is switched on and runs LEGO's firmware, not an EV3 or leJOS"
        try:
            for _ in range(_MOST_LEFTOVERS):  # replies that an earlier connection did not wait for
                if self._link.receive(_GLANCE) is None:
                    break
            protocol_minor, protocol_major, minor, major = self.ask(telegrams.firmware_version())
        except LinkError as error:
            raise LinkError(f"the device does not answer as an NXT does ({error}); {remedy}") from None
        if (protocol_major, protocol_minor) != _STOCK_PROTOCOL:
            raise LinkError(f"the device speaks protocol {protocol_major}.{protocol_minor}; {remedy}")
        try:
            self.ask(telegrams.read_map(telegrams.OUTPUT_MODULE, 0, "i"))
        except Refusal:
            self._largest_read = 0
        return f"{major}.{minor:02}"

    def can_read(self, layout: str) -> bool:
        """Whether one telegram can fetch that much of a module's memory."""
        return struct.calcsize("<" + layout) <= self._largest_read

    def tell(self, request: Request) -> None:
        """Costs no round trip."""
        self._link.send(request.unanswered())

    def ask(self, request: Request) -> tuple[Any, ...]:
        sent = self.clock()
        self._link.send(request.telegram)
        while (reply := self._link.receive(_GLANCE)) is None:
            if self.clock() - sent >= _DEADLINE:
                raise LinkError(f"no reply came within {_DEADLINE:g} s")
            self.while_waiting()
        took = self.clock() - sent
        self.answered_at, self.was_late = sent + took / 2, took > 2 * self.round_trip + _JITTER
        self.round_trip += (took - self.round_trip) * (0.1 if self.round_trip else 1.0)
        return request.parse(reply)

    def close(self) -> None:
        self._link.close()
