"""Gathering the fact sheet that a provider hands to clients."""

from pathlib import PurePath
from typing import Any, NamedTuple

import pandas as pd

from domain.days import END, Day, to_date, to_day
from domain.definition import Definition, Variant
from domain.errors import NotFoundError
from domain.index import Index
from ledger.commands.benchmarks import Benchmark, on_common_days
from ledger.report import charts
from ledger.report.templates import filled
from ledger.writers.drawing import Line, back_tested, variant_lines
from projections.answers import series
from projections.answers.composition import composition
from projections.answers.returns import (
    RELATIVE_FIGURES,
    YEAR_TO_DATE,
    Interval,
    Levels,
    returns_by_period,
)
from projections.answers.turnover import turnover
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.views import label, variants_in

_YEARS_SHOWN = 10
_LONGEST_CHART = "10 years"
_YEARS_OF_TURNOVER = 5
_BENCHMARK_COLOUR = "#8b95a5"
_HOLIDAYS = pd.Timedelta(days=7)
"""Two series' periods are taken for the same if their ends are no further apart than this."""


class ReturnTables(NamedTuple):
    """The rows of `performance` by period, for each series that the sheet shows."""

    own: pd.DataFrame
    """Those of the variant that the sheet is about. The other tables have the same periods."""
    variants: dict[str, pd.DataFrame]
    compared: pd.DataFrame | None


def render(
    reading: Reading, lane: Lane, day: Day, variant: Variant, benchmark: Benchmark | None
) -> str:
    journal = reading.journal(lane.code)
    index = journal.family.indices[lane.code]
    history = series.level_history(reading, lane, "official", last=day)
    column = f"{variant}_return"
    if pd.isna(history[column].iloc[-1]):
        raise NotFoundError(
            f"{lane.code} has no {variant} level on {to_date(day)}. Give another --variant."
        )
    levels = history[column].dropna()
    series.warn_unless_daily(index, levels)
    compared = on_common_days(lane.code, levels, benchmark) if benchmark else None
    next_close = series.next_close(reading, lane.code, levels.index[-1])
    launch = series.launch_within(index, pd.DatetimeIndex(history.index))
    periods = _tables(history, column, compared, [None], next_close)
    start = periods.own["start"].get(_LONGEST_CHART, levels.index[0])
    lines = _rebased(_lines(history, column, benchmark), start)
    with reading.replay(journal) as replay:
        held = composition(replay, lane, day)
    return filled(
        "factsheet.html",
        index.definition_on(day),
        **_dates(index, day, journal.family.published_through(lane.code)),
        **_turnover(reading, index, day),
        **_about_the_benchmark(reading, benchmark, day),
        currency=lane.series,
        variant=column,
        levels=levels,
        ends_year=next_close.year > levels.index[-1].year,
        periods=periods,
        years=_tables(history, column, compared, _calendar_periods(levels), next_close),
        lines=lines,
        growth=charts.growth(lines, back_tested(history), launch),
        launch=launch,
        held=held,
        rulebook=_rulebook(index.definition_on(day)),
        position=reading.position,
    )


def _dates(index: Index, day: Day, published_through: Day) -> dict[str, Any]:
    is_published = index.base_day <= published_through
    return {
        "base_date": pd.Timestamp(to_date(index.base_day)),
        "was_taken_over": bool(index.base_levels),
        "is_provisional": published_through < day,
        "published_through": to_date(published_through) if is_published else None,
        "ceases_on": to_date(index.last_day) if index.last_day < END else None,
    }


def _rulebook(definition: Definition) -> str | None:
    """Its name, without the folder of a provider's own file."""
    named = (definition.construction or {}).get("rulebook")
    return PurePath(named).stem if isinstance(named, str) and not definition.is_slice else None


def _calendar_periods(levels: Levels) -> list[Interval | None]:
    """A single year says little, so its quarters go beside it."""
    years = pd.DatetimeIndex(levels.index[1:]).year
    return ["year"] if years.nunique() > 1 else ["quarter", "year"]


def _tables(
    history: pd.DataFrame,
    column: str,
    compared: tuple[Levels, Levels] | None,
    intervals: list[Interval | None],
    next_close: pd.Timestamp,
) -> ReturnTables:
    """A shorter series leaves blanks, so that it never cuts the index's own history."""

    def table(levels: Levels, benchmark: "Levels | None" = None) -> pd.DataFrame:
        after = next_close if levels.last_valid_index() == history.index[-1] else None
        found = [returns_by_period(levels, by, benchmark, after) for by in intervals]
        return pd.concat(found).set_index("period")

    own = table(history[column]).tail(_YEARS_SHOWN)
    if own["start"].min().year == own["end"].max().year:
        # An index that began this year has no year to date, apart from its whole history.
        own = own.drop(index=YEAR_TO_DATE, errors="ignore")
    variants = {name: _alongside(table(history[name]), own) for name in variants_in(history)}
    relative = compared and _alongside(table(*compared), own)[list(RELATIVE_FIGURES)]
    return ReturnTables(own, variants, relative)


def _alongside(table: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table for the periods of another. One that covers other days is blank."""
    table = table.reindex(own.index)
    gaps = (table[["start", "end"]] - own[["start", "end"]]).abs()
    return table[(gaps <= _HOLIDAYS).all(axis="columns")].reindex(own.index)


def _lines(history: pd.DataFrame, column: str, benchmark: Benchmark | None) -> list[Line]:
    """The sheet's own variant, and then the benchmark or else the other variants."""
    lines = {line.name: line for line in variant_lines(history)}
    own = lines.pop(label(column))
    if benchmark is None:
        return [own, *lines.values()]
    return [own, Line("Benchmark", benchmark.levels, _BENCHMARK_COLOUR)]


def _rebased(lines: list[Line], start: pd.Timestamp) -> list[Line]:
    """The first line starts at 100. Each of the others starts where it first meets that line."""
    own = lines[0].levels
    own = own.loc[start:]
    own = 100 * own / (own.iloc[0] or 1.0)
    rebased = []
    for line in lines:
        levels = line.levels[line.levels.index.isin(own.index)]
        if len(levels):
            scale = own[levels.index[0]] / (levels.iloc[0] or 1.0)
            rebased.append(line._replace(levels=levels * scale))
    return rebased


def _turnover(reading: Reading, index: Index, day: Day) -> dict[str, Any]:
    """The turnover of the last few calendar years that have a day after the base date."""
    last_year = to_date(day).year
    first_day = reading.journal(index.code).calendar(index).on_or_after(index.base_day + 1)
    first_year = max(last_year - _YEARS_OF_TURNOVER + 1, min(to_date(first_day).year, last_year))
    first = to_day(pd.Timestamp(first_year, 1, 1))
    trades = turnover(reading, Lane(index.code, index.currency), first, day)
    years = trades.groupby(trades["date"].dt.year)[["added", "removed", "turnover"]].sum()
    rebalances = trades.loc[trades["cause"].str.contains("rebalance"), "date"]
    return {
        "turnover": years.reindex(range(last_year, first_year - 1, -1), fill_value=0),
        "last_rebalance": rebalances.max() if len(rebalances) else None,
    }


def _about_the_benchmark(reading: Reading, benchmark: Benchmark | None, day: Day) -> dict[str, Any]:
    title = benchmark and benchmark.name
    launch = None
    if benchmark and benchmark.code:
        index = reading.index(benchmark.code)
        title = index.definition_on(day).name or index.code
        launch = series.launch_within(index, pd.DatetimeIndex(benchmark.levels.index))
    return {"benchmark": title, "benchmark_launch": launch}
