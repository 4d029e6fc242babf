"""Rules that act between reviews. Each gives the member changes that are due on one day."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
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


class Rule(Part):
    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        RULES[to_snake(cls.__name__)] = cls

    @property
    def reads(self) -> tuple[str, ...]:
        return ()

    @abstractmethod
    def due(self, morning: Morning) -> Iterator[Change]: ...


class FollowParent(Rule):
    """A member that has left every parent leaves too."""

    def due(self, morning: Morning) -> Iterator[Change]:
        if morning.parents is not None:
            for security in sorted(morning.members - morning.parents):
                yield Change(security, "remove", "it has left the parent")


class Acquirer(Rule):
    """An acquirer that is in a parent, and not in the index, takes the place of its target."""

    def due(self, morning: Morning) -> Iterator[Change]:
        joined = set(morning.members)
        for target, acquirer in sorted(morning.takeovers.items()):
            if acquirer not in joined and (morning.parents is None or acquirer in morning.parents):
                joined.add(acquirer)
                yield Change(acquirer, "add", f"it has taken over {target}", replaces=target)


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
