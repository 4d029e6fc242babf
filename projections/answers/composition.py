"""What an index holds at a close: its largest members and its sectors."""

from typing import NamedTuple

import pandas as pd

from domain.days import Day
from projections import views
from projections.replay.lanes import Lane
from projections.replay.run import Replay
from projections.universe import MarketWalk

_LARGEST_MEMBERS = 10
_LARGEST_GROUPS = 10
_GROUPED_BY = ("sector", "gics_sector", "industry", "trbc", "country")
"""The first of these attributes that a member has stands for the sectors."""


class Composition(NamedTuple):
    members: int
    largest: pd.DataFrame
    grouped_by: str | None
    groups: dict[str, float]


def composition(replay: Replay, lane: Lane, day: Day) -> Composition:
    journal = replay.journal
    members = views.members(views.replay_to(replay, lane, day))
    walk = MarketWalk(journal)
    walk.go_to(day)
    places = [journal.family.places[name] for name in members["security"]]
    attributes = {name: values[places] for name, values in walk.attributes.values.items()}
    members["name"] = attributes.get("name")
    largest = members.sort_values("weight", ascending=False, kind="stable")[:_LARGEST_MEMBERS]
    for name in _GROUPED_BY:
        if name in attributes and pd.notna(attributes[name]).any():
            groups = pd.Series(attributes[name], dtype="str")
            groups = "TRBC " + groups.str[:2] if name == "trbc" else groups
            return Composition(len(members), largest, name, _weights(members["weight"], groups))
    return Composition(len(members), largest, None, {})


def _weights(weights: "pd.Series[float]", groups: "pd.Series[str]") -> dict[str, float]:
    totals = weights.groupby(groups.fillna("Not recorded")).sum()
    totals = totals.sort_values(ascending=False, kind="stable")
    kept = len(totals) if len(totals) <= _LARGEST_GROUPS else _LARGEST_GROUPS - 1
    found = {str(name): weight for name, weight in totals.iloc[:kept].items()}
    if rest := len(totals) - kept:
        found[f"{rest} others"] = totals.iloc[kept:].sum()
    return found
