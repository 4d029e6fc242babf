"""Decides which column holds which field."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from domain.errors import InputError
from domain.kinds import DIVIDENDS, FX, PRICES, REBALANCES, SECURITIES, Column, Kind, attribute_name
from ledger.readers.dates import is_date
from ledger.readers.grid import Grid, listed
from ledger.readers.names import (
    ADJUSTED,
    BAR,
    FURTHER_NAMES,
    KNOWN,
    NAMES,
    folded,
    header_key,
    marked_currency,
)
from ledger.readers.pairs import names_a_pair
from ledger.readers.table import ReadOptions
from ledger.readers.words import flag_in

SIZES = ("weight", "index_shares", "factor")
"""The ways in which a rebalance may size a member."""

MONEY = {
    "prices": "close",
    "fx": "rate",
    "dividends": "amount",
    "actions": "price",
    "changes": "price",
}
"""The field of each kind that is an amount of money."""

# Columns that say how to take the others, and are not stored themselves.
_QUALIFIERS = {
    "prices": (Column("currency", "currency"),),
    "changes": (Column("currency", "currency"),),
    "fx": (Column("nominal", "number"), Column("pair", "text")),
    "holidays": (Column("open", "flag"),),
}
_RATES_OF_ONE_PAIR = (*NAMES["close"], "value", "obsvalue")


@dataclass
class Layout:
    columns: dict[str, int] = field(default_factory=dict)
    """The column that each field is read from."""
    constants: dict[str, str] = field(default_factory=dict)
    panels: dict[str, dict[str, int]] = field(default_factory=dict)
    """In a wide table, the columns of each security or currency."""
    named: set[str] = field(default_factory=set)
    """The fields whose column the user named."""
    overruled: dict[str, int] = field(default_factory=dict)
    """The column that each field would be read from, had the user not set it."""

    def __contains__(self, name: str) -> bool:
        return name in self.columns or name in self.constants

    @property
    def used(self) -> set[int]:
        return {c for part in (self.columns, *self.panels.values()) for c in part.values()}

    @property
    def has_dates_of_its_own(self) -> bool:
        return any("date" in panel for panel in self.panels.values())

    def unread(self, grid: Grid) -> list[int]:
        """The columns that have a header or a cell, and are neither read nor ignored."""
        used = self.used
        spare = (column for column in grid.keys if column not in used)
        return [n for n in spare if grid.headers[n] or not grid.columns[n].equal("").all()]

    def columns_for(self, name: str) -> list[int | None]:
        """The column of a field in each panel, or in the table if it is not wide."""
        parts = (
            self.panels.values()
            if name not in self.columns
            else [self.columns] * max(len(self.panels), 1)
        )
        return [part.get(name) for part in parts] or [None]


def columns_of(kind: Kind) -> dict[str, Column]:
    """The columns that a file of this kind may have, less the attributes of securities."""
    columns = [Column(kind.date, "date", key=True, required=kind is not SECURITIES)]
    if kind.date == "effective_date":
        columns.append(Column("after_close", "date", key=True, required=True))
    columns += kind.columns[:1] if kind is SECURITIES else kind.columns
    return {column.name: column for column in (*columns, Column("retract", "flag"))}


def readable_columns(kind: Kind) -> dict[str, Column]:
    return columns_of(kind) | {column.name: column for column in _QUALIFIERS.get(kind.name, ())}


def columns_called(grid: Grid, header: str) -> list[int]:
    labels = list(map(grid.label, range(len(grid.headers))))
    for same in (str.strip, folded, header_key):
        wanted = same(header)
        if found := [n for n, text in enumerate(labels) if wanted and same(text) == wanted]:
            return found
    return []


def find_column(grid: Grid, header: str, option: str) -> int:
    if found := columns_called(grid, header):
        return _only(grid, found)
    raise InputError(
        f"{grid.name}: {option} names the column {header!r}, which is not there. "
        f"Choose from {listed(grid.headers)}."
    )


def map_fields(
    grid: Grid, names: Mapping[str, Sequence[str]], options: ReadOptions, any_field: bool = False
) -> Layout:
    """What the user says comes first. Then each field takes its best name among the headers."""
    layout = Layout()
    for name, value in options.set.items():
        layout.constants[_field(grid, name, names, "--set", any_field)] = value
    for name, header in options.column.items():
        named = _field(grid, name, names, "--column", any_field)
        layout.columns[named] = find_column(grid, header, "--column")
        layout.named.add(named)
    free: dict[str, list[int]] = {}
    used = layout.used
    for column, header in grid.keys.items():
        if column not in used and not (grid.owners and grid.owners[column]):
            free.setdefault(header, []).append(column)
    for name, keys in names.items():
        if name not in layout and (key := next((k for k in keys if k in free), None)):
            layout.columns[name] = _only(grid, free.pop(key))
    for name in layout.constants:
        keys = names.get(name, [header_key(name)])
        if name in layout.columns:
            layout.overruled[name] = layout.columns[name]
        elif key := next((k for k in keys if k in free), None):
            layout.overruled[name] = free[key][0]
    return layout


def find_layout(grid: Grid, kind: Kind, options: ReadOptions) -> Layout:
    names = _wanted(grid, kind, options)
    if grid.owners:
        return _stacked(grid, kind, options)
    layout = map_fields(grid, names, options, kind is SECURITIES)
    _adopt_unnamed(grid, kind, layout)
    if kind is PRICES:
        _lay_out_prices(grid, layout)
    elif kind is FX:
        _lay_out_fixings(grid, layout)
    elif kind is SECURITIES:
        _add_attributes(grid, layout)
    elif kind is DIVIDENDS and "amount" in layout.columns:
        currency = marked_currency(grid.headers[layout.columns["amount"]])
        if currency and "currency" not in layout:
            layout.constants["currency"] = currency
    _drop_idle_qualifiers(grid, kind, layout)
    if kind is not SECURITIES and not layout.panels:
        _refuse_misspelling(
            grid, layout, [n for n in columns_of(kind) if n in names and n not in layout]
        )
    return layout


def _wanted(grid: Grid, kind: Kind, options: ReadOptions) -> dict[str, tuple[str, ...]]:
    """The fields to look for, and their names. Where only one of several is read, the user's."""
    names = {name: _names_of(name) for name in readable_columns(kind)}
    said = {header_key(name) for name in (*options.set, *options.column)}
    if kind is SECURITIES:
        names["date"] = ("date", "effectivedate", "asofdate", "asof")
    if "after_close" in names:
        given = (said & {"afterclose", *NAMES[kind.date]}) or set(grid.keys.values())
        after_close = "afterclose" in given and "effectivedate" not in given
        del names[kind.date if after_close else "after_close"]
    unsaid = [name for name in SIZES if not said.intersection(NAMES[name])]
    if kind is REBALANCES and len(unsaid) < len(SIZES):
        return {name: keys for name, keys in names.items() if name not in unsaid}
    return names


def _names_of(name: str) -> tuple[str, ...]:
    return NAMES.get(name, ()) + FURTHER_NAMES.get(name, ())


def _drop_idle_qualifiers(grid: Grid, kind: Kind, layout: Layout) -> None:
    """A currency needs an amount beside it, and `Open` may hold hours and not true or false."""
    if kind.name in ("actions", "changes") and "price" not in layout:
        layout.columns.pop("currency", None)
    if (column := layout.columns.get("open")) is not None and "open" not in layout.named:
        texts = filter(None, grid.columns[column].distinct[1])
        if "closed" in layout or None in map(flag_in, texts):
            del layout.columns["open"]


def _field(
    grid: Grid, name: str, names: Mapping[str, Sequence[str]], option: str, any_field: bool
) -> str:
    for known, keys in names.items():
        if header_key(name) in keys and not (any_field and name.casefold() == "isin"):
            return known
    if any_field and attribute_name(name):
        return attribute_name(name)
    raise InputError(
        f"{grid.name}: {option} names the field {name!r}, which this kind of table does not "
        f"have. Choose from {', '.join(names)}."
    )


def _only(grid: Grid, columns: list[int]) -> int:
    if len(columns) > 1:
        raise InputError(
            f"{grid.name}: columns {columns[0] + 1} and {columns[1] + 1} are both called "
            f"{grid.headers[columns[0]]!r}. Rename or remove one."
        )
    return columns[0]


def _adopt_unnamed(grid: Grid, kind: Kind, layout: Layout) -> None:
    """pandas leaves the header of an index empty."""
    for column in range(3):
        if grid.keys.get(column) not in ("", "unnamed0", "index") or not len(grid):
            continue
        first = grid.columns[column][0]
        if is_date(first):
            if kind.date not in layout and "after_close" not in layout:
                layout.columns[kind.date] = column
        elif first and not first.isdigit() and "security" in kind.by_name.keys() - layout.columns:
            layout.columns["security"] = column


def _lay_out_prices(grid: Grid, layout: Layout) -> None:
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
    layout.columns = {name: column for name, column in layout.columns.items() if name == "date"}
    layout.panels = _one_column_each(grid, layout, "close")


def _lay_out_fixings(grid: Grid, layout: Layout) -> None:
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


def _refuse_adjusted(grid: Grid, headers: Iterable[str]) -> None:
    for header in headers:
        if header_key(header) in ADJUSTED:
            raise InputError(
                f"{grid.name}: has only adjusted closes, with which dividends would count twice. "
                f'Use closes as traded, or insist with --column "close={header}".'
            )


def _one_column_each(grid: Grid, layout: Layout, name: str) -> dict[str, dict[str, int]]:
    used, columns = layout.used, dict[str, list[int]]()
    for column in grid.keys:
        header = grid.headers[column]
        if header and column not in used and not header.startswith("Unnamed: "):
            columns.setdefault(header, []).append(column)
    return {header: {name: _only(grid, found)} for header, found in columns.items()}


def _stacked(grid: Grid, kind: Kind, options: ReadOptions) -> Layout:
    """A row of securities over a row of fields."""
    names = {name: _names_of(name) for name in kind.values}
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
            name: _only(grid, found[0]) for name, found in best.items() if found
        }
        if kind is PRICES and "close" not in layout.panels[owner]:
            _refuse_adjusted(grid, (grid.headers[found[0]] for found in columns.values()))
    _date_panels(grid, kind, layout)
    for name, value in options.set.items():
        known = _field(
            grid, name, {n: _names_of(n) for n in readable_columns(kind)}, "--set", False
        )
        if known != "security":
            layout.constants[known] = value
        elif len(owned) == 1:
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
        layout.columns |= dict.fromkeys([kind.date], *dates) if dates else {}
        _adopt_unnamed(grid, kind, layout)
        return
    for panel in layout.panels.values():
        first = min(panel.values(), default=dates[0])
        panel[kind.date] = max((column for column in dates if column < first), default=dates[0])


def _add_attributes(grid: Grid, layout: Layout) -> None:
    used, columns = layout.used, dict[str, list[int]]()
    for column in grid.keys:
        header = grid.headers[column]
        if column not in used and attribute_name(header) and not header.startswith("Unnamed: "):
            columns.setdefault(attribute_name(header), []).append(column)
    for name in ("currency", "country"):
        others = [each for each in columns if folded(each) in NAMES[name]]
        if others and name not in columns:
            columns[name] = columns.pop(others[0])
    layout.overruled |= {n: found[0] for n, found in columns.items() if n in layout.constants}
    layout.columns |= {n: _only(grid, found) for n, found in columns.items() if n not in layout}


def _refuse_misspelling(grid: Grid, layout: Layout, absent: list[str]) -> None:
    """Were `free_flaot` passed over like any unknown column, every float would count as 1."""
    wanted, used = {folded(name): name for name in absent if len(name) > 4}, layout.used
    for column, key in grid.keys.items():
        if column in used or key in KNOWN:
            continue
        header = grid.headers[column]
        for match in get_close_matches(key, wanted, 1, 0.82):
            raise InputError(
                f"{grid.name}: the column {header!r} looks like {wanted[match]}. Rename it, "
                f'read it as that with --column "{wanted[match]}={header}", or give '
                f'--ignore "{header}".'
            )
