"""Which column holds which field, and the ways to find a column or a field by its name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from domain.errors import InputError
from domain.kinds import SECURITIES, Column, Kind, attribute_name
from ledger.readers.dates import is_date
from ledger.readers.grid import Grid, listed
from ledger.readers.names import (
    FURTHER_NAMES,
    NAMES,
    folded,
    header_key,
)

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
        if name in self.columns or not self.panels:
            return [self.columns.get(name)] * max(len(self.panels), 1)
        return [panel.get(name) for panel in self.panels.values()]


def columns_of(kind: Kind) -> dict[str, Column]:
    """The columns that a file of this kind may have, less the attributes of securities."""
    columns = [Column(kind.date, "date", key=True, required=kind is not SECURITIES)]
    if kind.date == "effective_date":
        columns.append(Column("after_close", "date", key=True, required=True))
    columns += kind.columns[:1] if kind is SECURITIES else kind.columns
    return {column.name: column for column in (*columns, Column("retract", "flag"))}


def readable_columns(kind: Kind) -> dict[str, Column]:
    return columns_of(kind) | {column.name: column for column in _QUALIFIERS.get(kind.name, ())}


def names_of(name: str) -> tuple[str, ...]:
    return NAMES.get(name, ()) + FURTHER_NAMES.get(name, ())


def columns_called(grid: Grid, header: str) -> list[int]:
    labels = list(map(grid.label, range(len(grid.headers))))
    for same in (str.strip, folded, header_key):
        wanted = same(header)
        if found := [n for n, text in enumerate(labels) if wanted and same(text) == wanted]:
            return found
    return []


def find_column(grid: Grid, header: str, option: str) -> int:
    if found := columns_called(grid, header):
        return only_one(grid, found)
    raise InputError(
        f"{grid.name}: {option} names the column {header!r}, which is not there. "
        f"Choose from {listed(grid.headers)}."
    )


def field_named(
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


def only_one(grid: Grid, columns: list[int]) -> int:
    if len(columns) > 1:
        raise InputError(
            f"{grid.name}: columns {columns[0] + 1} and {columns[1] + 1} are both called "
            f"{grid.headers[columns[0]]!r}. Rename or remove one."
        )
    return columns[0]


def adopt_unnamed(grid: Grid, kind: Kind, layout: Layout) -> None:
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
