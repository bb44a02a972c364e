"""Serve the page from a thread of its own, with Tornado. It never waits for a browser."""

import asyncio
import errno
import itertools
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from tornado import httpserver, netutil, web

from odometry_ros.core.errors import InputError
from odometry_ros.view.commands import Allowance, Command
from odometry_ros.view.handlers import File, Link, Site
from odometry_ros.view.scene import Scene

LONGEST_MESSAGE = 512
_MOST_CONNECTIONS = 64
_LONGEST_REQUEST = 16_384


class Server:
    """`on_command` is called in the server's thread. A browser that comes sends `seen` at once."""

    def __init__(self, host: str, port: int, scene: Scene, on_command: Callable[[Command], None]) -> None:
        self.scene = scene
        self.on_command = on_command
        self.token = secrets.token_urlsafe(16)
        self.numbers: Iterator[int] = itertools.count()
        self.requests = Allowance(50)
        self.links: set[Link] = set()
        self._sockets = _listen(host, port)
        own = socket.gethostname().lower()
        self.names = {"localhost", host.lower(), own, f"{own}.local"}
        shown = own if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        self.address = f"http://{shown}:{self._sockets[0].getsockname()[1]}/?token={self.token}"
        self._loop = asyncio.new_event_loop()
        self._ended = asyncio.Event()
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[self._run()], daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._ended.set)
        self._thread.join()
        self._loop.close()

    async def _run(self) -> None:
        shared: dict[str, Site] = {"server": self}
        application = web.Application(
            [("/link", Link, shared), ("/(.*)", File, shared)],
            websocket_max_message_size=LONGEST_MESSAGE,
            log_function=lambda handler: None,  # the log would show tokens, and could be flooded
        )
        http = _Door(
            application,
            max_header_size=_LONGEST_REQUEST,
            max_buffer_size=4 * _LONGEST_REQUEST,
            max_body_size=1,
            idle_connection_timeout=5.0,
            body_timeout=5.0,
        )
        http.add_sockets(self._sockets)
        await self._ended.wait()
        http.stop()
        for link in [*self.links]:
            link.drop()
        await http.close_all_connections()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)


def _listen(host: str, port: int) -> list[socket.socket]:
    try:
        return netutil.bind_sockets(port, host)
    except (OSError, UnicodeError) as error:
        if port and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _listen(host, 0)
        raise InputError(
            f"cannot serve the page at '{host}', port {port} ({getattr(error, 'strerror', error)}); "
            "set view_host to an address of this computer, and view_port to more than 1023"
        ) from None


class _Door(httpserver.HTTPServer):
    """Limits how many connections are open, and how fast they come."""

    def initialize(self, *arguments: Any, **options: Any) -> None:
        super().initialize(*arguments, **options)
        self._allowance = Allowance(50)
        self._open = list[Any]()

    def handle_stream(self, stream: Any, address: Any) -> None:
        self._open = [each for each in self._open if not each.closed()]
        if len(self._open) < _MOST_CONNECTIONS and self._allowance.spend(1, time.monotonic()):
            self._open.append(stream)
            super().handle_stream(stream, address)
        else:
            stream.close()
