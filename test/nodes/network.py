"""A network between the browser and the page's server, which a test can break and mend."""

import contextlib
import select
import socket
import socketserver
import threading
from urllib.parse import urlsplit


class Network(socketserver.ThreadingTCPServer):
    """While it is down, it drops all data and tells neither end, as Wi-Fi does out of range."""

    daemon_threads = True

    def __init__(self, address):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.down = False
        self.target = ("127.0.0.1", urlsplit(address).port)
        self.address = address.replace(f":{self.target[1]}/", f":{self.server_address[1]}/")
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        if self.server.down:
            return
        broken = False
        with contextlib.suppress(OSError), socket.create_connection(self.server.target) as server:
            opposite = {self.request: server, server: self.request}
            while True:
                source = select.select(list(opposite), [], [])[0][0]
                data = source.recv(65536)
                if not data:
                    return
                broken = broken or self.server.down
                if not broken:
                    opposite[source].sendall(data)
