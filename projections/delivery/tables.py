"""Gathers the tables of one day, and gives them the columns that they all have."""

from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from functools import partial

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.days import Day, iso
from domain.errors import InputError
from domain.index import Index
from projections.delivery.evenings import evenings_of
from projections.delivery.levels import levels, restatements
from projections.delivery.members import close_and_open, next_open
from projections.delivery.notices import notices_of_the_day
from projections.delivery.pro_forma import pro_forma
from projections.delivery.securities import IDENTITY, SecurityMaster, coming_actions
from projections.journal import Journal
from projections.reading import Reading
from projections.views import as_days


def daily_tables(
    reading: Reading, journal: Journal, indices: Sequence[Index], day: Day, columns: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Each table by the name of its file. `columns` are further attributes of the securities."""
    master = SecurityMaster(journal)
    # Once an index is published, what its users get rests only on sealed checkpoints.
    is_published = any(index.code in journal.family.source.published for index in indices)
    replaying = partial(reading.replay, sealed_only=is_published)
    with replaying(journal) as replay:
        day_levels = levels(reading, replay, indices, day)
        close, opening = close_and_open(replay, indices, day)
    coming = pro_forma(partial(replaying, quiet=True), journal, indices, day)
    actions = coming_actions(journal, _held(indices, [close, opening, coming]), day)
    evenings = evenings_of(journal, indices, day)
    restated = restatements(reading, journal, evenings, day)
    corrections = set(zip(restated["index"], restated["correction"], strict=True))
    notices = notices_of_the_day(reading, journal, evenings, corrections, day)

    date = iso(day)
    following = {index.code: next_open(journal, index, day) for index in indices}
    open_dates = opening["index"].map({code: iso(each or day) for code, each in following.items()})
    opening = opening.assign(date=date, open_date=open_dates)
    # A rename's row has the old identifier, which may mean another company from the ex-date.
    action_days = as_days(actions["ex_date"]) - (actions["type"] == "rename").to_numpy()
    described = partial(_described, master, columns)
    return {
        "levels.csv": day_levels,
        "close.csv": described(close.assign(date=date), np.full(len(close), day)),
        "open.csv": described(opening, as_days(open_dates)),
        "actions.csv": described(actions.assign(date=date), action_days),
        "pro-forma.csv": described(coming.assign(date=date), as_days(coming["effective_date"])),
        "notices.csv": notices.assign(date=date),
        "restatements.csv": restated.assign(file_date=date),
    }


def refuse_unknown_columns(journals: Sequence[Journal], columns: Sequence[str]) -> None:
    """A mistyped attribute would otherwise be an empty column."""
    if not columns:
        return
    known = sorted(set(IDENTITY).union(*(SecurityMaster(each).attributes for each in journals)))
    for name in columns:
        if name not in known:
            (nearest,) = get_close_matches(name, known, n=1, cutoff=0)
            raise InputError(
                f"--columns names {name!r}, but no security has such an attribute. Did you mean "
                f"{nearest}? `log --kind securities --facts` shows what is recorded."
            )


def _held(indices: Sequence[Index], tables: Sequence[pd.DataFrame]) -> dict[str, list[str]]:
    held: dict[str, list[str]] = defaultdict(list, {index.code: [] for index in indices})
    for table in tables:
        for code, securities in table.groupby("index")["security"]:
            held[str(code)] += securities.tolist()
    return held


def _described(
    master: SecurityMaster, columns: Sequence[str], table: pd.DataFrame, days: Array
) -> pd.DataFrame:
    """An attribute that is named like a column of the table gets `security_` before its name."""
    for name in dict.fromkeys([*IDENTITY, *columns]):
        header = f"security_{name}" if name in table else name
        table[header] = master.describe(table["security"], days, name)
    return table
