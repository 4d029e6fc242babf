"""Commands that define indices, record facts and show levels."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from ledger.cli import options as o
from ledger.cli.frame import command, say

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.book import Ledger

Definition = Annotated[Path, Argument(metavar="FILE.toml", help="The index's definition.")]
_DIVISORS = ["price_divisor", "gross_divisor", "net_divisor"]


@command("Calculate", "create index.toml", writes=True)
def create(book: "Ledger", definition: Definition) -> None:
    """Define an index."""
    say(
        f"Created {book.create(definition)}. Next, `record` its closes and its first rebalance. "
        "With a rulebook, `review --apply` makes the rebalance."
    )


@command("Calculate", "record WORLD data/", writes=True)
def record(
    book: "Ledger",
    out: o.Output,
    reading: dict[str, Any],
    code: o.Code,
    paths: Annotated[
        list[str], Argument(metavar="PATH...", help="Files, folders, or - for standard input.")
    ],
    reason: o.AnyReason = None,
    dry_run: o.DryRun = False,
) -> None:
    """Record tables of facts, all or none."""
    receipt = book.record(code, *paths, reason=reason, dry_run=dry_run, **reading)
    for preview in receipt.attrs.pop("previews", ()):
        _show_preview(**preview)
    notes = []
    if out.is_for_people:
        notes = [f"{file}: {note}." for file, note in receipt[["file", "notes"]].to_numpy() if note]
        receipt = receipt.drop(columns="notes")
        counts = ("superseded", "retracted", "left_out")
        receipt = receipt.drop(columns=[name for name in counts if not receipt[name].any()])
    out.frame(receipt)
    for note in notes:
        say(note)
    if dry_run:
        say("This was a dry run. Nothing was recorded.")


def _show_preview(file: str, reading: dict[str, Any], rows: dict[str, list[Any]]) -> None:
    from pandas import DataFrame

    from ledger.writers.aligned import aligned_text
    from ledger.writers.values import plain_columns

    say("\n".join([f"{file} reads as:", *(f"  {key}: {value}" for key, value in reading.items())]))
    say(aligned_text(plain_columns(DataFrame(rows), None)))


@command("Calculate", "levels WORLD --from 2024-01-01 --format csv")
def levels(
    book: "Ledger",
    out: o.Output,
    code: o.Code,
    start: o.From = None,
    end: o.To = None,
    known_at: o.KnownAt = None,
    view: o.InView = o.View.official,
    currency: o.Currency = None,
    high_low: Annotated[
        bool, Option("--high-low", help="Add each day's high and low, from `intraday --record`.")
    ] = False,
    plot: Annotated[
        bool, Option("--plot", help="Draw it, here or to a .png or .svg --output.")
    ] = False,
) -> None:
    """Show the level history."""
    is_picture = out.path is not None and out.path.suffix.lower() in (".png", ".svg")
    if plot and not (is_picture or out.is_for_people):
        raise BadParameter("it draws in the terminal, or to a .png or .svg.", param_hint="--plot")
    frame = book.levels(
        code, start, end, known_at=known_at, view=view, currency=currency, high_low=high_low
    )
    if plot or is_picture:
        from ledger.writers.plots import plot_levels

        plot_levels(frame, code + f" ({currency})" * bool(currency), out.path)
    elif out.is_for_people:
        # The high and the low take the room of the divisors.
        out.frame(without_empty_columns(frame.drop(columns=_DIVISORS * high_low)))
    else:
        out.frame(frame)


def without_empty_columns(frame: "DataFrame") -> "DataFrame":
    return frame.dropna(axis="columns", how="all") if len(frame) else frame


@command("Calculate", "state WORLD --date 2024-03-01")
def state(
    book: "Ledger",
    out: o.Output,
    code: o.Code,
    date: o.Date = None,
    known_at: o.KnownAt = None,
    view: o.InView = o.View.official,
    currency: o.Currency = None,
) -> None:
    """Show members, index shares, weights and divisors at a close."""
    frame = book.state(code, date, known_at=known_at, view=view, currency=currency)
    out.frame(frame.drop(columns=_DIVISORS) if out.is_for_people else frame)
    if out.is_for_people and len(frame):
        print()
        out.frame(without_empty_columns(frame[_DIVISORS].head(1)))


@command("Calculate", "list", name="list")
def list_indices(book: "Ledger", out: o.Output, known_at: o.KnownAt = None) -> None:
    """List the indices."""
    frame = book.list(known_at=known_at)
    shown = ["code", "name", "currency", "base_date", "source", "published_through", "ceased_on"]
    out.frame(without_empty_columns(frame[shown]) if out.is_for_people else frame)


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
