"""Rules that act between reviews. Each gives the member changes that are due on one day."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import isnan
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field
from pydantic.alias_generators import to_snake

from domain.construction import columns
from domain.construction.conditions import Conditions, all_hold, read_by
from domain.construction.model import Part

RULES: dict[str, type["Rule"]] = {}


class Change(NamedTuple):
    security: str
    change: Literal["add", "remove"]
    reason: str
    replaces: str | None = None
    price: float | None = None
    index_shares: float | None = None


class Struck(NamedTuple):
    """Index shares on both sides of a rebalance, and the closes that it was struck at."""

    before: Mapping[str, float]
    after: Mapping[str, float]
    closes: Mapping[str, float]


class Interim(NamedTuple):
    """What a review could not see, because it came after the selection date."""

    spun_off: Mapping[str, str]
    """Each child, with its parent."""
    added: Mapping[str, str]
    """Each joiner, with the member that it replaced, or ""."""
    removed: frozenset[str]


@dataclass(frozen=True)
class Handover:
    """A review's rebalance, on the day that it takes effect."""

    struck: Struck
    selected: Mapping[str, float]
    """Each one's weight, or NaN if the rebalance states none."""
    interim: Interim
    overruled: frozenset[str]
    """Those that the committee included or excluded."""

    def seat(self, leaver: str, heir: str) -> float | None:
        """The index shares that give `heir` the weight that was meant for `leaver`."""
        before, after, closes = self.struck
        if isnan(self.selected[leaver]):
            return before.get(heir)
        value = sum(shares * closes[security] for security, shares in after.items())
        weight = sum(self.selected.get(security, 0) for security in after)
        return value / weight * self.selected[leaver] / closes[heir] if weight else None


@dataclass(frozen=True)
class Morning:
    """An index at the open of a day, after that day's recorded actions and changes."""

    members: frozenset[str]
    parents: frozenset[str] | None
    """The members of the parents. None for an index that has no parents."""
    takeovers: Mapping[str, str]
    """Yesterday's members that merge today, each with its acquirer."""
    attributes: Callable[[int], pd.DataFrame]
    """Each security's attributes as they stood so many calculation days ago."""
    trading: Callable[[str], bool]
    """Whether a security could be sold at its last close."""
    handover: Handover | None = None


class Rule(Part):
    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        RULES[to_snake(cls.__name__)] = cls

    @property
    def reads(self) -> tuple[str, ...]:
        return ()

    @abstractmethod
    def due(self, morning: Morning) -> Iterator[Change]: ...


class CarryOver(Rule):
    """A rebalance does not undo what happened after its selection. Every index has this rule."""

    def due(self, morning: Morning) -> Iterator[Change]:
        if (handover := morning.handover) is None:
            return
        before = handover.struck.before.keys()
        for security in sorted(before - morning.members - handover.overruled):
            if security not in handover.struck.after:
                yield from self._rejoining(security, handover)
        returned = (handover.interim.removed & morning.members) - before - handover.overruled
        for security in sorted(returned):
            yield Change(security, "remove", "it left after the selection date")

    def _rejoining(self, security: str, handover: Handover) -> Iterator[Change]:
        (before, after, _), (spun_off, added, _) = handover.struck, handover.interim
        parent, leaver = spun_off.get(security, ""), added.get(security)
        shares: float | None = before[security]
        # A stated weight is met in the parent alone, which so holds the child's value already.
        if parent in before and parent in after and isnan(handover.selected.get(parent, 0)):
            why = f"it was spun off from {parent}"
            shares = before[security] * after[parent] / before[parent]
        elif leaver == "":
            why = "it was added"
        elif leaver and leaver in handover.selected:
            why, shares = f"it replaced {leaver}", handover.seat(leaver, security)
        else:
            return
        yield Change(security, "add", f"{why} after the selection date", index_shares=shares)


class FollowParent(Rule):
    """A member that has left every parent leaves too."""

    def due(self, morning: Morning) -> Iterator[Change]:
        if morning.parents is not None:
            for security in sorted(morning.members - morning.parents):
                yield Change(security, "remove", "it has left the parent")


class Acquirer(Rule):
    """An acquirer that is in a parent, and not in the index, takes the place of its target."""

    def due(self, morning: Morning) -> Iterator[Change]:
        joined, handover = set(morning.members), morning.handover
        for target, acquirer in sorted(morning.takeovers.items()):
            eligible = morning.parents is None or acquirer in morning.parents
            if acquirer in joined or not eligible or (handover and target not in handover.selected):
                continue
            joined.add(acquirer)
            shares = handover.seat(target, acquirer) if handover else None
            yield Change(acquirer, "add", f"it has taken over {target}", target, None, shares)


class Remove(Rule):
    """A member leaves some calculation days after its attributes come to meet the conditions."""

    when: Annotated[Conditions, Field(min_length=1)]
    after_days: Annotated[int, Field(ge=0, le=60)] = 1
    untraded_price: Annotated[float, Field(ge=0)] | None = None
    """What a member that cannot be sold leaves at. Its last close, unless this is given."""

    @property
    def reads(self) -> tuple[str, ...]:
        return read_by(self.when)

    def due(self, morning: Morning) -> Iterator[Change]:
        now = self._meeting(morning.attributes(0), morning.members)
        if now.empty:
            return
        then = self._meeting(morning.attributes(self.after_days), now.index)
        for security in sorted(then.index):
            why = " and ".join(
                f"{name} is {columns.show(now.at[security, name])}" for name in self.when
            )
            if self.untraded_price is None or morning.trading(security):
                yield Change(security, "remove", why)
            else:
                yield Change(
                    security, "remove", f"{why}; it is not trading", None, self.untraded_price
                )

    def _meeting(self, attributes: pd.DataFrame, securities: Iterable[str]) -> pd.DataFrame:
        rows = attributes[attributes.index.isin(securities)]
        rows = rows.reindex(columns=list(dict.fromkeys(self.reads)), fill_value=np.nan)
        return rows[all_hold(self.when, rows)]


class Suspend(Rule):
    """An index with fewer than `under` members lets them go, and stays flat until a review."""

    under: Annotated[int, Field(gt=1)]

    def due(self, morning: Morning) -> Iterator[Change]:
        if len(morning.members) < self.under:
            why = f"suspended: {len(morning.members)} members are left, and it needs {self.under}"
            for security in sorted(morning.members):
                yield Change(security, "remove", why)


def changes_due(rules: Iterable[Rule], morning: Morning) -> list[Change]:
    """Each rule sees the members as the rules before it left them."""
    changes: list[Change] = []
    for rule in rules:
        found = list(rule.due(morning))
        joining = {change.security for change in found if change.change == "add"}
        leaving = {change.security for change in found if change.change == "remove"}
        morning = replace(morning, members=(morning.members | joining) - leaving)
        # One that joins and leaves on the same day does neither.
        undone = leaving & {change.security for change in changes}
        changes = [change for change in changes + found if change.security not in undone]
    return changes
