"""The kinds of fact, and the columns of each."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from domain.actions import ACTIONS
from domain.columns import Columns
from domain.currencies import format_of_currency

Holds = Literal["date", "security", "number", "flag", "currency", "country", "word", "text"]


@dataclass(frozen=True)
class Column:
    name: str
    holds: Holds
    key: bool = False
    required: bool = False
    """A table must have this column."""
    words: tuple[str, ...] = ()
    default: str | None = None
    kept: bool = False
    """A table that lacks this column leaves the superseded fact's value in place."""
    format: int = 1
    """The format that brought the column."""


@dataclass(frozen=True)
class Kind:
    name: str
    date: str
    """The name of the column that dates a fact. It is part of every key."""
    columns: tuple[Column, ...]
    market: bool = True
    """Market facts are shared by every index on a source."""
    whole: bool = False
    """The rows of one date are one fact, and supersede that date's earlier rows together."""

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.key)

    @cached_property
    def values(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if not column.key)


def _key(name: str, holds: Holds) -> Column:
    return Column(name, holds, key=True, required=True)


def _numbers(*names: str, kept: bool = False) -> tuple[Column, ...]:
    return tuple(Column(name, "number", kept=kept) for name in names)


_SECURITY = _key("security", "security")

SECURITIES = Kind(
    "securities",
    "date",
    # A file has a column for each attribute. Each filled cell is a fact of its own.
    (_SECURITY, _key("attribute", "text"), Column("value", "text")),
)
PRICES = Kind(
    "prices",
    "date",
    (_SECURITY, Column("close", "number", required=True), *_numbers("volume", "vwap", kept=True)),
)
FX = Kind(
    "fx",
    "date",
    (_key("base", "currency"), _key("quote", "currency"), Column("rate", "number", required=True)),
)
SHARES = Kind(
    "shares",
    "date",
    (
        _SECURITY,
        Column("shares", "number", required=True),
        *_numbers("free_float", "foreign_limit", kept=True),
    ),
)
DIVIDENDS = Kind(
    "dividends",
    "ex_date",
    (
        _SECURITY,
        Column("type", "word", key=True, words=("regular", "special"), default="regular"),
        Column("amount", "number", required=True),
        Column("currency", "currency"),
    ),
)
CORPORATE_ACTIONS = Kind(
    "actions",
    "ex_date",
    (
        _SECURITY,
        Column("type", "word", key=True, required=True, words=tuple(ACTIONS)),
        Column("other", "security", key=True),
        *_numbers("held", "new", "offered", "price"),
        # The currency of `price`, if it is not the security's own.
        Column("currency", "currency", format=2),
    ),
)
TAXES = Kind(
    "taxes",
    "date",
    (_key("country", "country"), Column("rate", "number", required=True), *_numbers("reit_rate")),
)
REBALANCES = Kind(
    "rebalances",
    "effective_date",
    (
        _SECURITY,
        *_numbers("weight", "index_shares", "factor"),
        Column("priced_on", "date"),
        # The day that `index_shares` were counted on. Actions since then scale them.
        Column("shares_on", "date"),
        # The free float that the member counts with until one is recorded.
        Column("assumed_float", "number"),
    ),
    market=False,
    whole=True,
)
CHANGES = Kind(
    "changes",
    "effective_date",
    (
        _SECURITY,
        Column("change", "word", required=True, words=("add", "set", "remove")),
        Column("replaces", "security"),
        *_numbers("index_shares", "price"),
    ),
    market=False,
)
HOLIDAYS = Kind(
    "holidays",
    "date",
    (Column("closed", "flag", default="true"), Column("reason", "text")),
    market=False,
)

LEVELS = Kind("levels", "date", (Column("level", "number", required=True),), market=False)
"""Another administrator's levels. They are adopted and never recorded, so `KINDS` lacks them."""

KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        SECURITIES,
        PRICES,
        FX,
        SHARES,
        DIVIDENDS,
        CORPORATE_ACTIONS,
        TAXES,
        REBALANCES,
        CHANGES,
        HOLIDAYS,
    )
}


def format_of_facts(kind: str, columns: Columns) -> int:
    """The oldest format that can hold some facts: it has their columns and their currencies."""
    known = [column for column in KINDS[kind].columns if column.name in columns]
    codes = [columns[column.name] for column in known if column.holds == "currency"]
    if kind == SECURITIES.name and "value" in columns:
        codes.append(columns["value"][columns["attribute"] == "currency"])
    formats = [column.format for column in known]
    formats += [format_of_currency(code) for values in codes for code in set(values.tolist())]
    return max(formats, default=1)


def attribute_name(header: str) -> str:
    """Lower-case snake case: `GICS Sector` is gics_sector and `totalEsg` is total_esg."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", header))
    return "_".join(re.findall(r"[^\W_]+", spaced.casefold()))
