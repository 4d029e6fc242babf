"""What is left to do."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ledger.cli import options as o
from ledger.cli.frame import command, say

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.book import Ledger


@command("Operate", "status --date 2024-03-01")
def status(
    book: "Ledger",
    out: o.Output,
    code: o.AnyCode = None,
    date: Annotated[
        str | None, o.text("--date", "DATE", "The evening in question. By default, today's.")
    ] = None,
    all: Annotated[bool, Option("--all", help="Every index on CODE's source.")] = False,
    levels: Annotated[
        bool, Option("--levels", help="Add the last published level and its change.")
    ] = False,
    known_at: o.KnownAt = None,
) -> None:
    """List what is left to do, and exit 1 if any of it is overdue."""
    table = book.status(code, date, all=all, levels=levels, known_at=known_at)
    out.frame(_for_people(table) if out.is_for_people else table)
    due = table["due"].count()
    overdue = table["overdue"].sum()
    say(f"{due:,} due, {overdue:,} of them overdue." if due else "Nothing is due.")
    if out.is_for_people and due:
        _say_what_to_run(table)
    if overdue:
        raise Exit(1)


def _for_people(table: "DataFrame") -> "DataFrame":
    """The commands follow the table, where no narrow terminal can cut them short."""
    marked = table["due"].mask(table["overdue"], table["due"] + " (overdue)")
    shown = table.assign(due=marked).drop(columns=["command", "overdue", "detail"])
    return shown if table["due"].count() else shown.drop(columns=["due", "date"])


def _say_what_to_run(table: "DataFrame") -> None:
    from ledger.commands.status.tasks import IN_ORDER
    from ledger.writers.terminal import emit, plain

    due = table.dropna(subset="due")
    due = due.assign(step=due["due"].map(IN_ORDER.index)).sort_values(["step", "date"])
    for line, rows in due.groupby("command", sort=False):
        first = rows.iloc[0]
        count = rows["index"].nunique()
        others = f" and {count - 1:,} more" if count > 1 else ""
        emit(plain(f"\n# {first['index']}{others}: {first['detail']}\n{line}\n"))
