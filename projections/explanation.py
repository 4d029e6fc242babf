"""From one day's level to the next, in steps whose points add up."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from domain import kinds
from domain.columns import Array
from domain.currencies import major_unit
from domain.days import Day, iso
from domain.definition import VARIANTS
from projections.facts import Facts
from projections.figures import DIVISORS
from projections.replay.dividends import payments
from projections.replay.effects import Left, SpecialsPaid
from projections.replay.group import Group, Step
from projections.replay.lanes import Lane
from projections.replay.page import Daily
from projections.replay.run import Leg, Replay
from projections.views import View, course_on

POINTS = tuple(f"{variant}_points" for variant in VARIANTS)
Row = dict[str, Any]

_NOISE = 1e-12
_MEMBER_BY_MEMBER = {"share updates": "counts", "member changes": "changes"}


def row(step: str, points: Array | None = None, divisors: Array | None = None, **cells: Any) -> Row:
    for names, values in ((POINTS, points), (DIVISORS, divisors)):
        if values is not None:
            cells |= dict(zip(names, values.tolist(), strict=True))
    return {"step": step, **cells}


class Explanation:
    """It watches the one replay go through a day, and works out no level of its own."""

    def __init__(self, replay: Replay, lane: Lane, day: Day, view: View) -> None:
        self.day, self.journal = day, replay.journal
        self.steps: list[Row] = []
        self._fixed_at: dict[str, int] = {}
        course = course_on(self.journal, self.journal.family.indices[lane.code], day, view)
        for group in replay.days({lane: Leg(course, day, day)}, opens=True, watch=self._watch):
            if group.is_open:
                self._adjusted = group.market.close.copy()
                self._basis = group.lanes.holdings.basis.copy()
        self.group = group
        self.is_base_day = day == group.lanes.rules.base_day[0]
        self.levels, self.divisors = group.lanes.levels[0], group.lanes.divisors[0]
        if not self.is_base_day:
            self.steps += [*self._opening(), *self._fixings(), *self._moves(), *self._dividends()]

    def _stakes(self, group: Group) -> dict[int, tuple[float, float]]:
        """Each member's index shares and value at the adjusted previous closes."""
        lanes = group.lanes
        worth = lanes.worth(group.market.close, lanes.rates()).tolist()
        pairs = zip(lanes.holdings.shares.tolist(), worth, strict=True)
        return dict(zip(lanes.holdings.security.tolist(), pairs, strict=True))

    def _watch(self, group: Group, step: Step) -> None:
        if group.day != self.day:
            return
        new = self._stakes(group)
        if step.name == "start":
            lanes = group.lanes
            self.previous_levels, self.previous_divisors = lanes.levels[0], lanes.divisors[0]
            self._previous_value = self._value = float(lanes.value[0])
            self._exits = 0.0
            if not np.isclose(
                value := sum(worth for _, worth in new.values()), self._value, _NOISE
            ):
                self._step(
                    group, "correction", value, detail="holdings as the corrected facts give them"
                )
        else:
            self._note(group, step, new)
        self._stakes_before = new

    def _note(self, group: Group, step: Step, new: dict[int, tuple[float, float]]) -> None:
        old, roster, effect = self._stakes_before, self.journal.roster, step.effect
        changed = sorted(
            (n for n in old.keys() | new.keys() if old.get(n) != new.get(n)), key=roster.__getitem__
        )
        total = sum(worth for _, worth in new.values())
        position = step.positions[-1] if step.positions else None
        if step.name in _MEMBER_BY_MEMBER or isinstance(effect, SpecialsPaid):
            daily = getattr(group.page, _MEMBER_BY_MEMBER.get(step.name, "specials"))
            for security in changed:
                before, after = old.get(security, (0.0, 0.0)), new.get(security, (0.0, 0.0))
                found = _position(daily, group, security) or position
                about = {
                    "security": roster[security],
                    "detail": _shares(before, after),
                    "position": found,
                }
                self._step(
                    group, step.name.removesuffix("s"), self._value + after[1] - before[1], **about
                )
        elif effect and (changed or effect.security in new):
            before, after = (
                old.get(effect.security, (0.0, 0.0)),
                new.get(effect.security, (0.0, 0.0)),
            )
            detail = _shares(before, after)
            if isinstance(effect, Left):
                detail = (
                    f"leaves at {effect.close if np.isnan(effect.price) else effect.price:.10g}"
                )
            self._step(
                group,
                step.name,
                total,
                security=roster[effect.security],
                detail=detail,
                position=position,
            )
        elif changed or step.name == "rebalance":
            joined, left = len(new.keys() - old.keys()), len(old.keys() - new.keys())
            detail = f"{len(new):,} members: {joined:,} join, {left:,} leave"
            self._step(group, step.name, total, detail=detail, position=position)

    def _step(self, group: Group, name: str, value: float, **cells: Any) -> None:
        """A change of market value. The divisors absorb all but a leaver's stated price."""
        exits, old = float(group.exits[0]), self.previous_divisors
        with np.errstate(divide="ignore", invalid="ignore"):
            points = np.where(old == 0, 0.0, (exits - self._exits) / old)
            divisors = np.where(
                old == 0, value / self.previous_levels, old * value / (self._previous_value + exits)
            )
        self.steps.append(
            row(name, points + 0.0, divisors, before=self._value, after=value, **cells)
        )
        self._value, self._exits = value, exits

    def _opening(self) -> Iterator[Row]:
        divisors = self.group.opening_divisors[0]
        if not np.array_equal(divisors, self.previous_divisors, equal_nan=True):
            yield row(
                "divisors at the open",
                divisors=divisors,
                before=self._previous_value,
                after=self._value,
            )

    def _points(self, amounts: Array) -> Array:
        points: Array = amounts / self.group.opening_divisors[0]
        return points + 0.0

    def _fixings(self) -> Iterator[Row]:
        """The day's fixings of the currencies in use."""
        group, market = self.group, self.group.market
        codes = [
            market.currencies[n] for n in np.unique(market.currency[group.lanes.holdings.security])
        ]
        used = {major_unit(code)[0] for code in (*codes, *group.lanes.rules.currencies)}
        facts = group.page.fx
        for place in _todays(facts, group) if len(used) > 1 else ():
            base, quote = facts["base"][place], facts["quote"][place]
            if used.intersection((base, quote)):
                position = int(facts.position[place])
                self._fixed_at |= {base: position, quote: position}
                yield row(
                    "fixing",
                    detail=f"{base}/{quote}",
                    after=facts["rate"][place],
                    position=position,
                )

    def _moves(self) -> Iterator[Row]:
        group, market, lanes = self.group, self.group.market, self.group.lanes
        held, currency = lanes.holdings, lanes.rules.currency[0]
        quoted = market.currency[held.security]
        before, after = (
            self._adjusted[held.security] * self._basis,
            market.close[held.security] * held.basis,
        )
        old_rates, rates = group.previous_rates[currency, quoted], lanes.rates()[currency, quoted]
        closes = self._close_events(held.security)
        for n, security in enumerate(held.security.tolist()):
            name, closed_on = self.journal.roster[security], int(market.closed_on[security])
            detail = f"{held.shares[n]:.10g} index shares" + f"; last close {iso(closed_on)}" * (
                closed_on != self.day
            )
            gain = held.shares[n] * (after[n] - before[n]) * old_rates[n]
            cells = {
                "security": name,
                "detail": detail,
                "position": closes.get((closed_on, security)),
            }
            yield row(
                "price", self._points(np.full(3, gain)), before=before[n], after=after[n], **cells
            )
            if rates[n] != old_rates[n] and not lanes.rules.local[0]:
                code, gain = (
                    market.currencies[quoted[n]],
                    held.shares[n] * after[n] * (rates[n] - old_rates[n]),
                )
                position = self._fixed_at.get(major_unit(code)[0]) or max(
                    self._fixed_at.values(), default=None
                )
                cells = {
                    "security": name,
                    "detail": f"{code} in {lanes.rules.currencies[currency]}",
                    "position": position,
                }
                yield row(
                    "currency",
                    self._points(np.full(3, gain)),
                    before=old_rates[n],
                    after=rates[n],
                    **cells,
                )

    def _close_events(self, securities: Array) -> dict[tuple[Day, int], int]:
        """The event of each member's last close, by that close's date and the member."""
        found: dict[tuple[Day, int], int] = {}
        for day in np.unique(self.group.market.closed_on[securities]).tolist():
            facts = self.journal.facts(kinds.PRICES, day, day, self.group.setting.hidden)
            found |= {
                (day, n): at
                for n, at in zip(facts["security"].tolist(), facts.position.tolist(), strict=True)
            }
        return found

    def _dividends(self) -> Iterator[Row]:
        group, lanes = self.group, self.group.lanes
        at_todays = lanes.rules.at_close[0] and not lanes.rules.local[0]
        rates = lanes.rates() if at_todays else group.previous_rates
        for rows, gross, net in payments(
            lanes, group.today, group.after_actions, rates, np.array([True])
        ):
            name, daily = (
                ("tax on special", group.page.specials)
                if gross is None
                else ("dividend", group.page.regulars)
            )
            for n, security in enumerate(lanes.holdings.security[rows].tolist()):
                cash = np.array([0.0, 0.0 if gross is None else gross[n], net[n]])
                detail = (
                    None
                    if gross is None
                    else f"{gross[n]:.10g} gross, {1 - net[n] / (gross[n] or 1):.4g} withheld"
                )
                cells = {
                    "security": self.journal.roster[security],
                    "position": _position(daily, group, security),
                }
                yield row(name, self._points(cash), detail=detail, **cells)
        if group.reinvesting is not None:
            yield row(
                "correction", self._points(group.reinvesting[0]), detail="dividends made good"
            )


def _shares(before: tuple[float, float], after: tuple[float, float]) -> str:
    if before[0] == after[0]:
        return f"its value goes from {before[1]:.10g} to {after[1]:.10g}"
    return f"index shares go from {before[0]:.10g} to {after[0]:.10g}"


def _todays(facts: Facts, group: Group) -> Array:
    return np.flatnonzero(group.page.days.searchsorted(facts.day) == group.today.n)


def _position(daily: Daily, group: Group, security: int) -> int | None:
    rows = daily.rows(group.today.n) or slice(0)
    found = daily.facts.position[rows][daily.facts["security"][rows] == security]
    return int(found[-1]) if len(found) else None
