"""Striking the index shares of a rebalance."""

from collections.abc import Callable

import numpy as np

from domain.columns import Array
from domain.days import BEGINNING, iso
from projections.facts import Facts
from projections.replay.fixings import Fixings
from projections.replay.following import implied_factor
from projections.replay.holdings import Holdings
from projections.replay.lanes import Lanes

_FIRST_VALUE = 1e12
"""What weights divide when the index holds nothing yet."""


class Strike:
    """The rebalances that some lanes make on one day, at the market's closes as they stand."""

    def __init__(
        self, lanes: Lanes, facts: Facts, batches: dict[int, int], warn: Callable[[str], None]
    ) -> None:
        """`batches` gives each lane's rebalance, as a place among the batches of `facts`."""
        self.lanes = lanes
        self.market = lanes.market
        self.facts = facts
        self.warn = warn
        self.struck = np.array(list(batches), dtype=np.intp)
        places = np.array(list(batches.values()), dtype=np.intp)
        counts = facts.counts[places]
        self.lane = np.repeat(self.struck, counts)
        firsts = facts.starts[places] - (counts.cumsum() - counts)
        self.rows = np.repeat(firsts, counts) + np.arange(counts.sum())
        self.security = facts["security"][self.rows]

    def apply(self) -> None:
        self._follow_departures()
        self._put_in_order()
        basis = self._basis()
        lanes = self.lanes
        lane = self.lane
        assumed = self.facts["assumed_float"][self.rows]
        floating = self.market.float_shares(self.security, assumed)
        factor = self.facts["factor"][self.rows]
        given = self._given_shares()
        by_float = lanes.rules.by_float[lane]
        by_factor = by_float & np.isnan(given) & np.isnan(self.facts["weight"][self.rows])
        by_weight = ~by_factor & np.isnan(given) & ~lanes.rules.by_price[lane]
        self._need_counts(by_float & np.isnan(given) & np.isnan(floating))

        factor = np.where(np.isnan(factor), 1.0, factor)
        shares = np.where(by_factor, floating * factor, given)
        if by_weight.any():
            shares[by_weight] = self._meeting_weights(by_weight, floating, basis)[by_weight]
        shares[lanes.rules.by_price[lane]] = 1.0
        factor = np.where(by_factor, factor, implied_factor(shares, floating))
        struck = Holdings(lane, self.security, shares, factor, basis, assumed)
        lanes.replace(self.struck, struck)

    def _basis(self) -> Array:
        """A member that stays is still carried at the close that it had."""
        held = self.lanes.holdings
        ranks = self.lanes.journal.ranks
        basis = np.ones(len(self.rows))
        if self.lanes.rebased:
            keys = self.lane * len(ranks) + ranks[self.security]
            _, rows, kept = np.intersect1d(keys, held.keys(ranks), return_indices=True)
            basis[rows] = held.basis[kept]
        return basis

    def _keep(self, rows: Array) -> None:
        self.lane = self.lane[rows]
        self.rows = self.rows[rows]
        self.security = self.security[rows]

    def _follow_departures(self) -> None:
        market = self.market
        roster = self.lanes.journal.roster
        for row in np.flatnonzero(market.is_gone(self.security)).tolist():
            named = security = int(self.security[row])
            while security >= 0 and market.is_gone(np.array(security)):
                security = int(market.successor[security])
            self.security[row] = security
            outcome = (
                f"was renamed {roster[security]}, which takes its place"
                if security >= 0
                else "has been merged or delisted. It is dropped, and any weights are rescaled"
            )
            code = self.lanes.keys[self.lane[row]].code
            self.warn(f"{code}: {self._named(row)} names {roster[named]}, which {outcome}.")
        self._keep(self.security >= 0)

    def _put_in_order(self) -> None:
        ranks = self.lanes.journal.ranks
        keys = self.lane * len(ranks) + ranks[self.security]
        order = keys.argsort(kind="stable")
        self._keep(order)
        for row in np.flatnonzero(np.diff(keys[order]) == 0)[:1]:
            raise self.lanes.fault(
                self.lane[row],
                f"{self._named(row)} names {self._name(row)} twice, once by an earlier "
                "identifier. Record the rebalance again with one row for it.",
            )

    def _given_shares(self) -> Array:
        """Index shares that were counted on an earlier day follow the actions since."""
        shares: Array = self.facts["index_shares"][self.rows]
        counted_on = self.facts["shares_on"][self.rows]
        for day, mark in self.market.marks.items():
            rows = counted_on == day
            shares[rows] *= mark.multiplier[self.security[rows]]
        return shares

    def _need_counts(self, lacking: Array) -> None:
        for row in np.flatnonzero(lacking)[:1]:
            raise self.lanes.fault(
                self.lane[row],
                f"member {self._name(row)} has no share count for {self._named(row)}. "
                "Record a `shares` row for it, or give it `index_shares`. An index that is not "
                'weighted by size needs `weighting = "equal"` or `"target"`.',
            )

    def _meeting_weights(self, wanted: Array, floating: Array, basis: Array) -> Array:
        lane = self.lane
        size = len(self.lanes)
        weights = self.facts["weight"][self.rows]
        weights = np.where(np.isnan(weights), 1.0, weights)
        totals = np.bincount(lane, weights, size)[lane]
        for row in np.flatnonzero(wanted & (totals == 0))[:1]:
            raise self.lanes.fault(
                lane[row], f"{self._named(row)} has no weight left. Record it again."
            )
        prices = self._prices(wanted, basis)
        incoming = np.bincount(lane, floating * prices, size)
        value = np.where(self.lanes.rules.by_float, incoming, self._outgoing_value())
        with np.errstate(divide="ignore", invalid="ignore"):
            shares: Array = weights / totals * value[lane] / prices
        return shares

    def _outgoing_value(self) -> Array:
        lanes = self.lanes
        held = self.lanes.holdings
        rates = lanes.rates()[lanes.rules.home[held.lane], self.market.currency[held.security]]
        value = lanes.total(rates * self.market.close[held.security] * held.shares * held.basis)
        return np.where(value == 0, _FIRST_VALUE, value)

    def _prices(self, wanted: Array, basis: Array) -> Array:
        """The closes that weights are met at, in each index's own currency."""
        lanes = self.lanes
        market = self.market
        home = lanes.rules.home[self.lane]
        priced_on = self.facts["priced_on"][self.rows]
        prices = np.full(len(self.rows), np.nan)
        for day in np.unique(priced_on[wanted]).tolist():
            closes = market.close
            currency = market.currency
            rates = lanes.rates()
            if day != BEGINNING:
                mark = market.marks.get(day)
                closes = mark.close if mark else np.full(market.size, np.nan)
                if mark:
                    table = Fixings(mark.fixings).table(lanes.rules.currencies, market.currencies)
                    currency = mark.currency
                    rates = table[0]
            rows = np.flatnonzero(wanted & (priced_on == day))
            securities = self.security[rows]
            prices[rows] = rates[home[rows], currency[securities]] * closes[securities]
            for row in rows[np.isnan(prices[rows])][:1]:
                when = market.day if day == BEGINNING else day
                raise lanes.unpriced(
                    self.lane[row], self.security[row], home[row], closes, rates, when
                )
        return np.where(priced_on == BEGINNING, prices * basis, prices)

    def _name(self, row: int) -> str:
        return self.lanes.journal.roster[int(self.security[row])]

    def _named(self, row: int) -> str:
        return f"the rebalance of {iso(self.facts.day[self.rows[row]])}"
