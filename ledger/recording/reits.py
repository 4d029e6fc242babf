"""A security whose type is a REIT is one to the tax table too, unless its row says otherwise.

The `reit` attribute is recorded beside a new `security_type`, and never inferred by the replay,
so that types which were recorded without it keep their meaning.
"""

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.construction.vocabulary import spelling
from domain.index import Index
from domain.kinds import SECURITIES
from ledger.recording.news import News, news_in
from ledger.recording.rows import Rows
from projections.facts import RETRACT
from projections.journal import Journal

_TYPE = "security_type"


def with_reits(journal: Journal, index: Index, rows: Rows, news: News) -> News:
    """The news of `rows`, with a `reit` for each that makes a security a REIT or ends that."""
    if rows.kind is not SECURITIES:
        return news
    new = news.rows
    typed = np.flatnonzero((new["attribute"] == _TYPE) & ~new[RETRACT])
    if not len(typed):
        return news
    said = rows.where(rows["attribute"] == "reit")
    given = set(zip(said["security"].tolist(), said["day"].tolist(), strict=True))
    history = _types(journal)
    picked = []
    flags = []
    for row in typed.tolist():
        security = int(new["security"][row])
        day = int(new["day"][row])
        earlier = history.setdefault(security, {})
        since = max((each for each in earlier if each <= day), default=None)
        was_reit = since is not None and earlier[since]
        earlier[day] = _is_reit(new["value"][row])
        if earlier[day] != was_reit and (security, day) not in given:
            picked.append(row)
            flags.append("true" if earlier[day] else "false")
    if not picked:
        return news
    attributes: Array = np.full(len(picked), "reit", dtype=object)
    more = new.with_more(np.array(picked), attribute=attributes, value=np.array(flags, object))
    return news_in(journal, index, more)


def _types(journal: Journal) -> dict[int, dict[int, bool]]:
    """For each security, whether the type that it took on each day is a REIT."""
    facts = journal.facts(SECURITIES)
    history: dict[int, dict[int, bool]] = {}
    if len(facts):
        facts = facts.where(facts["attribute"] == _TYPE)
        for security, day, value in zip(
            facts["security"].tolist(), facts.day.tolist(), facts["value"], strict=True
        ):
            history.setdefault(security, {})[day] = _is_reit(value)
    return history


def _is_reit(security_type: str | None) -> bool:
    return not pd.isna(security_type) and spelling(_TYPE)(security_type) == "reit"
