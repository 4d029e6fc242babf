"""Commands that define an index, and change its methodology."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from ledger.cli import options as o
from ledger.cli.frame import command, say

if TYPE_CHECKING:
    from ledger.book import Ledger

Definition = Annotated[Path, Argument(metavar="FILE.toml", help="The index's definition.")]


@command("Calculate", "create index.toml", writes=True)
def create(book: "Ledger", definition: Definition) -> None:
    """Define an index."""
    say(
        f"Created {book.create(definition)}. Next, `record` its closes and its first rebalance. "
        "With a rulebook, `review --apply` makes the rebalance."
    )


@command("Calculate", 'amend WORLD new.toml --effective 2025-01-02 --reason "Vote"', writes=True)
def amend(
    book: "Ledger",
    code: o.Code,
    definition: Definition,
    effective: Annotated[
        str, o.text("--effective", "DATE", "The first day of the new methodology.")
    ],
    reason: o.Reason,
) -> None:
    """Change an index's methodology from a date."""
    book.amend(code, definition, effective=effective, reason=reason)
    say(f"Amended {code} from {effective}.")
