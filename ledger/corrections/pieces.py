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
from ledger.corrections.errors import errors_in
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
    journal: Journal, index: Index, found: Iterable[News], ages: Sequence[Day]
) -> list[Piece]:
    """As finely as is affordable, in the order that facts come to be needed.

    `ages` are the dates at which an error's age changes class.
    """
    table = pd.concat([_described(journal, index, news) for news in found], ignore_index=True)
    published = max(journal.family.source.published.values(), default=-END)
    # What is dated after every published day cannot have changed one.
    later = table["since"] > published
    for name, value in (("error", ""), ("unit", 0), ("since", END)):
        table.loc[later, name] = value
    plain = ["order", "kind", "error"]
    if table.groupby([*plain, "unit"]).ngroups <= _MOST_PIECES:
        return list(_grouped(table, [*plain, "unit"]))
    table["held"] = np.isin(table["security"], _ever_members(journal)) | (table["security"] < 0)
    table["date"] = table["since"].where(table["held"], END)
    if table.groupby([*plain, "date"]).ngroups > _MOST_PIECES:
        near = table["date"] > max(ages, default=END) - _NEAR_DAYS
        table["date"] = table["date"].where(
            near, np.searchsorted(sorted(ages), table["date"], "right") - END
        )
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
        # A retraction beside a new row is one fact whose date or type was wrong.
        moved = np.intersect1d(rows["security"][rows[RETRACT]], rows["security"][~rows[RETRACT]])
        linked = np.isin(rows["security"], moved)
        table.loc[linked, "unit"] = -1 - rows["security"][linked]
    units = table.groupby("unit")
    if units.ngroups < len(table):
        table["since"] = units["since"].transform("min")
        rank = table["error"].map(_OUTWEIGHS.index).groupby(table["unit"]).transform("min")
        table["error"] = np.array(_OUTWEIGHS)[rank]
    return table


def _ever_members(journal: Journal) -> Array:
    """Every security that an index of the family may have held."""
    indices = list(journal.family.indices.values())
    named = [
        journal.facts(kind, indices=indices)["security"]
        for kind in (kinds.REBALANCES, kinds.CHANGES)
    ]
    return np.unique(np.concatenate([*named, journal.facts(kinds.CORPORATE_ACTIONS)["other"]]))
