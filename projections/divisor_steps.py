"""What each step of a day's opening does to one lane's market value and divisors."""

from typing import Any, NamedTuple

import numpy as np

from domain.columns import Array
from domain.days import Day
from domain.definition import VARIANTS
from projections.figures import DIVISORS
from projections.replay.day import OpeningStep
from projections.replay.effects import Effect, Left, Renamed, SpecialsPaid
from projections.replay.group import Group
from projections.replay.quarter import Daily

POINTS = tuple(f"{variant}_points" for variant in VARIANTS)
Row = dict[str, Any]

_NOISE = 1e-12


def row(step: str, points: Array | None = None, divisors: Array | None = None, **cells: Any) -> Row:
    for names, values in ((POINTS, points), (DIVISORS, divisors)):
        if values is not None:
            cells |= dict(zip(names, values.tolist(), strict=True))
    return {"step": step, **cells}


def position_of(daily: Daily, group: Group, security: int) -> int | None:
    """The event of the day's last fact of a kind about a security."""
    rows = daily.rows(group.today.n) or slice(0)
    found = daily.facts.position[rows][daily.facts["security"][rows] == security]
    return int(found[-1]) if len(found) else None


class _Stake(NamedTuple):
    shares: float = 0.0
    worth: float = 0.0
    """At the adjusted previous close."""


class _Stakes(dict[int, _Stake]):
    def __missing__(self, security: int) -> _Stake:
        return _Stake()

    @classmethod
    def of(cls, group: Group) -> "_Stakes":
        lanes = group.lanes
        held = group.lanes.holdings
        worth = lanes.worth(group.market.close, lanes.rates()).tolist()
        stakes = map(_Stake, held.shares.tolist(), worth)
        return cls(zip(held.security.tolist(), stakes, strict=True))

    @property
    def worth(self) -> float:
        return sum(stake.worth for stake in self.values())


class DivisorSteps:
    """It watches the replay of a lane that is alone in its group."""

    previous_levels: Array
    previous_divisors: Array

    def __init__(self, day: Day) -> None:
        self.day = day
        self.rows: list[Row] = []
        self._new = _Stakes()

    def watch(self, group: Group, step: OpeningStep) -> None:
        if group.day != self.day:
            return
        self._group = group
        self._old = self._new
        self._new = _Stakes.of(group)
        self._exits_now = float(step.exits[0])
        position = step.positions[-1] if step.positions else None
        if step.name == "start":
            self._start()
        elif step.name == "share updates":
            self._note_each_member("share update", group.quarter.counts, position)
        elif step.name == "member changes":
            self._note_exit_prices()
            self._note_each_member("member change", group.quarter.changes, position)
        elif isinstance(step.effect, SpecialsPaid):
            self._note_each_member(step.name, group.quarter.specials, position)
        elif step.effect:
            self._note_action(step.effect)
        elif step.name == "rebalance" or self._changed():
            self._note_membership(step.name, position)

    def outcome(self, opening_divisors: Array) -> list[Row]:
        """The divisors that the day's closes are divided by, if they are not yesterday's."""
        if np.array_equal(opening_divisors, self.previous_divisors, equal_nan=True):
            return []
        values = {"before": self._previous_value, "after": self._value}
        return [row("divisors at the open", None, opening_divisors, **values)]

    def _start(self) -> None:
        lanes = self._group.lanes
        self.previous_levels = lanes.levels[0]
        self.previous_divisors = lanes.divisors[0]
        self._previous_value = self._value = float(lanes.value[0])
        self._exits = 0.0
        if not np.isclose(self._new.worth, self._value, rtol=_NOISE, atol=0):
            self._add("correction", self._new.worth, detail="holdings as corrected facts give them")

    def _changed(self) -> list[int]:
        old, new = self._old, self._new
        changed = (each for each in old.keys() | new.keys() if old[each] != new[each])
        return sorted(changed, key=self._name)

    def _name(self, security: int) -> str:
        return self._group.journal.roster[security]

    def _detail(self, security: int) -> str:
        old, new = self._old[security], self._new[security]
        if old.shares == new.shares:
            return f"its value goes from {old.worth:.10g} to {new.worth:.10g}"
        return f"index shares go from {old.shares:.10g} to {new.shares:.10g}"

    def _note_each_member(self, name: str, daily: Daily, otherwise: int | None) -> None:
        for security in self._changed():
            self._add(
                name,
                self._value + self._new[security].worth - self._old[security].worth,
                security=self._name(security),
                detail=self._detail(security),
                position=position_of(daily, self._group, security) or otherwise,
            )

    def _note_exit_prices(self) -> None:
        if self._exits_now == self._exits:
            return
        changes = self._group.quarter.changes
        rows = changes.rows(self._group.today.n)
        facts = changes.facts
        priced = (facts["change"][rows] == "remove") & ~np.isnan(facts["price"][rows])
        self._add(
            "exit price",
            self._value,
            security=", ".join(map(self._name, facts["security"][rows][priced])),
            detail="leaves at " + ", ".join(f"{p:.10g}" for p in facts["price"][rows][priced]),
            position=int(facts.position[rows][priced][-1]),
        )

    def _note_action(self, effect: Effect) -> None:
        if not self._changed() and effect.security not in self._new:
            return
        detail = self._detail(effect.security)
        if isinstance(effect, Left):
            detail = f"leaves at {effect.close if np.isnan(effect.price) else effect.price:.10g}"
        elif isinstance(effect, Renamed):
            detail = f"goes on as {self._name(effect.other)}"
            for old, new in zip(effect.olds[1:], effect.news[1:], strict=True):
                detail += f", and {self._name(old)} as {self._name(new)}"
        about = {"security": self._name(effect.security), "position": effect.position}
        self._add(effect.type, self._new.worth, detail=detail, **about)

    def _note_membership(self, name: str, position: int | None) -> None:
        old, new = self._old.keys(), self._new.keys()
        detail = f"{len(new):,} members: {len(new - old):,} join, {len(old - new):,} leave"
        self._add(name, self._new.worth, detail=detail, position=position)

    def _add(self, name: str, value: float, **cells: Any) -> None:
        """A change of market value. The divisors absorb all but a leaver's stated price."""
        exits = self._exits_now
        old = self.previous_divisors
        with np.errstate(divide="ignore", invalid="ignore"):
            points = np.where(old == 0, 0.0, (exits - self._exits) / old)
            moved = old * value / (self._previous_value + exits)
            divisors = np.where(old == 0, value / self.previous_levels, moved)
        self.rows.append(
            row(name, points + 0.0, divisors, before=self._value, after=value, **cells)
        )
        self._value = value
        self._exits = exits
