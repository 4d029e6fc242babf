"""Long work runs in a process of its own, since a busy thread would slow every reader."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from domain.errors import LedgerError, StoreError

Result = TypeVar("Result")

_SPAWN = multiprocessing.get_context("spawn")
_running: set[BaseProcess] = set()


def run_apart(work: Callable[..., Result], *arguments: Any) -> Result:
    """Call a function in a new process, and wait for its result or its refusal."""
    receiver, sender = _SPAWN.Pipe(duplex=False)
    process = _SPAWN.Process(target=_work, args=(sender, work, arguments), daemon=True)
    with receiver:
        with sender:
            process.start()
        _running.add(process)
        try:
            outcome: Result = receiver.recv()
        except EOFError:
            raise StoreError(
                "The work was stopped before it ended, perhaps for lack of memory. Look at the "
                "server's log, and ask again."
            ) from None
        finally:
            process.join()
            _running.discard(process)
    if isinstance(outcome, LedgerError):
        raise outcome
    return outcome


def abandon_all() -> None:
    """End the work that is still running. None of it writes to the ledger."""
    for process in list(_running):
        process.kill()


def _work(sender: Connection, work: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    # A signal to the whole group is the server's to heed, and it finishes what is in hand.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    try:
        sender.send(work(*arguments))
    except LedgerError as error:
        sender.send(error)


def _end_with_the_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
