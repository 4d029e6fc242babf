"""Lays out tables that have a column, or several, for each security or currency."""

from collections.abc import Iterable

from domain.errors import InputError
from domain.kinds import FX, PRICES, Kind
from ledger.readers.grid import Grid, listed
from ledger.readers.layout import (
    Layout,
    adopt_unnamed,
    field_named,
    names_of,
    only_one,
    readable_columns,
)
from ledger.readers.names import (
    ADJUSTED,
    BAR,
    KNOWN,
    NAMES,
    header_key,
)
from ledger.readers.overrides import may_rename
from ledger.readers.pairs import names_a_pair
from ledger.readers.table import ReadOptions

_RATES_OF_ONE_PAIR = (*NAMES["close"], "value", "obsvalue")


def lay_out_prices(grid: Grid, layout: Layout) -> None:
    keys = set(grid.keys.values())
    if "close" not in layout:
        _refuse_adjusted(grid, (grid.headers[column] for column in grid.keys))
    # LOW and OPEN are tickers too, in a table that is mostly other tickers.
    bar = len(keys.intersection(BAR))
    history = "close" in layout or (bar > 2 and len(keys) < 4 * bar) or keys <= KNOWN - {"low"}
    if history or layout.named - {"date"} or "security" in layout.constants:
        return
    # RIC, ID and CODE are tickers too, when their cells are closes.
    if (column := layout.columns.get("security")) is not None:
        header = grid.headers[column]
        if not header.isupper() or len(header) > 4 or len(grid.headers) < 4:
            return
    shared = ("date", "currency") if "currency" in keys else ("date",)
    layout.columns = {name: column for name, column in layout.columns.items() if name in shared}
    layout.panels = _one_column_each(grid, layout, "close")


def lay_out_fixings(grid: Grid, layout: Layout) -> None:
    symbols = grid.column_of(NAMES["security"])
    lacks_pair = not any(name in layout for name in ("pair", "base", "quote"))
    if lacks_pair and symbols is not None and names_a_pair(grid.columns[symbols][0]):
        layout.columns["pair"] = symbols
    if "rate" in layout:
        return
    if (rate := grid.column_of(_RATES_OF_ONE_PAIR)) is not None:
        layout.columns["rate"] = rate
    elif layout.columns.keys().isdisjoint({"quote", "pair"}):
        layout.panels = _one_column_each(grid, layout, "rate")


def stacked_layout(grid: Grid, kind: Kind, options: ReadOptions) -> Layout:
    """A row of securities over a row of fields."""
    names = {name: names_of(name) for name in kind.values}
    if kind is FX:
        names["rate"] += _RATES_OF_ONE_PAIR
    names |= {name: (header_key(text),) for name, text in options.column.items() if name in names}
    owned: dict[str, dict[str, list[int]]] = {}
    for column, key in grid.keys.items():
        if owner := grid.owners[column]:
            owned.setdefault(owner, {}).setdefault(key, []).append(column)
    layout = Layout()
    for owner, columns in owned.items():
        best = {name: [columns[k] for k in keys if k in columns] for name, keys in names.items()}
        layout.panels[owner] = {
            name: only_one(grid, found[0]) for name, found in best.items() if found
        }
        if kind is PRICES and "close" not in layout.panels[owner]:
            _refuse_adjusted(grid, (grid.headers[found[0]] for found in columns.values()))
    _date_panels(grid, kind, layout)
    settable = {name: names_of(name) for name in readable_columns(kind)}
    for name, value in options.set.items():
        known = field_named(grid, name, settable, "--set", any_field=False)
        if known != "security":
            layout.constants[known] = value
        elif may_rename(owned, value):
            layout.panels = dict.fromkeys([value], *layout.panels.values())
        else:
            raise InputError(
                f"{grid.name}: --set gives one security, but the header names {listed(owned)}. "
                "Leave out --set."
            )
    layout.overruled = {n: c for n, c in layout.columns.items() if n in layout.constants}
    return layout


def _date_panels(grid: Grid, kind: Kind, layout: Layout) -> None:
    """Where there are several columns of dates, each security's is the nearest to its left."""
    names = (*NAMES[kind.date], *NAMES["date"])
    dates = [n for n, key in grid.keys.items() if key in names and not grid.owners[n]]
    if len(dates) < 2:
        if dates:
            layout.columns[kind.date] = dates[0]
        adopt_unnamed(grid, kind, layout)
        return
    for panel in layout.panels.values():
        first = min(panel.values(), default=dates[0])
        panel[kind.date] = max((column for column in dates if column < first), default=dates[0])


def _one_column_each(grid: Grid, layout: Layout, name: str) -> dict[str, dict[str, int]]:
    used = layout.used
    columns = dict[str, list[int]]()
    for column in grid.keys:
        header = grid.headers[column]
        if header and column not in used and not header.startswith("Unnamed: "):
            columns.setdefault(header, []).append(column)
    return {header: {name: only_one(grid, found)} for header, found in columns.items()}


def _refuse_adjusted(grid: Grid, headers: Iterable[str]) -> None:
    for header in headers:
        if header_key(header) in ADJUSTED:
            raise InputError(
                f"{grid.name}: has only adjusted closes, with which dividends would count twice. "
                f'Use closes as traded, or insist with --column "close={header}".'
            )
