"""The way of a stamped message to its callback: repaired, checked against the clock, and in its own lap."""

from collections.abc import Callable
from typing import Any, Protocol

from odometry_ros.core.records import SECOND
from odometry_ros.core.settings import StampSettings, load
from odometry_ros.formats.ros.messages import stamp_of
from odometry_ros.formats.ros.repairs import Repairs
from odometry_ros.nodes.receiving.laps import LapGate

_CLOCK_MISMATCH = 10 * SECOND


class Receiver(Protocol):
    """What a stream needs of the node that receives it."""

    given_parameters: dict[str, Any]

    def now(self) -> int: ...

    def warn(self, subject: str, text: str) -> None: ...

    def guarded(self, source: str, callback: Callable[..., object]) -> Callable[..., None]: ...

    def get_parameter(self, name: str) -> Any: ...

    def get_logger(self) -> Any: ...


class SensorStream:
    def __init__(self, node: Receiver, topic: str, callback: Callable[[Any], None]) -> None:
        self._node = node
        self._topic = topic
        self._callback = callback
        self._simulated = node.get_parameter("use_sim_time").value
        self._deliver = node.guarded(topic, self._on_message)
        self._gate = LapGate(self._deliver)
        self._repairs = self._new_repairs()
        self._last: int | None = None
        self._counts_seconds = False
        """Whether a stamp has repeated, and all since then were whole seconds."""
        self.clock_mismatch = ""
        """What is wrong with the newest message's clock, if anything."""

    def receive(self, message: Any) -> None:
        if self._simulated:
            self._gate.offer(stamp_of(message), message)
        else:
            self._deliver(message)

    def new_lap(self, stale_from: int) -> None:
        self._repairs = self._new_repairs()
        self._gate.new_lap(stale_from)

    def _new_repairs(self) -> Repairs:
        on_arrival = load(StampSettings, self._node.given_parameters).stamp_on_arrival
        log = self._node.get_logger()
        return Repairs(on_arrival, lambda text: log.warning(f"{self._topic}: {text}"))

    def _on_message(self, message: Any) -> None:
        now = self._node.now()
        self.clock_mismatch = ""
        stamp = self._repairs.apply(message, now)
        self._counts_seconds = stamp % SECOND == 0 and (self._counts_seconds or stamp == self._last)
        if abs(stamp - now) > _CLOCK_MISMATCH and (now or not self._simulated):
            self.clock_mismatch = (
                f"{self._topic} is stamped {stamp / SECOND:.1f} s but this node's clock reads "
                f"{now / SECOND:.1f} s; give every node the same use_sim_time, and synchronise the hosts. "
                "If a microcontroller stamps it, set stamp_on_arrival to true"
            )
        elif self._counts_seconds and not self._simulated:
            self.clock_mismatch = f"{self._topic} is stamped in whole seconds; set stamp_on_arrival to true"
        if self.clock_mismatch:
            self._node.warn("clock", self.clock_mismatch)
        self._last = stamp
        self._callback(message)
