"""Running the application on a socket, in one process or several."""

import signal
import socket
from functools import partial
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.supervisors import Multiprocess

from domain.errors import InputError
from ledger.server.application import create_app
from ledger.server.settings import Settings
from ledger.server.site import Site

_HEALTH_SECONDS = 60
"""A worker that is silent for so long is replaced. Importing the libraries takes some of it."""


def listen(host: str, port: int) -> socket.socket:
    """With port 0, the system chooses one that is free."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family, backlog=2048)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"The server cannot listen on {host}, port {port}: {cause}. Choose another --host or "
            "--port."
        ) from None
    # Connections inherit this. Without it, a small answer would wait 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run(settings: Settings, listener: socket.socket, workers: int = 1) -> None:
    """Serve until a signal comes, and then finish the commands in hand."""
    config = uvicorn_config(partial(_application, settings), factory=True, workers=workers)
    if workers > 1:
        Multiprocess(config, sockets=[listener]).run()
        return
    server = uvicorn.Server(config)
    # uvicorn raises the signal again once it has stopped, but a clean stop is a success.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    server.run([listener])


def uvicorn_config(app: Any, **options: Any) -> uvicorn.Config:
    # An address may hold a token, so requests are not logged here.
    return uvicorn.Config(
        app,
        access_log=False,
        log_level="warning",
        server_header=False,
        ws="none",
        timeout_worker_healthcheck=_HEALTH_SECONDS,
        **options,
    )


def _application(settings: Settings) -> ASGIApp:
    """uvicorn calls this in each process, after it has taken over the signals."""
    site = Site(settings)
    stop: Any = signal.getsignal(signal.SIGTERM)

    def end_streams_and_stop(number: int, frame: object) -> None:
        site.is_stopping = True
        stop(number, frame)

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        # Under nohup, a lost terminal must not stop the server.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), end_streams_and_stop)
    return create_app(site)
