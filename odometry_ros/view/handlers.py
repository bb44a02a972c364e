"""Who may ask the server for what, and the link to one browser.

A browser gets its next frame only when it has answered the last. So a slow one sees fewer frames,
and nothing piles up for it.
"""

import hmac
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

from tornado import ioloop, web, websocket

from odometry_ros.core.errors import InputError
from odometry_ros.view.commands import RULES, Allowance, Command, parse
from odometry_ros.view.scene import Scene

MOST_BROWSERS = 8
_FRAME_PERIOD = 0.05
_PATIENCE = 20.0
_LET_GO = {"forward": 0.0, "left": 0.0, "turn": 0.0, "time": 0.0}
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Site(Protocol):
    """What the handlers of one server share."""

    scene: Scene
    on_command: Callable[[Command], None]
    token: str
    names: set[str]
    """The host names under which the page may be asked for."""
    requests: Allowance
    numbers: Iterator[int]
    """Gives each browser a number of its own."""
    links: set["Link"]


class _Guarded(web.RequestHandler):
    def initialize(self, server: Site) -> None:
        self.server = server

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        """A foreign Host is how another site would pass for this one, by DNS rebinding."""
        request: Any = self.request
        self.stream = request.connection.stream
        own = f"http://{request.host}"
        names = {*self.server.names, self.stream.socket.getsockname()[0]}
        token = b"".join(request.query_arguments.get("token", []))
        public = request.path.endswith((".js", ".css", ".svg"))
        if not self.server.requests.spend(1, time.monotonic()):
            self.send_error(429)
            self.stream.close()
        elif request.host_name.strip("[]") not in names or request.headers.get("Origin", own) != own:
            self._refuse("This request comes from another site.")
        elif not (public or hmac.compare_digest(token, self.server.token.encode())):
            self._refuse("The token is missing or old. It changes at each start.")

    def _refuse(self, reason: str) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"{reason} Open the whole address that web_view printed when it started.\n")


class File(_Guarded):
    def get(self, name: str) -> None:
        files = {each.name: each for each in _PAGE.iterdir() if each.suffix in _TYPES}
        if not (file := files.get(name or "index.html")):
            raise web.HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[file.suffix]}; charset=utf-8")
        self.write(file.read_bytes())


class Link(_Guarded, websocket.WebSocketHandler):
    """One browser."""

    def open(self, *_: str, **__: str) -> None:
        self._number = next(self.server.numbers)
        self._allowance = Allowance(100)
        self._known: dict[str, str] = {}
        self._sent_at: float | None = None
        self._timer = ioloop.PeriodicCallback(self._offer, 1000 * _FRAME_PERIOD)
        if len(self.server.links) >= MOST_BROWSERS:
            return self.close(1013, f"{MOST_BROWSERS} pages are open already. Close one.")
        self.server.links.add(self)
        self.server.on_command(Command(self._number, "seen", {}))
        self.set_nodelay(True)
        self._timer.start()

    def on_message(self, message: str | bytes) -> None:
        if self not in self.server.links:
            return
        try:
            command = parse(self._number, message)
        except InputError:
            return self.drop()
        allowed = self._allowance.spend(RULES[command.name].cost, time.monotonic())
        if command.name == "stop" or (allowed and command.name != "seen"):
            self.server.on_command(command)
        if not allowed:
            self.drop()
        elif command.name == "seen" and not self.stream.writing():
            self._sent_at = None

    def on_ping(self, data: bytes) -> None:
        if not self._allowance.spend(1, time.monotonic()):
            self.drop()

    def on_close(self) -> None:
        if self in self.server.links:
            self._timer.stop()
            self.server.links.remove(self)
            self.server.on_command(Command(self._number, "drive", _LET_GO))

    def drop(self) -> None:
        self.on_close()
        self.stream.close()

    def _offer(self) -> None:
        now = time.monotonic()
        if self._sent_at is None:
            self._sent_at = now
            try:
                sent = self.write_message(self.server.scene.frame(now, self._known, self._number))
                sent.add_done_callback(lambda done: done.cancelled() or done.exception())
            except websocket.WebSocketClosedError:
                self.drop()
        elif now - self._sent_at > _PATIENCE:
            self.drop()
