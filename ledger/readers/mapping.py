"""Decides which column holds which field."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from domain.errors import InputError
from domain.kinds import DIVIDENDS, FX, PRICES, REBALANCES, SECURITIES, Column, Kind, attribute_name
from ledger.readers.dates import is_date
from ledger.readers.grid import Grid
from ledger.readers.kind import listed
from ledger.readers.names import ADJUSTED, BAR, KNOWN, NAMES, folded, header_key, marked_currency
from ledger.readers.table import ReadOptions

SIZES = ("weight", "index_shares", "factor")
"""The ways in which a rebalance may size a member."""


@dataclass
class Layout:
    columns: dict[str, int] = field(default_factory=dict)
    """The column that each field is read from."""
    constants: dict[str, str] = field(default_factory=dict)
    panels: dict[str, dict[str, int]] = field(default_factory=dict)
    """In a wide table, the columns of each security or currency."""

    def __contains__(self, name: str) -> bool:
        return name in self.columns or name in self.constants

    @property
    def used(self) -> set[int]:
        return {c for part in (self.columns, *self.panels.values()) for c in part.values()}


def columns_of(kind: Kind) -> dict[str, Column]:
    """The columns that a file of this kind may have, less the attributes of securities."""
    columns = [Column(kind.date, "date", key=True, required=kind is not SECURITIES)]
    if kind.date == "effective_date":
        columns.append(Column("after_close", "date", key=True, required=True))
    columns += kind.columns[:1] if kind is SECURITIES else kind.columns
    return {column.name: column for column in (*columns, Column("retract", "flag"))}


def find_column(grid: Grid, header: str, option: str) -> int:
    for same in (str.strip, folded, header_key):
        found = [n for n, text in enumerate(grid.headers) if text and same(text) == same(header)]
        if found:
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
    free: dict[str, list[int]] = {}
    for column in sorted(set(range(len(grid.headers))) - layout.used):
        if not (grid.owners and grid.owners[column]):
            free.setdefault(header_key(grid.headers[column]), []).append(column)
    for name, keys in names.items():
        if name not in layout and (key := next((k for k in keys if k in free), None)):
            layout.columns[name] = _only(grid, free.pop(key))
    return layout


def find_layout(grid: Grid, kind: Kind, options: ReadOptions) -> Layout:
    names = _wanted(grid, kind, options)
    if grid.owners:
        return _stacked(grid, kind, options)
    layout = map_fields(grid, names, options, kind is SECURITIES)
    _adopt_unnamed(grid, kind, layout)
    if kind is PRICES:
        _lay_out_prices(grid, layout, options)
    elif kind is FX and "quote" not in layout and "rate" not in layout:
        layout.panels = _one_column_each(grid, layout, "rate")
    elif kind is SECURITIES:
        _add_attributes(grid, layout)
    elif kind is DIVIDENDS and "amount" in layout.columns:
        currency = marked_currency(grid.headers[layout.columns["amount"]])
        if currency and "currency" not in layout:
            layout.constants["currency"] = currency
    if kind is not SECURITIES and not layout.panels:
        _refuse_misspelling(grid, layout, [name for name in names if name not in layout])
    return layout


def _wanted(grid: Grid, kind: Kind, options: ReadOptions) -> dict[str, tuple[str, ...]]:
    """The fields to look for, and their names. Where only one of several is read, the user's."""
    names = {name: NAMES[name] for name in columns_of(kind)}
    said = {header_key(name) for name in (*options.set, *options.column)}
    if kind is SECURITIES:
        names["date"] = ("date", "effectivedate", "asofdate", "asof")
    if "after_close" in names:
        given = (said & {"afterclose", *NAMES[kind.date]}) or set(map(header_key, grid.headers))
        after_close = "afterclose" in given and "effectivedate" not in given
        del names[kind.date if after_close else "after_close"]
    unsaid = [name for name in SIZES if not said.intersection(NAMES[name])]
    if kind is REBALANCES and len(unsaid) < len(SIZES):
        return {name: keys for name, keys in names.items() if name not in unsaid}
    return names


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
    for column, header in enumerate(grid.headers[:3]):
        if header_key(header) not in ("", "unnamed0", "index") or not len(grid):
            continue
        first = grid.columns[column][0]
        if is_date(first):
            if kind.date not in layout and "after_close" not in layout:
                layout.columns[kind.date] = column
        elif first and not first.isdigit() and "security" in kind.by_name.keys() - layout.columns:
            layout.columns["security"] = column


def _lay_out_prices(grid: Grid, layout: Layout, options: ReadOptions) -> None:
    keys = {header_key(header) for header in grid.headers}
    if "close" not in layout:
        _refuse_adjusted(grid, grid.headers)
    # LOW and OPEN are tickers too, in a table that is mostly other tickers.
    bar = len(keys.intersection(BAR))
    history = "close" in layout or (bar > 2 and len(keys) < 4 * bar) or keys <= KNOWN - {"low"}
    if history or options.column.keys() - {"date"} or "security" in layout.constants:
        return
    # RIC, ID and CODE are tickers too, when their cells are closes.
    if (column := layout.columns.get("security")) is not None:
        header = grid.headers[column]
        if not header.isupper() or len(header) > 4 or len(grid.headers) < 4:
            return
    layout.columns = {name: column for name, column in layout.columns.items() if name == "date"}
    layout.panels = _one_column_each(grid, layout, "close")


def _refuse_adjusted(grid: Grid, headers: Iterable[str]) -> None:
    for header in headers:
        if header_key(header) in ADJUSTED:
            raise InputError(
                f"{grid.name}: has only adjusted closes, with which dividends would count twice. "
                f'Use closes as traded, or insist with --column "close={header}".'
            )


def _one_column_each(grid: Grid, layout: Layout, name: str) -> dict[str, dict[str, int]]:
    used, columns = layout.used, dict[str, list[int]]()
    for column, header in enumerate(grid.headers):
        if header and column not in used and not header.startswith("Unnamed: "):
            columns.setdefault(header, []).append(column)
    return {header: {name: _only(grid, found)} for header, found in columns.items()}


def _stacked(grid: Grid, kind: Kind, options: ReadOptions) -> Layout:
    """A row of securities over a row of fields."""
    names = {name: NAMES[name] for name in kind.values}
    names |= {name: (header_key(text),) for name, text in options.column.items() if name in names}
    layout = map_fields(grid, {kind.date: NAMES[kind.date]}, ReadOptions())
    _adopt_unnamed(grid, kind, layout)
    owned: dict[str, dict[str, int]] = {}
    for column, (owner, header) in enumerate(zip(grid.owners, grid.headers, strict=True)):
        if owner:
            owned.setdefault(owner, {})[header_key(header)] = column
    for owner, columns in owned.items():
        best = {name: [columns[k] for k in keys if k in columns] for name, keys in names.items()}
        layout.panels[owner] = {name: found[0] for name, found in best.items() if found}
        if kind is PRICES and "close" not in layout.panels[owner]:
            _refuse_adjusted(grid, (grid.headers[column] for column in columns.values()))
    if "security" in options.set and len(owned) == 1:
        layout.panels = dict.fromkeys([options.set["security"]], *layout.panels.values())
    return layout


def _add_attributes(grid: Grid, layout: Layout) -> None:
    used, columns = layout.used, dict[str, list[int]]()
    for column, header in enumerate(grid.headers):
        if column not in used and attribute_name(header) and not header.startswith("Unnamed: "):
            columns.setdefault(attribute_name(header), []).append(column)
    for name in ("currency", "country"):
        others = [each for each in columns if folded(each) in NAMES[name]]
        if others and name not in columns:
            columns[name] = columns.pop(others[0])
    layout.columns |= {n: _only(grid, found) for n, found in columns.items() if n not in layout}


def _refuse_misspelling(grid: Grid, layout: Layout, absent: list[str]) -> None:
    """Were `free_flaot` passed over like any unknown column, every float would count as 1."""
    wanted, used = {folded(name): name for name in absent if len(name) > 4}, layout.used
    for column, header in enumerate(grid.headers):
        if column in used or header_key(header) in KNOWN:
            continue
        for match in get_close_matches(header_key(header), wanted, 1, 0.82):
            raise InputError(
                f"{grid.name}: the column {header!r} looks like {wanted[match]}. Rename it, "
                f'or read it as that with --column "{wanted[match]}={header}".'
            )
