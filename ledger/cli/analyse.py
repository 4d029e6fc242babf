"""Commands that show returns, and where they came from."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ledger.cli import options as o
from ledger.cli.frame import command, say
from ledger.cli.plotting import Plot, wants_plot

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.book import Ledger

Against = Annotated[
    str | None, o.text("--against", "CODE|FILE", "A benchmark: another index, or a levels file.")
]
Variant = Annotated[
    str | None, o.text("--variant", "price|gross|net", "By default, the first that the index has.")
]
ByAttribute = Annotated[
    str | None, o.text("--by", "ATTRIBUTE", "Group the members, as by sector or country.")
]

_PERCENTAGES = (
    *("return", "annual_return", "volatility", "drawdown"),
    *("benchmark_return", "excess_return", "tracking_error"),
    *("weight", "start_weight", "end_weight", "contribution", "turnover"),
)
_TWO_DECIMALS = (
    *("beta", "correlation"),
    *("price_points", "currency_points", "dividend_points", "points"),
)
_NAMES_SHOWN = 3


@command("Analyse", "performance WORLD --by year --against EUROPE")
def performance(
    book: "Ledger",
    out: o.Output,
    reading: dict[str, Any],
    code: o.Code,
    against: Against = None,
    by: Annotated[
        str | None, o.text("--by", "year|quarter|month", "A row for each calendar period.")
    ] = None,
    variant: Variant = None,
    start: o.From = None,
    end: o.To = None,
    known_at: o.KnownAt = None,
    view: o.InView = o.View.official,
    currency: o.Currency = None,
) -> None:
    """Show return and risk by period, alone or against a benchmark."""
    table = book.performance(
        code,
        start,
        end,
        against=against,
        by=by,
        variant=variant,
        view=view,
        currency=currency,
        known_at=known_at,
        **reading,
    )
    show_figures(out, table)


@command("Analyse", "attribution WORLD --from 2024-01-01 --to 2024-03-31 --by sector")
def attribution(
    book: "Ledger",
    out: o.Output,
    code: o.Code,
    start: o.From = None,
    end: o.To = None,
    by: ByAttribute = None,
    variant: Variant = None,
    known_at: o.KnownAt = None,
    view: o.InView = o.View.official,
    currency: o.Currency = None,
    plot: Plot = False,
) -> None:
    """Show which members or groups a period's return came from."""
    draws = wants_plot(out, plot)
    table = book.attribution(
        code, start, end, by=by, variant=variant, view=view, currency=currency, known_at=known_at
    )
    if draws:
        from ledger.writers.plots import plot_attribution

        plot_attribution(table, code, out.path)
        return
    show_figures(out, table)
    if out.is_for_people:
        period = table.attrs
        say(
            f"From {period['start_level']:,.2f} on {period['start']} to {period['end_level']:,.2f} "
            f"on {period['end']}: {table['points'].sum():+z,.2f} points, "
            f"or {table['contribution'].sum():+z.2%}."
        )


@command("Analyse", "weights WORLD --from 2024-01-01 --to 2024-03-31 --by country")
def weights(
    book: "Ledger",
    out: o.Output,
    code: o.Code,
    start: o.From = None,
    end: o.To = None,
    by: ByAttribute = None,
    known_at: o.KnownAt = None,
    view: o.InView = o.View.official,
) -> None:
    """Show the weights of members or groups at each close."""
    show_figures(out, book.weights(code, start, end, by=by, view=view, known_at=known_at))


@command("Analyse", "turnover WORLD --from 2024-01-01 --to 2024-12-31")
def turnover(
    book: "Ledger",
    out: o.Output,
    code: o.Code,
    start: o.From = None,
    end: o.To = None,
    known_at: o.KnownAt = None,
    view: o.InView = o.View.official,
) -> None:
    """Show how much each rebalance or member change traded."""
    table = book.turnover(code, start, end, view=view, known_at=known_at)
    if out.is_for_people:
        table = table.assign(
            **{name: table[name].map(_first_few) for name in ("joiners", "leavers")}
        )
    show_figures(out, table)


@command("Analyse", "factsheet WORLD --output world.html --against EUROPE")
def factsheet(
    book: "Ledger",
    reading: dict[str, Any],
    code: o.Code,
    output: Annotated[Path, o.text("--output", "FILE.html", "The file to write.")],
    against: Against = None,
    date: o.Date = None,
    variant: Variant = None,
    known_at: o.KnownAt = None,
    currency: o.Currency = None,
) -> None:
    """Write the two-page fact sheet that clients are handed."""
    book.factsheet(
        code,
        output,
        against=against,
        date=date,
        variant=variant,
        currency=currency,
        known_at=known_at,
        **reading,
    )
    say(f"Wrote {output}.")


def _first_few(listed: str) -> str:
    names = listed.split(", ")
    return ", ".join(names[:_NAMES_SHOWN] + ["..."] * (len(names) > _NAMES_SHOWN))


def show_figures(out: o.Output, table: "DataFrame") -> None:
    """People are shown percentages. Files and programs get the fractions, with every digit."""
    if not out.is_for_people:
        out.frame(table)
        return
    from ledger.writers.frames import write_frame

    decimals = dict.fromkeys(_TWO_DECIMALS, 2)
    write_frame(table, format=None, output=None, decimals=decimals, percentages=_PERCENTAGES)
