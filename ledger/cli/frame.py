"""What all commands share: the ledger, the output, the help page, and how a refusal is shown.

Nothing here imports pandas or a database library, so that `--help` is quick.
"""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand, TyperGroup

from domain.errors import LedgerError, StoreError
from domain.warning import Remark, heard_by
from ledger.cli.options import SHARED, Actor, Db, Output, reading_options
from ledger.version import VERSION
from ledger.writers.terminal import plain

GROUPS = ("Calculate", "Operate", "Correct", "Audit", "Construct")

Command = TypeVar("Command", bound=Callable[..., None])

_listed: dict[str, list[tuple[str, str, str]]] = {group: [] for group in GROUPS}
_given_first: dict[str, str | None] = {}


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for group, commands in _listed.items():
            with formatter.section(group):
                for name, summary, example in commands:
                    formatter.write(f"  {name:<12} {summary}\n  {'':<12}   {example}\n")


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Each argument's metavar already has its brackets and dots, which Typer would double."""
        arguments = (each for each in self.params if each.param_type_name == "argument")
        return ["[OPTIONS]", *(each.metavar or str(each.name).upper() for each in arguments)]


app = typer.Typer(
    cls=_Grouped,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"index-ledger {VERSION}")
        raise typer.Exit


@app.callback()
def _main(
    db: Db = None,
    actor: Actor = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An event-sourced ledger of equity index levels. Start with `index-ledger demo`."""
    _given_first.update(db=db, actor=actor)


def say(message: str) -> None:
    """Anything but data goes to standard error."""
    print(plain(message), file=sys.stderr)


def _show_warning(message: str) -> None:
    say(message if isinstance(message, Remark) else f"Warning: {message}")


def command(
    group: str, example: str, name: str | None = None, writes: bool = False
) -> Callable[[Command], Command]:
    """Register a command. Its parameters `book`, `out` and `reading` stand for shared options."""

    def register(function: Command) -> Command:
        own = inspect.signature(function).parameters
        shared = {
            n: p for role in own if role in SHARED for n, p in SHARED[role].items() if n not in own
        }

        @wraps(function)
        def run(**given: Any) -> None:
            values = {option: given.pop(option) for option in shared}
            with _reporting(writes):
                function(**given, **_stand_ins(own, values))

        kept = [parameter for parameter in own.values() if parameter.name not in SHARED]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*kept, *shared.values())]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        called = name or function.__name__
        _listed[group].append((called, (function.__doc__ or "").splitlines()[0], example))
        app.command(called, cls=_Command, epilog=f"\b\nExample:\n  index-ledger {example}")(run)
        return function

    return register


def _stand_ins(own: Any, values: dict[str, Any]) -> dict[str, Any]:
    made: dict[str, Any] = {}
    if "out" in own:
        made["out"] = Output(values["format"], values["output"])
    if "reading" in own:
        made["reading"] = reading_options(values)
    if "book" in own:
        from ledger.book import Ledger

        db, actor = (values.get(name) or _given_first.get(name) for name in ("db", "actor"))
        made["book"] = Ledger(db, actor=actor)
    return made


@contextmanager
def _reporting(writes: bool) -> Iterator[None]:
    """Show warnings and refusals as plain messages, and exit with 1 on a refusal."""
    with heard_by(_show_warning), warnings.catch_warnings():
        # A library's warning is shown in the same way, without its line of source.
        warnings.showwarning = lambda message, *_, **__: _show_warning(str(message))
        try:
            yield
        except LedgerError as error:
            certain = not isinstance(error, StoreError) or error.outcome_known
            say(str(error) + "\nNothing was recorded." * (writes and certain and not Output.begun))
            raise typer.Exit(1) from None
        except KeyboardInterrupt:
            say(
                "Interrupted."
                + " The command is recorded whole or not at all; `log` shows which." * writes
            )
            raise typer.Exit(130) from None
        finally:
            Output.begun = False
