"""Commands that show levels, members and the list of indices."""

from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from ledger.cli import options as o
from ledger.cli.frame import command

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.book import Ledger

_DIVISORS = ["price_divisor", "gross_divisor", "net_divisor"]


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
