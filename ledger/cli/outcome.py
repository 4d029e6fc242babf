"""How a command ends: its messages, and an exit status that tells what became of the ledger."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

from domain.errors import LedgerError, StoreError
from domain.warning import Remark, heard_by
from ledger.cli import signals, streams
from ledger.writers.terminal import plain

FAILED = 1
RECORDED_WITHOUT_RECEIPT = 3
"""It differs from a refusal's status, so that a job does not run the command a second time."""

_RECORDED = "The command was recorded, so do not run it again. `log` shows what it did."


def say(message: str) -> None:
    """Anything but data goes to standard error."""
    print(plain(message), file=sys.stderr)


def _show_warning(message: str) -> None:
    say(message if isinstance(message, Remark) else f"Warning: {message}")


@contextmanager
def reported(writes: bool, has_recorded: Callable[[], bool]) -> Iterator[None]:
    """Show warnings and failures as plain messages, and exit with the status that fits."""

    def failure(message: str, outcome_known: bool = True) -> typer.Exit:
        say(message)
        if has_recorded():
            say(_RECORDED)
            return typer.Exit(RECORDED_WITHOUT_RECEIPT)
        if writes and outcome_known:
            say("Nothing was recorded.")
        return typer.Exit(FAILED)

    with heard_by(_show_warning), warnings.catch_warnings():
        # A library's warning is shown in the same way, without its line of source.
        warnings.showwarning = lambda message, *_, **__: _show_warning(str(message))
        try:
            with _interrupts_unmasked():
                yield
        except typer.Exit:
            # A command that ends early, as on findings, may have lost its output too.
            if not streams.output_fault():
                raise
        except LedgerError as error:
            outcome_known = not isinstance(error, StoreError) or error.outcome_known
            raise failure(str(error), outcome_known) from None
        except MemoryError:
            raise failure("The command ran out of memory. Give it more, or less to do.") from None
        except KeyboardInterrupt:
            say(_interrupted(writes, has_recorded()))
            raise typer.Exit(signals.status()) from None
        if lost := lost_output():
            raise failure(lost)


def lost_output() -> str | None:
    cause = streams.output_fault()
    return cause and f"The output was cut short: {cause}. Check the disk that it is sent to."


def _interrupted(writes: bool, has_recorded: bool) -> str:
    if has_recorded:
        return f"Interrupted. {_RECORDED}"
    if writes:
        return "Interrupted. The command is recorded whole or not at all; `log` shows which."
    return "Interrupted."


@contextmanager
def _interrupts_unmasked() -> Iterator[None]:
    """A library that is interrupted, as it is imported for instance, may raise something else."""
    try:
        yield
    except Exception:
        if signals.has_come():
            raise KeyboardInterrupt from None
        raise
