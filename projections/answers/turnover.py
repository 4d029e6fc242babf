"""How much of an index is traded when it is rebalanced or its members change."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.days import Day, to_date
from projections.answers.returns import DAYS_A_YEAR
from projections.closes_in_view import DaysInView
from projections.reading import Reading
from projections.replay.day import OpeningStep
from projections.replay.effects import Left
from projections.replay.group import Group
from projections.replay.lanes import Lane
from projections.views import View

_TYPES = {
    "date": "datetime64[s]",
    "cause": "str",
    "added": "int64",
    "removed": "int64",
    "turnover": "float64",
    "joiners": "str",
    "leavers": "str",
}
_REBALANCE = "rebalance"
_MEMBER_CHANGE = "member change"


def turnover(
    reading: Reading, lane: Lane, first: Day, last: Day, view: View = "official"
) -> pd.DataFrame:
    """A row for each day with a rebalance, or with a member that is added, set or taken out."""
    rows = list(_rows(DaysInView(reading, lane, view, first, last)))
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def yearly_turnover(table: pd.DataFrame, first: Day, last: Day) -> float:
    """The average for a year, of the turnover between two closes."""
    years = (last - first) / DAYS_A_YEAR
    return float(table["turnover"].sum()) / years if years > 0 else np.nan


def _rows(days: DaysInView) -> Iterator[tuple[object, ...]]:
    trades = _Trades()
    for group in days.replayed(days.previous, opens=True, watch=trades.watch):
        if not group.is_open:
            trades.close(group)
        elif group.day > days.previous and (row := trades.row(group)):
            yield row


class _Trades:
    """It watches each open, and keeps the market values from before the day's trades.

    Splits, renames and spin-offs happen to a holder with no trade, so those values follow them.
    """

    def __init__(self) -> None:
        self._closed: Array | None = None

    def close(self, group: Group) -> None:
        self._closed = _values(group)

    def watch(self, group: Group, step: OpeningStep) -> None:
        if step.name == "start":
            self._start(group)
        elif step.name == _REBALANCE:
            self._causes.append(_REBALANCE)
        elif step.effect or step.name == "attributes":
            self._follow(group, step)

    def _start(self, group: Group) -> None:
        self._causes: list[str] = []
        self._latest = _values(group)
        self._before = self._latest
        if self._closed is None:
            return
        # An earlier journal may have had a shorter roster.
        closed = np.append(self._closed, np.zeros(len(self._latest) - len(self._closed)))
        if not np.array_equal(closed > 0, self._latest > 0):
            self._causes.append("correction")
            self._before = closed

    def _follow(self, group: Group, step: OpeningStep) -> None:
        values = _values(group)
        if not isinstance(step.effect, Left):
            self._before = np.where(values == self._latest, self._before, values)
        elif self._latest[step.effect.security]:
            self._causes.append(step.name)
        self._latest = values

    def row(self, group: Group) -> tuple[object, ...] | None:
        """The row of a day that has opened, if it has one."""
        before = self._before
        after = _values(group)
        joiners = np.flatnonzero((after > 0) & (before == 0))
        leavers = np.flatnonzero((after == 0) & (before > 0))
        causes = list(dict.fromkeys(self._causes))
        # A slice also gains and loses members when it is given other parents or conditions.
        is_unexplained = not causes and len(joiners) + len(leavers) > 0
        if is_unexplained or (before + after)[_changed_today(group)].any():
            causes.append(_MEMBER_CHANGE)
        if not causes:
            return None
        counts = (len(joiners), len(leavers))
        names = (_named(group, joiners), _named(group, leavers))
        return to_date(group.day), ", ".join(causes), *counts, _one_way(before, after), *names


def _values(group: Group) -> Array:
    """The market value of each place in the roster, at the closes so far."""
    lanes = group.lanes
    values = np.zeros(group.market.size)
    values[lanes.holdings.security] = lanes.worth(group.market.close, lanes.rates())
    return values


def _changed_today(group: Group) -> Array:
    """The securities that the day's member changes name. A slice reads those of its roots."""
    changes = group.quarter.changes
    securities: Array = changes.facts["security"][changes.rows(group.today.n) or slice(0)]
    return securities


def _one_way(before: Array, after: Array) -> float:
    """Half the sum of the changes in weight. An index that empties or resumes trades it all."""
    if not (before.any() and after.any()):
        return float(before.any() or after.any())
    return float(np.abs(after / after.sum() - before / before.sum()).sum() / 2)


def _named(group: Group, securities: Array) -> str:
    return ", ".join(sorted(group.journal.roster[each] for each in securities.tolist()))
