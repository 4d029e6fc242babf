"""The corrected attributes that would change a member's currency or tax rate on a replayed day."""

from collections.abc import Iterator
from copy import copy

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.days import END
from domain.kinds import SECURITIES
from ledger.commands.correct.submission import Submission
from projections.facts import RETRACT, Facts
from projections.replay.group import Group
from projections.replay.market import Market

_OF_TAX = ("country", "incorporation", "reit")
_KEY = ["security", "attribute"]


def attribute_rows(submission: Submission) -> pd.DataFrame:
    """Each new value that a calculation may read, in force from its `day` and `until` the next."""
    news = submission.news.get(SECURITIES.name)
    if news is None:
        return pd.DataFrame()
    rows = news.rows
    errors = submission.rows.loc[submission.rows["table"] == SECURITIES.name, "error"]
    cells = {name: rows[name] for name in ("day", *_KEY, "value")}
    table = pd.DataFrame({"error": errors.to_numpy(), **cells})
    table = table[table["attribute"].isin(["currency", *_OF_TAX]) & ~rows[RETRACT]]
    facts = submission.told.journal.facts(SECURITIES)
    recorded = pd.DataFrame({"until": facts.day, **{name: facts[name] for name in _KEY}})
    later = table.merge(recorded.astype({"attribute": table["attribute"].dtype}), on=_KEY)
    until = later[later["until"] > later["day"]].groupby("error")["until"].min()
    return table.assign(until=until.reindex(table["error"], fill_value=END).to_numpy())


def in_force(rows: pd.DataFrame, group: Group) -> pd.DataFrame:
    return rows[(rows["day"] <= group.day) & (group.day < rows["until"])]


def other_currencies(group: Group, rows: pd.DataFrame) -> pd.DataFrame:
    market = group.market
    rows = rows[rows["attribute"] == "currency"]
    quoted = np.array(market.currencies, dtype=object)[market.currency[rows["security"].to_numpy()]]
    differs: Array = rows["value"].to_numpy() != quoted
    return rows[differs]


def other_tax_rates(group: Group, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Of the securities that pay a dividend on the day. Each row is taken alone."""
    payers = [each.security for each in (group.today.regulars, group.today.specials) if each]
    if not payers:
        return
    rows = rows[rows["attribute"].isin(_OF_TAX) & rows["security"].isin(np.concatenate(payers))]
    for _, theirs in rows.groupby(["attribute", "day"]):
        security = theirs["security"].to_numpy()
        change = _with(group.market, theirs).tax[security] - group.market.tax[security]
        differs: Array = np.abs(change) > 0
        yield theirs[differs]


def _with(market: Market, rows: pd.DataFrame) -> Market:
    """A market that has some other tax attributes, and shares the rest with this one."""
    other = copy(market)
    for name in _OF_TAX:
        setattr(other, name, getattr(market, name).copy())
    columns = {name: rows[name].to_numpy() for name in (*_KEY, "value")}
    facts = Facts(SECURITIES, [], np.array([len(rows)]), columns)
    other.take_attributes(facts, np.arange(len(rows)), redenominates=False)
    return other
