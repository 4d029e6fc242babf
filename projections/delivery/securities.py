"""What a fund is told of each security: its name and identifiers, and its coming actions."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.days import END, Day
from domain.index import Hidden
from domain.kinds import CORPORATE_ACTIONS, DIVIDENDS, SECURITIES
from projections.journal import Journal
from projections.replay.descriptions import Description, described_in, successions_in
from projections.views import course_on

IDENTITY = {
    "name": ("name", "security_name", "company_name"),
    "isin": ("isin", "isin_code"),
    "sedol": ("sedol", "sedol_code"),
}
"""The columns that every table of securities has, each with the attributes that may fill it."""

_ACTIONS = (
    *("ex_date", "security", "type", "other", "held", "new", "offered", "price"),
    *("amount", "currency"),
)


class SecurityMaster:
    """Each security's attributes on any day, under whichever identifier it has by then."""

    def __init__(self, journal: Journal) -> None:
        self._roster = pd.Index(journal.roster)
        self._facts = journal.facts(SECURITIES)
        self.attributes: set[str] = set(pd.unique(self._facts["attribute"]).tolist())
        successions = successions_in(journal.facts(CORPORATE_ACTIONS)) if self.attributes else []
        # A fund must not book a company that is spun off under its parent's name or ISIN.
        self._successions = [each for each in successions if each.how != "spins off"]

    def describe(self, securities: "pd.Series[str]", days: Array, column: str) -> Array:
        """One attribute of some securities, each on its own day."""
        values = np.full(len(securities), None, dtype=object)
        names = [name for name in IDENTITY.get(column, [column]) if name in self.attributes]
        places = self._roster.get_indexer(pd.Index(securities)) if names else values
        for name in names:
            described = described_in(self._facts, name)
            description = Description(len(self._roster), described, self._successions)
            lacking = pd.isna(values)
            for day in np.unique(days).tolist():
                rows = lacking & (days == day)
                values[rows] = description.on(day)[places[rows]]
        return values


def coming_actions(journal: Journal, held: Mapping[str, Iterable[str]], day: Day) -> pd.DataFrame:
    """The actions and dividends after a day of the securities that each index holds or will."""
    alike: dict[Hidden, list[str]] = defaultdict(list)
    for code in held:
        alike[course_on(journal, journal.family.indices[code], END).hidden_on(END)].append(code)
    tables = []
    for hidden, codes in alike.items():
        actions = _actions_after(journal, day, hidden)
        renames = actions.loc[actions["type"] == "rename", ["security", "other"]].to_numpy()
        rows_of = _rows_by_security(actions)
        picked = []
        for code in codes:
            names = _with_new_identifiers(held[code], renames.tolist())
            picked.append(sorted({row for name in names for row in rows_of.get(name, ())}))
        owners = np.repeat(np.array(codes, dtype=object), [len(rows) for rows in picked])
        tables.append(actions.iloc[[row for rows in picked for row in rows]].assign(index=owners))
    return pd.concat(tables, ignore_index=True)


def _actions_after(journal: Journal, day: Day, hidden: Hidden) -> pd.DataFrame:
    actions = journal.facts(CORPORATE_ACTIONS, day + 1, END, hidden).frame(journal.roster)
    dividends = journal.facts(DIVIDENDS, day + 1, END, hidden).frame(journal.roster)
    dividends["type"] = [f"{each} dividend" for each in dividends["type"]]
    table = pd.concat([actions, dividends]).reindex(columns=_ACTIONS)
    return table.sort_values(["ex_date", "security", "type", "other"])


def _rows_by_security(actions: pd.DataFrame) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for column in ("security", "other"):
        for row, name in enumerate(actions[column].tolist()):
            rows[name].append(row)
    return rows


def _with_new_identifiers(securities: Iterable[str], renames: Sequence[list[str]]) -> set[str]:
    names = set(securities)
    for old, new in renames:
        if old in names:
            names.add(new)
    return names
