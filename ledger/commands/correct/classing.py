"""Which kind of error each corrected row mends, beside the fact that users were told."""

import numpy as np
import pandas as pd

from domain import kinds
from domain.columns import Array
from domain.days import BEGINNING
from domain.index import Index
from ledger.commands.correct.told import Told
from ledger.recording.news import News, date_spans
from projections.facts import RETRACT

_BY_KIND = {
    kinds.PRICES.name: "close or fixing",
    kinds.FX.name: "close or fixing",
    kinds.TAXES.name: "tax",
    kinds.HOLIDAYS.name: "holiday",
}
_BY_ATTRIBUTE = {
    "currency": "quote currency",
    "country": "tax",
    "incorporation": "tax",
    "reit": "tax",
}


def errors_in(told: Told, index: Index, news: News) -> Array:
    """For each row, a key of `domain.policies.ERRORS`."""
    rows = news.rows
    match rows.kind:
        case kinds.SECURITIES:
            named = pd.Series(rows["attribute"]).map(_BY_ATTRIBUTE)
            found = named.fillna("shares or weight").to_numpy()
        case kinds.DIVIDENDS:
            found = np.where(rows["type"] == "special", "action", "dividend")
        case kinds.CORPORATE_ACTIONS:
            found = _of_actions(news)
        case kinds.SHARES:
            found = _of_shares(told, news)
        case kinds.CHANGES:
            found = _of_changes(news)
        case kinds.REBALANCES:
            found = _of_rebalances(told, index, news)
        case _:
            found = np.full(len(rows), _BY_KIND[rows.kind.name])
    return np.array(found, dtype=object)


def was_in_force(news: News) -> Array:
    in_force: Array = ~np.append(news.recorded.retracted, True)[news.replaces]
    return in_force


def _amends(news: News) -> Array:
    """The row changes the terms of a fact, and neither adds nor withdraws one."""
    amends: Array = was_in_force(news) & ~news.rows[RETRACT]
    return amends


def old_cells(news: News, name: str, blank: object) -> Array:
    """A column of the facts in force that the rows replace."""
    values = np.append(news.recorded[name], np.array([blank]))[news.replaces]
    return np.where(was_in_force(news), values, np.array([blank]))


def keeps_its_close(news: News) -> Array:
    """The row changes only a volume or a vwap, which no calculation reads."""
    if news.rows.kind is not kinds.PRICES:
        return np.zeros(len(news.rows), dtype=bool)
    same: Array = _amends(news) & (news.rows["close"] == old_cells(news, "close", np.nan))
    return same


def _has_a_price(news: News) -> Array:
    """The fact that the row brings, or the one that it replaces, states a price."""
    new = np.where(news.rows[RETRACT], np.nan, news.rows["price"])
    stated: Array = ~np.isnan(new) | ~np.isnan(old_cells(news, "price", np.nan))
    return stated


def _of_actions(news: News) -> Array:
    """An exit at a stated price moves the level, so it is an error of price like any action's."""
    types = news.rows["type"]
    missed_or_false = np.isin(types, ["merger", "delisting"]) & ~_amends(news)
    at_the_close = missed_or_false & ~_has_a_price(news)
    return np.select(
        [at_the_close, types == "rename"], ["merger or delisting", "identifier"], "action"
    )


def _of_changes(news: News) -> Array:
    """A leaver's wrong price is a wrong close, and a member's wrong size a wrong weight."""
    new = np.where(news.rows[RETRACT], np.array([None]), news.rows["change"])
    old = old_cells(news, "change", None)
    same = (new == old) & (news.rows["replaces"] == old_cells(news, "replaces", -1))
    only_sets = ~np.isin(new, ["add", "remove"]) & ~np.isin(old, ["add", "remove"])
    leaves_at_a_price = ((new == "remove") | (old == "remove")) & _has_a_price(news)
    conditions = [same & (new == "remove"), same | only_sets, leaves_at_a_price]
    return np.select(conditions, ["close or fixing", "shares or weight", "action"], "member")


def _of_rebalances(told: Told, index: Index, news: News) -> Array:
    """A list is compared with the members that the index had, whatever has been recorded since."""
    rows = news.rows
    calendar = told.journal.calendar(index)
    found = np.full(len(rows), "shares or weight", dtype=object)
    for start, stop in date_spans(rows["day"]):
        day = calendar.on_or_after(int(rows["day"][start]))
        if day > told.source.published_through(index.code):
            continue
        old = news.recorded["security"][news.old_rows(start)]
        new = rows["security"][start:stop]
        if rows[RETRACT][start]:
            new = told.members_before_rebalancing(index, day)
        else:
            old = told.members_on(index, day)
        if np.array_equal(np.sort(old), np.sort(new)):
            continue
        if day < index.base_day or told.decided_by(old, index, day) != told.decided_by(
            new, index, day
        ):
            found[start:stop] = "member"
    return found


def _of_shares(told: Told, news: News) -> Array:
    """A row is about the foreign limit when that is all that it changes."""
    rows = news.rows
    found = np.full(len(rows), "shares or weight", dtype=object)
    old = np.column_stack([old_cells(news, name, np.nan) for name in kinds.SHARES.values])
    new = np.column_stack(
        [np.where(rows[RETRACT], np.nan, rows[name]) for name in kinds.SHARES.values]
    )
    if np.array_equal(old[:, 2], new[:, 2], equal_nan=True):
        return found
    in_force = _in_force_before(told, rows["security"], rows["day"])
    old, new = (
        np.nan_to_num(np.where(np.isnan(side), in_force, side), nan=1.0) for side in (old, new)
    )
    only_limit = (old[:, :2] == new[:, :2]).all(axis=1)
    found[only_limit & (old[:, 2] > new[:, 2])] = "foreign limit too high"
    found[only_limit & (old[:, 2] < new[:, 2])] = "foreign limit too low"
    return found


def _in_force_before(told: Told, securities: Array, days: Array) -> Array:
    """Each security's last count, float and limit before each day."""
    facts = told.facts(kinds.SHARES, BEGINNING, days.max())
    facts = facts.where(np.isin(facts["security"], securities))
    values = list(kinds.SHARES.values)
    history = pd.DataFrame(
        {"day": facts.day, **{name: facts[name] for name in ("security", *values)}}
    )
    history[values] = history.groupby("security")[values].ffill()
    asked = pd.DataFrame({"day": days, "security": securities})
    in_force = pd.merge_asof(asked, history, on="day", by="security", allow_exact_matches=False)
    return in_force[values].to_numpy()
