"""Finding the benchmark that `--against` names, and the days that it shares with an index."""

import os
from pathlib import PurePath
from typing import NamedTuple

import pandas as pd

from domain.definition import LOCAL, Variant
from domain.errors import CalculationError, InputError
from domain.index import Index
from domain.warning import warn
from ledger import clock
from ledger.arguments import FilePath, path_of
from ledger.readers.table import ReadOptions
from projections.answers.returns import Levels
from projections.answers.series import level_history
from projections.reading import Reading
from projections.replay.lanes import Lane
from projections.views import View, label, variants_in

Against = FilePath | pd.DataFrame
"""The code of an index, or a levels file, or a frame in that file's layout."""


class Benchmark(NamedTuple):
    name: str
    levels: Levels
    code: str | None = None
    """It is None for levels from outside the ledger."""


def find_benchmark(
    reading: Reading,
    against: Against,
    options: ReadOptions,
    lane: Lane,
    variant: Variant,
    view: View,
) -> Benchmark:
    """The benchmark's levels of the same variant, and in the same currency, as a lane's.

    A text is the code of an index if the ledger has that index, and otherwise names a file.
    """
    if isinstance(against, str) and (reading.find(against) or not _is_like_a_file(against)):
        return _from_the_ledger(reading, reading.index(against), lane, variant, view)
    return _from_a_file(against, options, lane, variant)


def _is_like_a_file(text: str) -> bool:
    return text == "-" or bool(PurePath(text).suffix) or os.path.lexists(path_of(text))


def _from_a_file(source: Against, options: ReadOptions, lane: Lane, variant: Variant) -> Benchmark:
    """A download with one unnamed series is taken to be of the lane's variant and currency."""
    from ledger.readers.level_series import levels_by_date, read_levels, series_in

    table = read_levels(source, options, clock.today())
    rows = series_in(table, code=None, home=lane.series, variant=variant)
    if (is_ours := rows["currency"] == lane.series).any():
        rows = rows[is_ours]
    levels = levels_by_date(rows, table.name)[f"{variant}_return"].dropna()
    if len(rows) and not is_ours.any():
        _warn_of_currency(table.name, rows["currency"].iloc[0], lane)
    return Benchmark(PurePath(table.name).name, levels)


def _from_the_ledger(
    reading: Reading, index: Index, lane: Lane, variant: Variant, view: View
) -> Benchmark:
    try:
        history = level_history(reading, Lane(index.code, lane.series), view)
    except CalculationError:
        if lane.series in (index.currency, LOCAL):
            raise
        history = level_history(reading, Lane(index.code, index.currency), view)
        _warn_of_currency(index.code, index.currency, lane)
    return Benchmark(index.code, _variant_in(history, variant, index.code), index.code)


def _variant_in(history: pd.DataFrame, variant: Variant, name: str) -> Levels:
    column = f"{variant}_return"
    if (others := variants_in(history)) and column not in others:
        raise InputError(
            f"The benchmark {name} has no {label(column).lower()} level. Compare like with like: "
            f"give --variant {others[0].removesuffix('_return')}, or another benchmark."
        )
    return history[column].dropna()


def _warn_of_currency(name: str, currency: str, lane: Lane) -> None:
    warn(
        f"The benchmark {name} is in {currency} and is not converted into {lane.series}, so the "
        f"comparison leaves out the moves between the two. --currency {currency} avoids that."
    )


def on_common_days(code: str, levels: Levels, benchmark: Benchmark) -> tuple[Levels, Levels]:
    """Both series on the days that both have. A comparison takes two such days at least."""
    theirs = benchmark.levels
    common = levels.index[levels.index.isin(theirs.index)]
    if len(common) < 2:
        raise InputError(
            f"The benchmark {benchmark.name} has {'only one' if len(common) else 'no'} day in "
            f"common with {code}: it has {_dates_of(theirs)}, and {code} has {_dates_of(levels)}. "
            "Give a benchmark that covers the same days."
        )
    ours = len(levels.loc[common[0] : common[-1]])
    if 2 * len(common) < ours:
        warn(
            f"The benchmark {benchmark.name} has only {len(common):,} of {code}'s {ours:,} days. "
            "Volatility and tracking error take the returns between those as daily, and so come "
            "out too high. Give a benchmark with daily levels."
        )
    return levels.loc[common], theirs.loc[common]


def _dates_of(levels: Levels) -> str:
    if levels.empty:
        return "no levels"
    return f"levels from {levels.index[0]:%Y-%m-%d} to {levels.index[-1]:%Y-%m-%d}"
