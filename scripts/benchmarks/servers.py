"""Servers in processes of their own on loopback, and a client that costs next to nothing."""

import http.client
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

TOKEN = "the-benchmark"
_START_SECONDS = 180


class Answer(NamedTuple):
    status: int
    position: int
    content: bytes
    seconds: float


class Client:
    """One connection, which stays open."""

    def __init__(self, port: int, token: str = TOKEN) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)
        self._authorization = {"Authorization": f"Bearer {token}"}
        self._used = time.monotonic()

    def ask(self, path: str, body: bytes | None = None, media_type: str = "") -> Answer:
        """A GET, or with a body a POST."""
        # A server closes a connection that has been idle for five seconds.
        if time.monotonic() - self._used > 2:
            self._connection.close()
        headers = self._authorization | ({"Content-Type": media_type} if media_type else {})
        started = time.perf_counter()
        self._connection.request("GET" if body is None else "POST", path, body, headers)
        response = self._connection.getresponse()
        content = response.read()
        seconds = time.perf_counter() - started
        self._used = time.monotonic()
        position = int(response.getheader("Ledger-Position", "0"))
        return Answer(response.status, position, content, seconds)


def our_command(db: str, *options: str) -> list[str]:
    return [
        sys.executable,
        "-c",
        "from ledger.cli import main; main()",
        "serve",
        "--db",
        db,
        *options,
    ]


@contextmanager
def running(command: list[str], ready: str) -> Iterator[int]:
    """Gives the port of a server, once it answers at the path `ready`."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"INDEX_LEDGER_TOKEN": TOKEN}
    with subprocess.Popen([*command, "--port", str(port)], env=environment, **quiet) as process:
        try:
            _wait_for(process, port, ready)
            yield port
        finally:
            process.terminate()


def _wait_for(process: "subprocess.Popen[bytes]", port: int, ready: str) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError):
            if Client(port).ask(ready).status == 200:
                return
        time.sleep(0.2)
    raise SystemExit(f"This did not start: {process.args!r}")
