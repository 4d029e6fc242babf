"""What a day's open did, and which event moved a divisor."""

from collections.abc import Iterator

import numpy as np

from domain.columns import Array
from domain.days import BEGINNING, Day
from projections.replay.day import OpeningStep
from projections.replay.effects import Left, Renamed, SpecialsPaid, SpunOff
from projections.replay.group import Group, Watch
from projections.replay.quarter import Daily


class Opening:
    """Made at a day's "start" step. It keeps the previous close, and is given the later steps."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.previous_day = group.market.day
        self.close = group.market.close.copy()
        self.count = group.market.count.copy()
        self.divisors = group.lanes.divisors
        self.previous_holdings = group.lanes.holdings
        """Read only the members here, since the open changes index shares in place."""
        self.steps: list[OpeningStep] = []
        self._shares = group.lanes.holdings.shares.copy()
        self._value = group.lanes.value
        self._currency = group.market.currency.copy()

    def opened(self) -> None:
        """Call this when the day has opened, before it closes."""
        self.adjusted_close = self.group.market.close.copy()
        self.rates = self.group.lanes.rates()
        self.fixings_row = self.group.market.row

    def divisor_moves(self) -> Array:
        """Each lane's price divisor at the open over the previous one, less 1. 0 if it had none."""
        before, after = self.divisors[:, 0], self.group.opened.divisors[:, 0]
        moves: Array = np.divide(after, before, out=np.ones(len(before)), where=before != 0) - 1
        return moves

    def cause(self, lane: int) -> tuple[int | None, str]:
        """The member whose value the open changed most, and the event that did it, in words."""
        before, after = self._values(lane)
        changes = self._netted(after - before)
        # A correction changes the holdings before the day starts, and leaves yesterday's value.
        corrected = abs(before.sum() - self._value[lane])
        for security in np.argsort(-np.abs(changes), kind="stable")[:3].tolist():
            if abs(changes[security]) > corrected and (named := list(self._steps_of(security))):
                return security, " and ".join(named)
        return None, "a correction that took effect on that day"

    def _values(self, lane: int) -> tuple[Array, Array]:
        """By security: the lane's market values when the day started, and when it had opened."""
        lanes = self.group.lanes
        market = self.group.market
        rates = self.rates[lanes.rules.currency[lane]]
        span = self.previous_holdings.span(lane)
        old = self.previous_holdings[span]
        new = lanes.holdings[lanes.holdings.span(lane)]
        before, after = np.zeros((2, market.size))
        before[old.security] = self._shares[span] * old.basis
        after[new.security] = new.shares * new.basis
        before *= self.close * rates[self._currency]
        after *= self.adjusted_close * rates[market.currency]
        return np.nan_to_num(before), np.nan_to_num(after)

    def _netted(self, changes: Array) -> Array:
        """A rename or a spin-off only moves value from one identifier to another."""
        for step in self.steps:
            match step.effect:
                case SpunOff(security=parent, other=child):
                    changes[parent] += changes[child]
                    changes[child] = 0
                case Renamed(olds=olds, news=news):
                    # Where identifiers interlock, only their sum tells what has changed.
                    named = np.union1d(olds, news)
                    total = changes[named].sum()
                    changes[named] = 0
                    changes[olds[0]] = total
        return changes

    def _steps_of(self, security: int) -> Iterator[str]:
        quarter = self.group.quarter
        name = self.group.journal.roster[security]
        for step in self.steps:
            if step.effect and security in _touched(step):
                subject = self.group.journal.roster[step.effect.security]
                subject = name if isinstance(step.effect, SpecialsPaid) else subject
                yield f"the {step.name.replace('_', ' ')} of {subject} (@{step.effect.position})"
        for what, daily in (("share update", quarter.counts), ("member change", quarter.changes)):
            for position in self._positions(daily, security)[-1:]:
                yield f"the {what} of {name} (@{position})"

    def _positions(self, daily: Daily, security: int) -> Array:
        rows = daily.rows(self.group.today.n) or slice(0)
        named = daily.facts["security"][rows] == security
        if "replaces" in daily.facts.kind.by_name:
            named |= daily.facts["replaces"][rows] == security
        positions: Array = daily.facts.position[rows][named]
        return positions


class Openings:
    """A watch for a replay that pauses at opens. It has the `latest` day's opening."""

    latest: Opening

    def __init__(self, also: Watch | None = None, since: Day = BEGINNING) -> None:
        """It passes every step on to `also`, and keeps no opening from before `since`."""
        self._also = also
        self._since = since

    def __call__(self, group: Group, step: OpeningStep) -> None:
        if group.day >= self._since and step.name == "start":
            self.latest = Opening(group)
        elif group.day >= self._since:
            self.latest.steps.append(step)
        if self._also:
            self._also(group, step)


def _touched(step: OpeningStep) -> list[int]:
    match step.effect:
        case SpecialsPaid(securities=securities):
            return list(securities.tolist())
        case Left(security=security, other=other) | SpunOff(security=security, other=other):
            return [security, other]
    return [step.effect.security] if step.effect else []
