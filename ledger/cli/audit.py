"""Commands that follow the trail and prove it."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from ledger.cli import options as o
from ledger.cli.calculate import without_empty_columns
from ledger.cli.frame import command, say

if TYPE_CHECKING:
    from ledger.book import Ledger


@command("Audit", "log WORLD --security ACME --kind prices")
def log(
    book: "Ledger",
    out: o.Output,
    code: o.AnyCode = None,
    security: Annotated[
        str | None, o.text("--security", "ID", "Each fact about one security.")
    ] = None,
    kind: Annotated[str | None, o.text("--kind", "KIND", "A kind of fact, or of event.")] = None,
    actor: Annotated[str | None, o.text("--actor", "NAME", "Only what this actor did.")] = None,
    start: o.From = None,
    end: o.To = None,
    since: Annotated[
        str | None, o.text("--since", "MOMENT", "Only what was recorded from then on.")
    ] = None,
    known_at: o.KnownAt = None,
    facts: Annotated[
        bool, Option("--facts", help="A row for each fact, not for each event.")
    ] = False,
) -> None:
    """Show the audit trail."""
    filters = {"security": security, "kind": kind, "actor": actor}
    frame = book.log(
        code, **filters, start=start, end=end, since=since, known_at=known_at, facts=facts
    )
    if out.is_for_people:
        frame["recorded_at"] = [stamp[:16].replace("T", " ") for stamp in frame["recorded_at"]]
        frame["event"] = frame["kind"].where(frame["event"] == "facts-recorded", frame["event"])
        shown = [
            "position",
            "recorded_at",
            "actor",
            "index",
            "event",
            "date",
            "security",
            "detail",
            "reason",
        ]
        frame = without_empty_columns(
            frame[[name for name in shown if name != "index" or not code]]
        )
    out.frame(frame)


@command("Audit", "rebuild", writes=True)
def rebuild(book: "Ledger") -> None:
    """Make the read models again from the events."""
    rebuilt = book.rebuild()["rebuilt"]
    say(f"Rebuilt the read models of {rebuilt.sum():,} of {len(rebuilt):,} indices.")
