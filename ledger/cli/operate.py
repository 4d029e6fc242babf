"""Commands that close a day."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Exit, Option

from ledger.cli import options as o
from ledger.cli.calculate import without_empty_columns
from ledger.cli.frame import command, say

if TYPE_CHECKING:
    from ledger.book import Ledger


@command("Operate", "check WORLD --against other-vendor.csv")
def check(
    book: "Ledger",
    out: o.Output,
    reading: dict[str, Any],
    code: o.Code,
    start: Annotated[
        str | None, o.text("--from", "DATE", "By default, the first unpublished day.")
    ] = None,
    end: o.To = None,
    against: Annotated[
        str | None, o.text("--against", "FILE", "Compare closes with another vendor's.")
    ] = None,
    all: Annotated[bool, Option("--all", help="Every index on CODE's source.")] = False,
) -> None:
    """List what looks wrong on the unpublished days. Exits 1 on a finding."""
    findings = book.check(code, start, end, against=against, all=all, **reading)
    if len(findings) or not out.is_for_people:
        out.frame(without_empty_columns(findings) if out.is_for_people else findings)
    say(f"{len(findings) or 'No'} finding{'s' * (len(findings) != 1)}.")
    if len(findings):
        raise Exit(1)


@command("Operate", "publish WORLD --through 2024-03-01", writes=True)
def publish(
    book: "Ledger",
    out: o.Output,
    code: Annotated[str | None, Argument(metavar="[CODE]", help="The index.")] = None,
    through: Annotated[
        str | None, o.text("--through", "DATE", "By default, the last day with closes.")
    ] = None,
    accept: Annotated[
        str | None, o.text("--accept", "REASON", "Publish despite findings, and record why.")
    ] = None,
    all: Annotated[
        bool, Option("--all", help="Every index on CODE's source, or with no CODE every index.")
    ] = False,
) -> None:
    """Run the quality checks and publish the unpublished days."""
    if code is None and not all:
        raise BadParameter("name an index, or give --all.", param_hint="CODE")
    receipt = book.publish(code, through, accept=accept, all=all)
    if receipt.empty:
        say("There is no unpublished day to publish.")
    if not out.is_for_people:
        out.frame(receipt)
    elif len(receipt):
        out.frame(without_empty_columns(receipt.drop(columns="first")))
