"""What all nodes share: parameters, callbacks that cannot kill the node, diagnostics, a looping clock."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Generic, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

from odometry_ros.core.clock import JITTER
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import S, entries, load
from odometry_ros.nodes.receiving.inputs import HeldBackError, Traffic, silence_hint, weaker_qos
from odometry_ros.nodes.receiving.sensor_stream import SensorStream

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

RELIABLE = QoSProfile(depth=50)
SENSOR = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""This gives only the latest message. On a busy host, a queue would make that one late."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

OK = DiagnosticStatus.OK
WARN = DiagnosticStatus.WARN
ERROR = DiagnosticStatus.ERROR

_WARNING_PERIOD = 10.0


class Health(NamedTuple):
    level: bytes
    message: str
    values: dict[str, object]


class BaseNode(Node, Generic[S]):
    """Subclasses take only keyword options, which pass through to rclpy's Node."""

    def __init__(
        self, name: str, kind: type[S], parameter_files: Sequence[Path] = (), **options: Any
    ) -> None:
        self.parameter_files = parameter_files
        """Where the parameters came from, as far as that is known."""
        self.owned = ExitStack()
        """What must be closed with the node, and rclpy would leave open: threads, ports, action servers."""
        super().__init__(name, **options)
        self.given_parameters = {key: given.value for key, given in self._parameter_overrides.items()}
        self.settings: S = load(kind, self.given_parameters)
        self._declare_settings()
        self._warned: dict[str, float] = {}
        self._traffic: defaultdict[str, Traffic] = defaultdict(Traffic)
        self._inputs: dict[str, type] = {}
        """The type of each topic that is read. Its subscription may come and go."""
        self.streams: dict[str, SensorStream] = {}
        self.checks: list[Callable[[], str]] = []
        """Each says what is wrong with the set-up, if anything. That is logged, and goes on /diagnostics."""
        self._wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.every(1.0, self._publish_health, wall=True)
        threshold = JumpThreshold(
            min_forward=None, min_backward=Duration(nanoseconds=-JITTER), on_clock_change=False
        )
        self._jump = self.get_clock().create_jump_callback(threshold, post_callback=self._on_jump)

    def health(self) -> Health:
        """What to report on /diagnostics."""
        raise NotImplementedError

    def start_afresh(self) -> None:
        """The clock jumped back, as when a bag loops: forget all that happened."""

    def on_fault(self, reason: str) -> None:
        """A callback failed for another cause than a bad message. Whatever moves wheels stops them."""

    def on_shutdown(self) -> None:
        """The process is ending. Publishing still works."""

    def destroy_node(self) -> None:
        self.owned.close()
        super().destroy_node()

    def now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def create_publisher(self, *arguments: Any, **options: Any) -> Any:
        """Without rclpy's warnings of a mismatch. The subscriber gets those, and each slows every wait."""
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **options)

    def subscribe(self, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile) -> Any:
        """The callback may raise InputError: the message is then dropped, counted and reported."""
        self._traffic[topic] = Traffic(lasting=qos.durability == DurabilityPolicy.TRANSIENT_LOCAL)
        return self._listen(kind, topic, self.guarded(topic, callback), qos)

    def subscribe_sensor(
        self, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile = SENSOR
    ) -> Any:
        """Subscribe to a stream of stamped messages.

        Each reaches the callback repaired, and in its own lap.
        """
        self.streams[topic] = SensorStream(self, topic, callback)
        return self._listen(kind, topic, self.streams[topic].receive, qos)

    def is_silent(self, topic: str) -> bool:
        """Tell whether the topic has lately given no message of use."""
        return self._traffic[topic].is_silent()

    def explain_silence(self, topic: str, nothing: str) -> str:
        """Why a topic gives nothing of use. `nothing` says that no message arrives, for when that is so."""
        hint = silence_hint(self, self.resolve_topic_name(topic), self._inputs[topic].__name__)
        return self.refusal(topic) or (f"{nothing}; {hint}" if hint else nothing)

    def refusal(self, topic: str) -> str:
        """Why the topic's messages are being dropped, if they are."""
        reason = self._traffic[topic].refusal()
        return reason and f"messages on {topic} are dropped: {reason}"

    def every(self, period: float, callback: Callable[[], object], wall: bool = False) -> Any:
        """A timer on the node's clock or, with `wall`, one that runs on while simulated time stands."""
        clock = self._wall_clock if wall else None
        return self.create_timer(period, self.guarded("timer", callback), clock=clock)

    def serve(self, service: str, action: Callable[[], str]) -> None:
        """A Trigger service. The action gives the answer, or raises InputError to fail."""

        def call(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            try:
                response.message = action()
                response.success = True
            except InputError as error:
                response.message = str(error)
            return response

        self.create_service(Trigger, service, call)

    def guarded(self, source: str, callback: Callable[..., object]) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            try:
                callback(*arguments)
                self._traffic[source].use()
            except HeldBackError:
                pass
            except InputError as error:
                self._traffic[source].drop(str(error))
                self.warn(f"input {source}", f"dropped a message on {source}: {error}")
            except Exception as error:
                reason = f"internal error on {source}: {type(error).__name__}: {error}"
                self._traffic[source].drop(reason)
                self.warn(f"fault {source}", reason)
                self.on_fault(reason)

        return call

    def warn(self, subject: str, text: str) -> None:
        """Log a warning, at most once in ten seconds for each subject."""
        now = time.monotonic()
        if now >= self._warned.get(subject, now):
            self._warned[subject] = now + _WARNING_PERIOD
            self.get_logger().warning(text)

    def _listen(self, kind: type, topic: str, receive: Callable[[Any], None], qos: QoSProfile) -> Any:
        """ROS delivers nothing from a publisher that promises less than `qos` asks, as a bridge may."""
        added: list[Any] = []

        def ask_less(_: Any) -> None:
            weaker = weaker_qos(self, self.resolve_topic_name(topic), qos)
            if (policies := (weaker.reliability, weaker.durability)) not in added:
                added.append(policies)
                events = SubscriptionEventCallbacks(use_default_callbacks=False)
                self.create_subscription(kind, topic, receive, weaker, event_callbacks=events)

        events = SubscriptionEventCallbacks(incompatible_qos=ask_less)
        self._inputs[topic] = kind
        return self.create_subscription(kind, topic, receive, qos, event_callbacks=events)

    def _declare_settings(self) -> None:
        for name, value, rule in entries(self.settings):
            if not self.has_parameter(name):
                text = f"{rule.description} [{rule.unit}]" if rule.unit else rule.description
                descriptor = ParameterDescriptor(description=text, read_only=True, dynamic_typing=True)
                shown = (list(value) or None) if isinstance(value, tuple) else value
                self.declare_parameter(name, shown, descriptor, ignore_override=True)

    def _on_jump(self, jump: Any) -> None:
        self.get_logger().info("the clock jumped back; starting afresh")
        self.guarded("clock", self.start_afresh)()
        for stream in self.streams.values():
            stream.new_lap(self.now() - jump.delta.nanoseconds // 2)

    def _publish_health(self) -> None:
        level, message, values = self.health()
        problems = [text for check in self.checks if (text := check())]
        for problem in problems:
            self.warn(problem, problem)
        refused = {topic: text for topic in self._inputs if (text := self.refusal(topic))}
        if level != OK or refused:  # a wrong clock is the likely cause, though some nodes work in spite of it
            clocks = (stream.clock_mismatch for stream in self.streams.values())
            problems += [text for text in clocks if text not in message]
        if problems or refused:
            # Where the node's own message speaks of such a topic, it blames a silence that the drops cause.
            own = [] if level == WARN and any(topic in message for topic in refused) else [message]
            level = ERROR if level == ERROR else WARN
            message = ". ".join([*own, *problems, *refused.values()])
        values = values | {f"dropped on {name}": t.dropped for name, t in self._traffic.items() if t.dropped}
        status = DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name().lstrip("/"),
            message=message,
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)
