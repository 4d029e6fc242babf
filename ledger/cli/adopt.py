"""Commands that take over a live index, and run it in parallel."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from ledger.cli import options as o
from ledger.cli.frame import command, say

if TYPE_CHECKING:
    from ledger.book import Ledger

Variant = Annotated[
    str | None,
    o.text("--variant", "price|gross|net", "Which level the file holds. By default, price."),
]
Currency = Annotated[
    str | None, o.text("--currency", "CODE", "The file's currency. By default, the index's.")
]


@command("Calculate", 'adopt DJ history.csv --reason "Taken over on 2018-01-02"', writes=True)
def adopt(
    book: "Ledger",
    out: o.Output,
    reading: dict[str, Any],
    code: o.Code,
    path: Annotated[str, Argument(metavar="FILE", help="Their levels, through the base date.")],
    reason: o.Reason,
    variant: Variant = None,
    currency: Currency = None,
    dry_run: o.DryRun = False,
) -> None:
    """Take over an index's history from its previous administrator."""
    receipt = book.adopt(
        code, path, reason=reason, variant=variant, currency=currency, dry_run=dry_run, **reading
    )
    file, notes = receipt[["file", "notes"]].to_numpy()[0]
    later = receipt["left_out"].max()
    if out.is_for_people:
        idle = [name for name in ("superseded", "retracted", "skipped") if not receipt[name].any()]
        receipt = receipt.drop(columns=["file", "notes", *idle])
    out.frame(receipt)
    if notes and out.is_for_people:
        say(f"{file}: {notes}.")
    if later:
        say(f"Days after the base date were left out: {later:,}. `reconcile` compares them.")
    if dry_run:
        say("This was a dry run. Nothing was recorded.")
