"""Run groups of nodes, each in a process of its own. When one ends, all do, and so the wheels stop."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from multiprocessing.connection import wait
from typing import Any

from odometry_ros import catalogue
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.nodes.running.runtime import running

_PATIENCE = 10.0  # s


def run_apart(groups: Sequence[Sequence[str]], ros_arguments: Sequence[str]) -> None:
    """Until a signal. Where several refuse the same input, only the first one's error is raised."""
    catalogue.known_names()  # imported once here, and not again by each forked process
    errors: Any = multiprocessing.SimpleQueue()
    lifeline = multiprocessing.Pipe(duplex=False)
    children = [
        multiprocessing.Process(
            target=_run, args=(names, ros_arguments, errors, lifeline), name=" ".join(names)
        )
        for names in groups
    ]
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    ended: list[Any] = []
    try:
        with contextlib.suppress(KeyboardInterrupt):
            for number in usual:
                signal.signal(number, signal.default_int_handler)
            # A child inherits these handlers, and a signal before it has set its own would give a traceback.
            signal.pthread_sigmask(signal.SIG_BLOCK, usual)
            try:
                for child in children:
                    child.start()
            finally:
                signal.pthread_sigmask(signal.SIG_UNBLOCK, usual)
            ended = wait([child.sentinel for child in children])
    finally:
        for number in usual:
            signal.signal(number, signal.SIG_IGN)
        _end([child for child in children if child.pid])
        for number, handler in usual.items():
            signal.signal(number, handler)
    if not errors.empty():
        raise errors.get()
    for child in (child for child in children if ended and child.sentinel in ended):
        raise JobError(f"{child.name} ended with code {child.exitcode}, so the other nodes were stopped")


def _end(children: Sequence[Any]) -> None:
    for child in children:
        child.terminate()
    for child in children:
        child.join(_PATIENCE)
        child.kill()


def _run(names: Sequence[str], ros_arguments: Sequence[str], errors: Any, lifeline: tuple[Any, Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # until the nodes run, only the parent acts on Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, (signal.SIGINT, signal.SIGTERM))
    threading.Thread(target=_end_with_parent, args=lifeline, daemon=True).start()
    try:
        with running(names, ros_arguments) as process:
            process.spin()
    except (InputError, JobError, OSError, ModuleNotFoundError) as error:
        errors.put(error)


def _end_with_parent(reader: Any, writer: Any) -> None:
    """Only the parent keeps the pipe open for writing, so all children learn at once that it was killed."""
    writer.close()
    wait([reader])
    os.kill(os.getpid(), signal.SIGTERM)
