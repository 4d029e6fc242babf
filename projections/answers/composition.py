"""What an index holds at a close: its largest members, its sectors and its countries."""

from typing import NamedTuple

import pandas as pd

from domain.days import Day
from projections import views
from projections.groupings import NOT_RECORDED, ByAttribute, recorded_attributes
from projections.replay.group import Group
from projections.replay.lanes import Lane
from projections.replay.run import Replay

_LARGEST_MEMBERS = 10
_LARGEST_GROUPS = 11
"""The usual classifications have this many sectors."""

_SECTOR_ATTRIBUTES = ("sector", "gics_sector", "industry", "trbc")
"""The first of these attributes that a member has stands for the sectors."""

_TRBC_SECTORS = {
    "50": "Energy",
    "51": "Basic materials",
    "52": "Industrials",
    "53": "Consumer cyclicals",
    "54": "Consumer non-cyclicals",
    "55": "Financials",
    "56": "Healthcare",
    "57": "Technology",
    "58": "Telecommunications",
    "59": "Utilities",
    "60": "Real estate",
    "61": "Institutions and associations",
    "62": "Government activity",
    "63": "Academic and educational services",
}
"""The economic sectors, by the first two digits of a code.

One table serves the editions with 10 sectors and with 13: the later drops 58 and adds 60 to 63.
"""


class Composition(NamedTuple):
    members: int
    largest: pd.DataFrame
    """The members with the most `weight`. A `name`, `sector` or `country` may be missing."""
    sectors: dict[str, float]
    countries: dict[str, float]


def composition(replay: Replay, lane: Lane, day: Day) -> Composition:
    group = views.replay_to(replay, lane, day)
    members = views.members(group)
    members["name"] = _attribute(group, "name")
    members["sector"] = _sectors(group)
    members["country"] = _attribute(group, "country")
    largest = members.sort_values("weight", ascending=False, kind="stable")[:_LARGEST_MEMBERS]
    sectors = _weights(members, "sector")
    return Composition(len(members), largest, sectors, _weights(members, "country"))


def _attribute(group: Group, name: str) -> "pd.Series[str]":
    """The value that each member has, in the order of the holdings."""
    groups = ByAttribute(name)
    numbers = groups.numbers(group)[group.lanes.holdings.security]
    values = pd.Series([groups.names[number] for number in numbers], dtype="str")
    return values.where(values != NOT_RECORDED)


def _sectors(group: Group) -> "pd.Series[str] | None":
    recorded = recorded_attributes(group.journal)
    for name in _SECTOR_ATTRIBUTES:
        if name in recorded and (values := _attribute(group, name)).notna().any():
            return values.map(_trbc_sector, na_action="ignore") if name == "trbc" else values
    return None


def _trbc_sector(code: str) -> str:
    """Some vendors give the sector's name in place of a code."""
    if not code[:2].isdigit():
        return code
    return _TRBC_SECTORS.get(code[:2], f"TRBC {code[:2]}")


def _weights(members: pd.DataFrame, column: str) -> dict[str, float]:
    """The largest groups, with the rest as one. It is empty if no member has a value."""
    if members[column].isna().all():
        return {}
    totals = members["weight"].groupby(members[column].fillna(NOT_RECORDED)).sum()
    totals = totals.sort_values(ascending=False, kind="stable")
    kept = len(totals) if len(totals) <= _LARGEST_GROUPS else _LARGEST_GROUPS - 1
    found = {str(name): weight for name, weight in totals.iloc[:kept].items()}
    if rest := len(totals) - kept:
        found[f"{rest} others"] = totals.iloc[kept:].sum()
    return found
