"""The members of some indices, carried forward while a command records their next changes."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from typing import NamedTuple

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.construction.universe import investable
from domain.days import END, Day
from domain.errors import CalculationError
from domain.index import Index
from domain.kinds import REBALANCES
from domain.slices import routes_into
from projections.checkpoints import Checkpoints
from projections.facts import Facts
from projections.journal import Journal
from projections.reading import Reading
from projections.replay.group import Watch
from projections.replay.judging import Judgements, UnknownColumnError
from projections.replay.lanes import Lane
from projections.replay.periods import LaneAtClose, Period
from projections.replay.run import Replay


class Holding(NamedTuple):
    shares: float
    assumed_float: float


class Memberships:
    """The replay stops on each day asked for, and goes on from there with whatever is new.

    So what is recorded meanwhile must take effect after that day.
    """

    def __init__(self, reading: Reading, journal: Journal) -> None:
        self._reading = reading
        self._journal = journal
        self._closing_states: dict[Lane, LaneAtClose] = {}
        self._periods: dict[Lane, Period] = {}
        self._day = -END
        self._held: dict[str, dict[str, Holding]] = {}

    @property
    def journal(self) -> Journal:
        """At the position that the command has reached."""
        if self._journal.position != self._reading.position:
            old = self._journal
            self._journal = Journal(old.connection, old.family, self._reading.position)
        return self._journal

    def go_to(self, day: Day, indices: Iterable[Index], watch: Watch | None = None) -> None:
        """To the close of a day, with these indices too if they have started."""
        roots_of = self._journal.family.roots_of
        distinct = {root.code: root for index in indices for root in roots_of(index.code)}.values()
        lanes = [_lane(index) for index in distinct if self._can_join(index, day)]
        if day > self._day:
            lanes += self._closing_states
        journal = self.journal
        known = self.journal.family.indices
        periods = {
            lane: Period(journal.official_spans(known[lane.code])[-1].course, day, day, True)
            for lane in lanes
        }
        self._periods |= periods
        self._closing_states |= Replay(journal, self).closing_states(periods, END, watch)
        self._day = day
        self._held = {}

    def find(self, periods: Mapping[Lane, Period], horizon: Day) -> dict[Lane, LaneAtClose]:
        """Where each lane starts: where it stopped, else at a checkpoint."""
        ours = {
            lane: self._closing_states[lane]
            for lane, period in periods.items()
            if lane in self._closing_states and period is self._periods[lane]
        }
        others = {lane: period for lane, period in periods.items() if lane not in ours}
        if not others or not self._reading.has_read_models:
            return ours
        checkpoints = Checkpoints(self.journal, self._reading.connection, sealed_only=True)
        return ours | checkpoints.find(others, horizon)

    def held(self, index: Index) -> dict[str, Holding]:
        """By member. Empty before an index starts, or after it ceases."""
        if index.code not in self._held:
            self._held[index.code] = self.cut(index, self._day, self._own)
        return self._held[index.code]

    def shares(self, index: Index) -> dict[str, float]:
        return {security: holding.shares for security, holding in self.held(index).items()}

    def cut(
        self, index: Index, day: Day, holdings: Callable[[Index], dict[str, Holding]]
    ) -> dict[str, Holding]:
        """What an index holds on a day, given the `holdings` of any that is not a slice."""
        if not index.definition.is_slice:
            return holdings(index)
        journal = self.journal
        family = journal.family
        hidden = journal.official_spans(index)[-1].course.hidden_on(day)
        is_running = index.base_day <= day <= index.last_day
        routes = list(routes_into(index, day, hidden, family.index)) if is_running else []
        held: dict[str, Holding] = {}
        for code, conditions in reversed(routes):
            root = family.index(code)
            members = holdings(root)
            judgements = Judgements(journal, root, hidden, journal.calendar(root))
            try:
                passes = judgements.passing(conditions if members else (), day)
            except UnknownColumnError as error:
                raise CalculationError(f"{index.code}: {error}", index.code) from None
            held |= {name: each for name, each in members.items() if passes[family.places[name]]}
        return held

    def _own(self, index: Index) -> dict[str, Holding]:
        at_close = self._closing_states.get(_lane(index))
        if at_close is None or self._day > index.last_day:
            return {}
        holdings = at_close.state.holdings
        roster = self._journal.roster
        names = [roster[place] for place in holdings.security.tolist()]
        return _by_member(names, holdings.shares, holdings.assumed_float)

    def copy(self) -> "Memberships":
        twin = Memberships(self._reading, self._journal)
        twin._closing_states = deepcopy(self._closing_states)
        twin._day = self._day
        return twin

    def has_started(self, index: Index) -> bool:
        return self.last_rebalance(index, index.base_day, index.base_day) is not None

    def last_rebalance(self, index: Index, first: Day, last: Day) -> Facts | None:
        """The last that is dated from `first` to `last`. It may have no rows."""
        batches = self.journal.facts(REBALANCES, first, last, indices=[index]).batches
        return Facts.joined(REBALANCES, batches[-1:]) if batches else None

    def _can_join(self, index: Index, day: Day) -> bool:
        new = _lane(index) not in self._closing_states
        return new and index.base_day <= day <= index.last_day and self.has_started(index)


def _lane(index: Index) -> Lane:
    return Lane(index.code, index.currency)


def _by_member(names: Iterable[str], shares: Array, assumed_float: Array) -> dict[str, Holding]:
    return dict(zip(names, map(Holding, shares.tolist(), assumed_float.tolist()), strict=True))


def promised(rebalance: Facts, securities: pd.DataFrame, weighting: str) -> dict[str, Holding]:
    """What a coming rebalance would hold, at the facts of `securities`: a row for each of its."""
    assumed = rebalance["assumed_float"]
    floating = securities["shares"].to_numpy() * investable(securities, assumed)
    shares = _stated_shares(rebalance, floating, securities["close"].to_numpy(), weighting)
    return _by_member(securities.index, shares, assumed)


def _stated_shares(rebalance: Facts, floating: Array, closes: Array, weighting: str) -> Array:
    given = rebalance["index_shares"]
    weights = rebalance["weight"]
    if weighting == "price":
        return np.ones(len(given))
    if weighting == "float-cap" and np.isnan(weights).all():
        return np.where(
            np.isnan(given), floating * np.nan_to_num(rebalance["factor"], nan=1), given
        )
    weights = np.nan_to_num(weights, nan=1)
    value = np.nansum(floating * closes) or 1.0
    return np.where(np.isnan(given), weights / weights.sum() * value / closes, given)
