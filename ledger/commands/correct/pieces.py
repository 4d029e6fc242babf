"""Pieces of a correction, which are written under a label and can then be hidden from a replay."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from domain import kinds
from domain.columns import Array
from domain.days import END, Day
from domain.index import Index
from domain.policies import ERRORS
from ledger.commands.correct.errors import errors_in, keeps_its_close, was_in_force
from ledger.recording.news import News
from projections.facts import RETRACT
from projections.journal import Journal

_MOST_PIECES = 16
"""Each piece costs a replay. Beyond this many, rows are tried by date, and then by age."""

_NEAR_DAYS = 16

_OUTWEIGHS = ("action", "member", *ERRORS)
"""A unit with several kinds of error counts as the first of them here."""


@dataclass
class Piece:
    error: str
    since: Day
    """The date of its earliest row."""
    rows: dict[str, Array] = field(default_factory=dict)
    """Places in the news, by kind. The piece that corrects a definition has none."""

    @classmethod
    def joined(cls, pieces: Sequence["Piece"]) -> "Piece":
        rows = defaultdict(list)
        for piece in pieces:
            for kind, places in piece.rows.items():
                rows[kind].append(places)
        joined = {kind: np.sort(np.concatenate(places)) for kind, places in rows.items()}
        return cls(pieces[0].error, min(piece.since for piece in pieces), joined)

    def __len__(self) -> int:
        return sum(map(len, self.rows.values())) or 1


def pieces_of(
    journal: Journal, index: Index, found: Iterable[News], discovered: Day, dividing: Sequence[Day]
) -> list[Piece]:
    """As finely as is affordable, in the order that facts come to be needed.

    No piece spans one of the `dividing` dates, which are in order.
    """
    table = pd.concat([_described(journal, index, news) for news in found], ignore_index=True)
    published = max(journal.family.source.published.values(), default=-END)
    # What is dated after every published day cannot have changed one.
    table.loc[table["since"] > published, ["error", "unit", "since"]] = ("", 0, END)
    plain = ["order", "kind", "error"]
    if table.groupby([*plain, "unit"]).ngroups <= _MOST_PIECES:
        return list(_grouped(table, [*plain, "unit"]))
    held = np.isin(table["security"], _ever_members(journal)) | (table["security"] < 0)
    table["date"] = table["since"].where(held, END)
    if table.groupby([*plain, "date"]).ngroups > _MOST_PIECES:
        stretch = np.searchsorted(dividing, table["date"], "right") - END
        table["date"] = table["date"].where(table["date"] > discovered - _NEAR_DAYS, stretch)
    return list(_grouped(table, [*plain, "date"]))


def _grouped(table: pd.DataFrame, keys: Sequence[Hashable]) -> Iterator[Piece]:
    for _, rows in table.groupby(list(keys)):
        places = {rows["kind"].iloc[0]: rows["row"].to_numpy()}
        yield Piece(rows["error"].iloc[0], int(rows["since"].min()), places)


def _described(journal: Journal, index: Index, news: News) -> pd.DataFrame:
    """Rows with one `unit` belong together, whatever else happens."""
    rows, kind = news.rows, news.rows.kind
    places = np.arange(len(rows))
    by_security = kind.market and "security" in kind.by_name
    table = pd.DataFrame(
        {
            "order": list(kinds.KINDS).index(kind.name),
            "kind": kind.name,
            "row": places,
            "error": errors_in(journal, index, news),
            "since": rows["day"].astype(np.int64),
            "security": rows["security"] if by_security else -1,
            # A day's changes, like a rebalance, make sense only together.
            "unit": places if kind.market else rows["day"],
        }
    )
    if kind in (kinds.DIVIDENDS, kinds.CORPORATE_ACTIONS):
        table["unit"] = _with_moves_linked(news)
    table.loc[keeps_its_close(news), "since"] = END
    units = table.groupby("unit")
    if units.ngroups < len(table):
        table["since"] = units["since"].transform("min")
        rank = table["error"].map(_OUTWEIGHS.index).groupby(table["unit"]).transform("min")
        table["error"] = np.array(_OUTWEIGHS)[rank]
    return table


def _with_moves_linked(news: News) -> Array:
    """A retraction and the security's nearest new key are one fact, with a wrong date or type."""
    rows, units = news.rows, np.arange(len(news.rows))
    added = np.flatnonzero(~was_in_force(news))
    for row in np.flatnonzero(rows[RETRACT]):
        if len(theirs := added[rows["security"][added] == rows["security"][row]]):
            units[row] = theirs[np.abs(rows["day"][theirs] - rows["day"][row]).argmin()]
    return units


def _ever_members(journal: Journal) -> Array:
    """Every security that an index of the family may have held."""
    indices = list(journal.family.indices.values())
    named = [
        journal.facts(kind, indices=indices)["security"]
        for kind in (kinds.REBALANCES, kinds.CHANGES)
    ]
    return np.unique(np.concatenate([*named, journal.facts(kinds.CORPORATE_ACTIONS)["other"]]))
