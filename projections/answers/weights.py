"""The weight of each member, or of each group of members, at every close of a period."""

import numpy as np
import pandas as pd

from domain.columns import Array
from projections.closes_in_view import DaysInView
from projections.facts import as_dates
from projections.groupings import BySecurity, Grouping, grouping
from projections.replay.group import Group


def weights(days: DaysInView, by: str | None) -> pd.DataFrame:
    """Rows come by date and then by group. A security has the identifier that it had that day."""
    groups = grouping(days.journal, by)
    closes = []
    numbers = []
    shares = []
    for group in days.replayed(days.first):
        held, weight = _of_groups(group, groups)
        closes.append(group.day)
        numbers.append(held.astype(np.int32))
        shares.append(weight)
    dates = as_dates(np.array(closes)).repeat([len(each) for each in numbers])
    names = pd.array(groups.names, dtype="str").take(np.concatenate(numbers))
    columns = {"date": dates, "group": names, "weight": np.concatenate(shares)}
    return pd.DataFrame(columns, copy=False)


def member_weights(group: Group) -> Array:
    """The weight of each row of the holdings, in a group that has one lane."""
    lanes = group.lanes
    worth = lanes.worth(group.market.close, lanes.rates())
    worth /= worth.sum() or 1.0
    return worth


def _of_groups(group: Group, groups: Grouping) -> tuple[Array, Array]:
    """The groups that have a member, in order of name, and the weight of each."""
    members = group.lanes.holdings.security
    if isinstance(groups, BySecurity):
        return members, member_weights(group)
    numbers = groups.numbers(group).take(members)
    held = np.bincount(numbers).nonzero()[0]
    held = np.array(sorted(held.tolist(), key=groups.names.__getitem__), dtype=np.intp)
    return held, np.bincount(numbers, member_weights(group))[held]
