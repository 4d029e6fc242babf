"""Running the real command line in this process, or in a fork of it that has imported all."""

import os
import pickle
import signal
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import Engine, event
from typer.testing import CliRunner

from ledger.cli import app

Answer = TypeVar("Answer")

Command = Sequence[str]

STATEMENT = "before_cursor_execute"


class BrokenPromiseError(Exception):
    pass


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise BrokenPromiseError(otherwise)


class Outcome(NamedTuple):
    status: int
    data: str
    message: str

    def require_refusal(self, *phrases: str, status: int = 1) -> None:
        clear = any(phrase in self.message for phrase in phrases)
        raw = any(word in self.message for word in ("Traceback", "sqlalchemy", "psycopg"))
        require(self.status == status and clear and not raw, f"No clear refusal: {self}")


DIED = Outcome(-1, "", "It died.")


def run(db: str, command: Command) -> Outcome:
    result = CliRunner().invoke(app, [*command, "--db", db])
    error = None if isinstance(result.exception, SystemExit) else result.exception
    crash = "".join(traceback.format_exception(error)) if error else ""
    return Outcome(result.exit_code, result.stdout, result.stderr + crash)


def succeed(db: str, command: Command) -> Outcome:
    outcome = run(db, command)
    require(outcome.status == 0, f"`{' '.join(command)}` failed: {outcome.message}")
    return outcome


@contextmanager
def on(happening: str, act: Callable[..., object]) -> Iterator[None]:
    """Act whenever SQLAlchemy reports that this happens on any connection."""

    def listener(*arguments: Any) -> None:
        act(*arguments)

    event.listen(Engine, happening, listener)
    try:
        yield
    finally:
        event.remove(Engine, happening, listener)


class Fork(Generic[Answer]):
    """Work in a child process, which starts at once."""

    def __init__(self, work: Callable[[], Answer]) -> None:
        self._answer = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.pid = os.fork()
        if self.pid == 0:
            try:
                # A shell starts a job in the background with Ctrl-C ignored.
                signal.signal(signal.SIGINT, signal.default_int_handler)
                self._answer.write(pickle.dumps(work()))
            except Exception:
                traceback.print_exc()
            finally:
                os._exit(0)

    def wait(self) -> Answer | None:
        """None if it died before it had answered."""
        os.waitpid(self.pid, 0)
        with self._answer as file, suppress(EOFError, pickle.UnpicklingError):
            file.seek(0)
            answer: Answer = pickle.loads(file.read())
            return answer
        return None
