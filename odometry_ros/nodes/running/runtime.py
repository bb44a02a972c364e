"""Run nodes in this process until a signal, and let each act once more before the end."""

import contextlib
import importlib
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import rclpy
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.logging import LoggingSeverity, set_logger_level
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from odometry_ros import catalogue
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import unknown_name_warning
from odometry_ros.nodes.support.base import BaseNode

# DDS sends in the background, so a last stop command needs a moment to leave.
_LAST_WORDS = 0.1


def create_node(name: str, **options: Any) -> BaseNode[Any]:
    """The node `a_b` is the class `AB` in the module of its name."""
    module = importlib.import_module(f"odometry_ros.nodes.{name}")
    try:
        node: BaseNode[Any] = getattr(module, catalogue.class_name(name))(**options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except InvalidParameterTypeException:  # of the one parameter that rclpy reads itself
        raise InputError(f"{name}: parameter 'use_sim_time' must be true or false, with no quotes") from None
    return node


class Process:
    def __init__(self) -> None:
        self.nodes: dict[str, BaseNode[Any]] = {}
        self.executor = SingleThreadedExecutor()
        self.interrupted = False

    def spin(self, until: Callable[[], bool] | None = None) -> None:
        """A wait with a time-out makes a new timer for each message, so a plain run has none."""
        with self._woken_by_signals() if until is None else contextlib.nullcontext():
            while not (self.interrupted or (until and until())):
                self.executor.spin_once(timeout_sec=0.1 if until else None)

    @contextlib.contextmanager
    def _woken_by_signals(self) -> Iterator[None]:
        """Python runs a signal's handler only once the wait has ended, so a thread ends it."""
        reader, writer = socket.socketpair()
        writer.setblocking(False)

        def watch() -> None:
            with reader:
                while reader.recv(1):
                    self.executor.create_task(lambda: None)

        (thread := threading.Thread(target=watch, daemon=True)).start()
        before = signal.set_wakeup_fd(writer.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
            writer.close()
            thread.join()

    def drain(self) -> None:
        """Run callbacks until none is ready."""
        idle = 0
        while idle < 2:  # the first time-out may only end a batch that was gathered earlier
            try:
                self.executor.wait_for_ready_callbacks(timeout_sec=0)[0]()
                idle = 0
            except TimeoutException:
                idle += 1

    def interrupt(self, *_: object) -> None:
        self.interrupted = True


@contextlib.contextmanager
def running(
    names: Sequence[str],
    ros_arguments: Sequence[str],
    values: Mapping[str, Mapping[str, object]] | None = None,
    value_files: Sequence[Path] = (),
) -> Iterator[Process]:
    """`values` are parameters by node, which win over those in the arguments.

    `value_files` are the files that they were read from.
    """
    _start_ros(ros_arguments)
    files = [Path(word) for option, word in pairwise(ros_arguments) if option == "--params-file"]
    files += value_files
    process = Process()
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    # A signal that the caller ignores, as nohup does with SIGHUP, stays ignored.
    wanted = [s for s in signals if s != signal.SIGHUP or signal.getsignal(s) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, process.interrupt) for number in wanted}
    try:
        for name in names:
            overrides = [Parameter(key, value=value) for key, value in (values or {}).get(name, {}).items()]
            process.nodes[name] = create_node(name, parameter_overrides=overrides, parameter_files=files)
            process.executor.add_node(process.nodes[name])
        _warn_of_unknown_parameters(list(process.nodes.values()))
        yield process
    finally:
        for node in process.nodes.values():
            node.guarded("shutdown", node.on_shutdown)()
        time.sleep(_LAST_WORDS)
        for each in process.executor.get_nodes():
            each.destroy_node()
        process.executor.shutdown()
        rclpy.try_shutdown()
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _warn_of_unknown_parameters(nodes: Sequence[BaseNode[Any]]) -> None:
    unknown = {name: node for node in nodes for name in node.given_parameters}
    for node in nodes:
        unknown = {name: owner for name, owner in unknown.items() if not node.has_parameter(name)}
    if unknown:  # the full list imports every algorithm, so it is fetched only when needed
        known = catalogue.known_names()
        for name, node in unknown.items():
            if name not in known and not name.startswith("qos_overrides."):
                node.get_logger().warning(unknown_name_warning(name, known))


def _start_ros(arguments: Sequence[str]) -> None:
    set_logger_level("rcl", LoggingSeverity.FATAL)  # it would repeat what the exception says
    try:
        # rclpy's own signal handlers would close the context before a stop command could be sent.
        rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = " ".join(str(error).split()).split(", at ")[0].removeprefix("failed to initialize rcl: ")
        remedy = (
            "a list must be of one type: [0.0, 1.5], not [0, 1.5]" if "same type" in cause else "mend that"
        )
        raise InputError(f"ROS refuses its arguments: {cause}; {remedy}") from None
    finally:
        set_logger_level("rcl", LoggingSeverity.UNSET)
