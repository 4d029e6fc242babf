"""Decides which column holds which field."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from domain.errors import InputError
from domain.kinds import DIVIDENDS, FX, PRICES, REBALANCES, SECURITIES, Kind, attribute_name
from ledger.readers.grid import Grid
from ledger.readers.layout import (
    SIZES,
    Layout,
    adopt_unnamed,
    columns_of,
    field_named,
    find_column,
    names_of,
    only_one,
    readable_columns,
)
from ledger.readers.names import (
    KNOWN,
    NAMES,
    folded,
    header_key,
    marked_currency,
)
from ledger.readers.table import ReadOptions
from ledger.readers.wide import lay_out_fixings, lay_out_prices, stacked_layout
from ledger.readers.words import flag_in

# Beside one of these, a plain `currency` is likely to be the security's.
_OWN_CURRENCIES = {
    "dividends": ("dividendcurrency", "divcurrency", "dividendccy", "amountcurrency"),
    "actions": ("pricecurrency", "priceccy"),
}


def map_fields(
    grid: Grid, names: Mapping[str, Sequence[str]], options: ReadOptions, any_field: bool = False
) -> Layout:
    """What the user says comes first. Then each field takes its best name among the headers."""
    layout = Layout()
    for name, value in options.set.items():
        layout.constants[field_named(grid, name, names, "--set", any_field)] = value
    for name, header in options.column.items():
        named = field_named(grid, name, names, "--column", any_field)
        layout.columns[named] = find_column(grid, header, "--column")
        layout.named.add(named)
    free: dict[str, list[int]] = {}
    used = layout.used
    for column in grid.keys:
        if column not in used and not (grid.owners and grid.owners[column]):
            free.setdefault(grid.keys[column], []).append(column)
    for name, keys in names.items():
        if name not in layout and (key := next((k for k in keys if k in free), None)):
            layout.columns[name] = only_one(grid, free.pop(key))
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
        return stacked_layout(grid, kind, options)
    layout = map_fields(grid, names, options, kind is SECURITIES)
    adopt_unnamed(grid, kind, layout)
    if kind is PRICES:
        lay_out_prices(grid, layout)
    elif kind is FX:
        lay_out_fixings(grid, layout)
    elif kind is SECURITIES:
        _add_attributes(grid, layout)
    elif kind is DIVIDENDS and "amount" in layout.columns:
        currency = marked_currency(grid.headers[layout.columns["amount"]])
        if currency and "currency" not in layout:
            layout.constants["currency"] = currency
    _drop_idle_qualifiers(grid, kind, layout)
    if kind is not SECURITIES and not layout.panels:
        absent = [name for name in columns_of(kind) if name in names and name not in layout]
        _refuse_misspelling(grid, layout, absent)
    return layout


def _wanted(grid: Grid, kind: Kind, options: ReadOptions) -> dict[str, tuple[str, ...]]:
    """The fields to look for, and their names. Where only one of several is read, the user's."""
    names = {name: names_of(name) for name in readable_columns(kind)}
    said = {header_key(name) for name in (*options.set, *options.column)}
    if kind is SECURITIES:
        names["date"] = ("date", "effectivedate", "asofdate", "asof")
    if kind.name in _OWN_CURRENCIES:
        names["currency"] = (*_OWN_CURRENCIES[kind.name], *names["currency"])
    if "after_close" in names:
        given = (said & {"afterclose", *NAMES[kind.date]}) or set(grid.keys.values())
        after_close = "afterclose" in given and "effectivedate" not in given
        del names[kind.date if after_close else "after_close"]
    unsaid = [name for name in SIZES if not said.intersection(NAMES[name])]
    if kind is REBALANCES and len(unsaid) < len(SIZES):
        return {name: keys for name, keys in names.items() if name not in unsaid}
    return names


def _drop_idle_qualifiers(grid: Grid, kind: Kind, layout: Layout) -> None:
    """A currency needs an amount beside it, and `Open` may hold hours and not true or false."""
    if kind.name in ("actions", "changes") and "price" not in layout:
        layout.columns.pop("currency", None)
        layout.constants.pop("currency", None)
        layout.overruled.pop("currency", None)
    if (column := layout.columns.get("open")) is not None and "open" not in layout.named:
        texts = filter(None, grid.columns[column].distinct[1])
        if "closed" in layout or None in map(flag_in, texts):
            del layout.columns["open"]


def _add_attributes(grid: Grid, layout: Layout) -> None:
    used = layout.used
    columns = dict[str, list[int]]()
    for column in grid.keys:
        header = grid.headers[column]
        if column not in used and attribute_name(header) and not header.startswith("Unnamed: "):
            columns.setdefault(attribute_name(header), []).append(column)
    for name in ("currency", "country"):
        others = [each for each in columns if folded(each) in NAMES[name]]
        if others and name not in columns:
            columns[name] = columns.pop(others[0])
    layout.overruled |= {n: found[0] for n, found in columns.items() if n in layout.constants}
    layout.columns |= {n: only_one(grid, found) for n, found in columns.items() if n not in layout}


def _refuse_misspelling(grid: Grid, layout: Layout, absent: list[str]) -> None:
    """Were `free_flaot` passed over like any unknown column, every float would count as 1."""
    wanted = {folded(name): name for name in absent if len(name) > 4}
    used = layout.used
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
