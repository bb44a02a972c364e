"""A firmware on a pty and on wall time, with Bluetooth's framing and a link's faults."""

import contextlib
import threading
import time
from collections import deque
from pathlib import Path

from odometry_ros.core.errors import InputError
from odometry_ros.drivers.nxt.emulator.firmware import Firmware
from odometry_ros.drivers.nxt.emulator.terminal import Terminal

_IDLE = 0.005
_BETWEEN_PIECES = 0.005
_BOOTING = 0.5


class PtyServer:
    """It serves from a thread of its own, between `start` and `close` or inside a `with`."""

    def __init__(self, firmware: Firmware, link: Path, latency: float = 0.0) -> None:
        """`latency` is the round trip in seconds: half on the way in, and half on the way out."""
        self.firmware = firmware
        self.link = link
        self.latency = latency
        self.split = False
        """Send every reply in three pieces."""
        self._terminal = Terminal(link)
        self._thread = threading.Thread(target=self._serve, name="emulated brick", daemon=True)
        self._closing = self._connected = False
        self._partial = b""
        self._requests: deque[tuple[float, bytes, bool]] = deque()
        """When each is due, its bytes, and whether its sender is still there."""
        self._replies: deque[tuple[float, bytes]] = deque()
        self._stalled_until = self._down_until = self._extra_delay = 0.0
        self._must_drop = self._must_garble = False
        self._boots = firmware.boots
        self._stepped = time.monotonic()

    def __enter__(self) -> "PtyServer":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        self._terminal.open()
        self._stepped = time.monotonic()
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        if self._thread.is_alive():
            self._thread.join()

    def catch_up(self) -> None:
        """Bring the firmware to this instant. The server does so every few milliseconds by itself."""
        with self.firmware.lock:
            before = self._stepped
            self._stepped = time.monotonic()
            self.firmware.advance(self._stepped - before)

    def stall(self, seconds: float) -> None:
        """Nothing passes for so long. Then what waited is delivered, unless its sender has hung up."""
        self._stalled_until = time.monotonic() + seconds

    def drop(self, seconds: float = 0.0) -> None:
        """Hang up, and be unreachable for so long. The motors run on."""
        self._down_until = time.monotonic() + seconds
        self._must_drop = True

    def delay_reply(self, seconds: float) -> None:
        """The next reply comes so much later, and holds up those behind it."""
        self._extra_delay = seconds

    def garble(self) -> None:
        """Every byte of the next reply is wrong, except its length."""
        self._must_garble = True

    def _serve(self) -> None:
        try:
            while not self._closing:
                self._keep_link()
                self._receive()
                self.catch_up()
                if time.monotonic() >= self._stalled_until:
                    self._deliver()
        finally:
            self._terminal.close()

    def _keep_link(self) -> None:
        if self.firmware.boots != self._boots:
            self._boots = self.firmware.boots
            self.drop(_BOOTING)
        if self._must_drop or not self.firmware.awake:
            self._must_drop = False
            self._terminal.close()
            self._requests.clear()
            self._forget_client()
        elif not self._terminal.is_open and time.monotonic() >= self._down_until:
            with contextlib.suppress(InputError):  # it stays unreachable while something else has its path
                self._terminal.open()

    def _receive(self) -> None:
        now = time.monotonic()
        due = min([now + _IDLE, *(queue[0][0] for queue in (self._requests, self._replies) if queue)])
        data = self._terminal.read(_IDLE if now < self._stalled_until else max(due - now, 0.0))
        if data is None:
            if self._connected:
                self._forget_client()
            return
        self._connected = True
        self._partial += data
        while len(self._partial) >= (end := 2 + int.from_bytes(self._partial[:2], "little")):
            self._requests.append((time.monotonic() + self.latency / 2, self._partial[2:end], True))
            self._partial = self._partial[end:]

    def _forget_client(self) -> None:
        """Its last words still arrive, unless the link had stalled."""
        kept = () if time.monotonic() < self._stalled_until else self._requests
        self._requests = deque((due, telegram, False) for due, telegram, _ in kept)
        self._replies.clear()
        self._partial = b""
        self._connected = False
        self._terminal.discard_unread()

    def _deliver(self) -> None:
        while self._requests and self._requests[0][0] <= time.monotonic():
            _, telegram, heard = self._requests.popleft()
            if (reply := self.firmware.answer(telegram)) is not None and heard:
                self._queue(reply)
        while self._replies and self._replies[0][0] <= time.monotonic():
            self._terminal.write(self._replies.popleft()[1])

    def _queue(self, reply: bytes) -> None:
        if self._must_garble:
            reply = bytes(byte ^ 0x5A for byte in reply)
            self._must_garble = False
        due = time.monotonic() + self.latency / 2 + self._extra_delay
        self._extra_delay = 0.0
        framed = len(reply).to_bytes(2, "little") + reply
        pieces = (framed[:1], framed[1:4], framed[4:]) if self.split else (framed,)
        self._replies.extend((due + count * _BETWEEN_PIECES, piece) for count, piece in enumerate(pieces))
