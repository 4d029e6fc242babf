"""What the rules that act between reviews may look at: an index at the open of one day."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import isnan
from typing import Literal, NamedTuple

import pandas as pd


class DueChange(NamedTuple):
    security: str
    change: Literal["add", "set", "remove", "retract"]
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
    followers: Mapping[str, float]
    """The index shares of children whose parents come from another index of the family."""

    def seat(self, leaver: str, heir: str) -> float | None:
        """The index shares that give `heir` the weight that was meant for `leaver`."""
        before, after, closes = self.struck
        if isnan(self.selected[leaver]):
            return before.get(heir)
        value = sum(shares * closes[security] for security, shares in after.items())
        weight = sum(self.selected.get(security, 0) for security in after)
        return value / weight * self.selected[leaver] / closes[heir] if weight else None


class Committee(NamedTuple):
    """What people have decided about an index, which its parents do not undo."""

    included: frozenset[str] = frozenset()
    excluded: frozenset[str] = frozenset()
    changed: frozenset[str] = frozenset()
    """Those that a person's `changes` row names, if no parent has dealt with them since."""
    outsiders: frozenset[str] = frozenset()
    """Those that may be members although they are in no parent."""


@dataclass(frozen=True)
class Parents:
    """The parents of an index, after their own changes of the day."""

    shares: Mapping[str, float]
    """The index shares of their members. One that is in two counts as in the first."""
    exit_price: Callable[[str], float | None]
    """The stated price at which a security left them, if there was one."""
    judged: Callable[[Iterable[str]], pd.DataFrame]
    """Some attributes of their members, as of the last rebalance or the day that each joined."""
    in_family: bool = False
    """Whether they share the index's classification."""


@dataclass(frozen=True)
class Morning:
    """An index at the open of a day, after that day's recorded actions and changes."""

    members: frozenset[str]
    shares: Mapping[str, float]
    """The index shares of the members that it had before any rule ran."""
    dropped: frozenset[str]
    """Yesterday's members that today's actions, rebalance or changes have taken out."""
    followed: frozenset[str]
    """Those that an earlier run took out today, because they had left the parents."""
    parents: Parents | None
    takeovers: Mapping[str, str]
    """Yesterday's members that merge today, each with its acquirer."""
    attributes: Callable[[int, Iterable[str]], pd.DataFrame]
    """Some attributes of every active security, as they stood so many calculation days ago."""
    labels: Callable[[str], Mapping[str, str]]
    """One column of the index's last review."""
    committee: Callable[[], Committee]
    offspring: Callable[[], Mapping[str, str]]
    """The securities that only a spin-off brought in, each with the one that it came from."""
    trading: Callable[[str], bool]
    """Whether a security could be sold at its last close."""
    sets_weights: bool
    """Whether the index has weights of its own, which are not those of float value."""
    can_suspend: bool
    """Whether it may be empty on purpose."""
    handover: Handover | None = None
