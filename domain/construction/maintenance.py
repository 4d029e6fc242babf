"""Rules that act between reviews. Each gives the member changes that are due on one day."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import isclose, isnan
from typing import Annotated, Any

import pandas as pd
from pydantic import Field
from pydantic.alias_generators import to_snake

from domain.construction import columns
from domain.construction.conditions import Conditions, all_hold, read_by
from domain.construction.model import Name, Section
from domain.construction.morning import DueChange, Handover, Morning, Parents

RULES: dict[str, type["Rule"]] = {}

LEFT_THE_PARENT = "it has left the parent"
NO_LONGER_DUE = "its parent no longer calls for the change"
REVIEWED_AGAIN = "the index is reviewed again"
_IN_THE_PARENT = "it is in the parent"
_PARENTS_SHARES = "its index shares in the parent have changed"
_OUT_OF_PLACE = "it belongs elsewhere, or another line takes its place"
_SINCE_SELECTION = "after the selection date"
_DERIVED = (
    LEFT_THE_PARENT,
    NO_LONGER_DUE,
    REVIEWED_AGAIN,
    _IN_THE_PARENT,
    _PARENTS_SHARES,
    _OUT_OF_PLACE,
)
_SPUN_OFF = "it was spun off from"
_TAKEN_OVER = "it has taken over"
_SUSPENDED = "suspended:"


def is_derived(reason: str | None) -> bool:
    """Whether a recorded change only follows from other events, and is nobody's decision."""
    return reason is not None and (reason in _DERIVED or reason.endswith(_SINCE_SELECTION))


def is_by_a_rule(reason: str | None, rules: Iterable["Rule"]) -> bool:
    """Whether a recorded change has a reason that `maintain` gives under some rules."""
    openings = tuple(opening for rule in rules for opening in rule.openings)
    return is_derived(reason) or (reason or "").startswith(openings)


class Rule(Section):
    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        RULES[to_snake(cls.__name__)] = cls

    @property
    def reads(self) -> tuple[str, ...]:
        return ()

    @property
    def openings(self) -> tuple[str, ...]:
        """The words that its reasons start with, apart from those that are `is_derived`."""
        return ()

    @abstractmethod
    def due(self, morning: Morning) -> Iterator[DueChange]: ...


class CarryOver(Rule):
    """A rebalance does not undo what happened after its selection. Every index has this rule."""

    def due(self, morning: Morning) -> Iterator[DueChange]:
        if (handover := morning.handover) is None:
            return
        before = handover.struck.before.keys()
        for security in sorted(before - morning.members - handover.overruled):
            if security not in handover.struck.after:
                yield from self._rejoining(security, handover)
        for child in sorted(handover.followers.keys() - morning.members - handover.overruled):
            why = f"{_SPUN_OFF} {handover.interim.spun_off[child]} {_SINCE_SELECTION}"
            yield DueChange(child, "add", why, index_shares=handover.followers[child])
        returned = (handover.interim.removed & morning.members) - before - handover.overruled
        for security in sorted(returned):
            yield DueChange(security, "remove", f"it left {_SINCE_SELECTION}")

    def _rejoining(self, security: str, handover: Handover) -> Iterator[DueChange]:
        (before, after, _) = handover.struck
        (spun_off, added, _) = handover.interim
        parent = spun_off.get(security, "")
        leaver = added.get(security)
        shares: float | None = before[security]
        # A stated weight is met in the parent alone, which so holds the child's value already.
        if parent in before and parent in after and isnan(handover.selected.get(parent, 0)):
            why = f"{_SPUN_OFF} {parent}"
            shares = before[security] * after[parent] / before[parent]
        elif leaver == "":
            why = "it was added"
        elif leaver and leaver in handover.selected:
            why = f"it replaced {leaver}"
            shares = handover.seat(leaver, security)
        else:
            return
        yield DueChange(security, "add", f"{why} {_SINCE_SELECTION}", index_shares=shares)


class FollowParent(Rule):
    """A member that has left every parent leaves too, at the price at which it left them."""

    in_family: bool = False
    """Follow only parents that share the index's classification."""

    def due(self, morning: Morning) -> Iterator[DueChange]:
        if morning.parents and (morning.parents.in_family or not self.in_family):
            yield from _leavers(morning, morning.parents)
            for security in sorted(morning.followed & morning.parents.shares.keys()):
                yield DueChange(security, "add", NO_LONGER_DUE)


def _leavers(morning: Morning, parents: Parents) -> Iterator[DueChange]:
    """One that a rebalance drops today still bears its exit price."""
    for security in sorted((morning.members | morning.dropped) - parents.shares.keys()):
        price = parents.exit_price(security)
        is_held = security in morning.members or security in morning.followed
        if (is_held or price is not None) and security not in morning.committee().outsiders:
            yield DueChange(security, "remove", LEFT_THE_PARENT, price=price)


class TrackParent(Rule):
    """Hold the members of the parents that meet `where`, with the parents' index shares.

    An index that sets its own weights, or that is suspended, only follows removals.
    """

    where: Conditions = Field(default_factory=dict)
    labels: dict[Name, Name] = Field(default_factory=dict)
    """For an attribute, the column of the last review that comes before it."""
    one_per: Name | None = None
    prefer: Conditions = Field(default_factory=dict)
    """Of lines that share `one_per`, those that meet these come first, and then members."""
    joiners: Conditions = Field(default_factory=dict)
    """What a security must meet, on the day, to join."""

    @property
    def reads(self) -> tuple[str, ...]:
        return (*read_by(self.where, self.prefer, self.joiners), *filter(None, [self.one_per]))

    def due(self, morning: Morning) -> Iterator[DueChange]:
        if (parents := morning.parents) is None:
            return
        yield from _leavers(morning, parents)
        if morning.sets_weights or (morning.can_suspend and not morning.members):
            return
        wanted = self._wanted(morning, parents)
        staying = morning.members & parents.shares.keys()
        for security in sorted((wanted | staying) - morning.committee().changed):
            shares = parents.shares[security]
            if security not in wanted:
                yield DueChange(security, "remove", _OUT_OF_PLACE)
            elif security not in staying:
                yield DueChange(security, "add", _IN_THE_PARENT, index_shares=shares)
            elif not isclose(morning.shares.get(security, 0), shares, rel_tol=1e-10):
                yield DueChange(security, "set", _PARENTS_SHARES, index_shares=shares)

    def _wanted(self, morning: Morning, parents: Parents) -> set[str]:
        committee = morning.committee()
        lines = parents.judged(self.reads)
        for attribute, column in self.labels.items():
            labelled = pd.Series(morning.labels(column), dtype=object).reindex(lines.index)
            lines = lines.assign(**{attribute: labelled.fillna(lines[attribute])})
        lines = lines[all_hold(self.where, lines)]
        # A line that the committee excluded keeps its twin out, as it did at the review.
        seated = lines.index.isin(morning.members | committee.excluded)
        lines = lines.assign(_seated=seated)
        if not seated.all():
            today = morning.attributes(0, read_by(self.joiners)).reindex(lines.index)
            lines = lines[seated | all_hold(self.joiners, today)]
        wanted = (set(self._one_of_each(lines).index) | committee.included) - committee.excluded
        return {security for security in wanted if parents.shares.get(security, 0) > 0}

    def _one_of_each(self, lines: pd.DataFrame) -> pd.DataFrame:
        if self.one_per is None:
            return lines
        marked = lines.assign(_preferred=all_hold(self.prefer, lines)).sort_index()
        ranking = marked.sort_values(["_preferred", "_seated"], ascending=False, kind="stable")
        groups = pd.Index(columns.words(ranking, self.one_per))
        return ranking[~groups.duplicated() | (groups == "")]


class Closed(Rule):
    """Nobody joins by a spin-off. The child leaves on its ex-date, at the action's price."""

    @property
    def openings(self) -> tuple[str, ...]:
        return (_SPUN_OFF,)

    def due(self, morning: Morning) -> Iterator[DueChange]:
        for child, origin in sorted(morning.offspring().items()):
            if child in morning.members:
                why = f"{_SPUN_OFF} {origin}, and the index is closed between reviews"
                yield DueChange(child, "remove", why)


class Acquirer(Rule):
    """An acquirer that is in a parent, and not in the index, takes the place of its target."""

    @property
    def openings(self) -> tuple[str, ...]:
        return (_TAKEN_OVER,)

    def due(self, morning: Morning) -> Iterator[DueChange]:
        joined = set(morning.members)
        handover = morning.handover
        for target, acquirer in sorted(morning.takeovers.items()):
            eligible = morning.parents is None or acquirer in morning.parents.shares
            if acquirer in joined or not eligible or (handover and target not in handover.selected):
                continue
            joined.add(acquirer)
            shares = handover.seat(target, acquirer) if handover else None
            yield DueChange(acquirer, "add", f"{_TAKEN_OVER} {target}", target, None, shares)


class Remove(Rule):
    """A member leaves some calculation days after its attributes come to meet the conditions."""

    when: Annotated[Conditions, Field(min_length=1)]
    after_days: Annotated[int, Field(ge=0, le=60)] = 1
    untraded_price: Annotated[float, Field(ge=0)] | None = None
    """What a member that cannot be sold leaves at. Its last close, unless this is given."""
    across: Name | None = None
    """A line that meets the conditions takes with it all that share this column."""

    @property
    def reads(self) -> tuple[str, ...]:
        return (*read_by(self.when), *filter(None, [self.across]))

    @property
    def openings(self) -> tuple[str, ...]:
        return tuple(f"{name} is " for name in self.when)

    def due(self, morning: Morning) -> Iterator[DueChange]:
        now = morning.attributes(0, self.reads)
        if not (leaving := morning.members & self._reached(now)):
            return
        for security in sorted(
            leaving & self._reached(morning.attributes(self.after_days, self.reads))
        ):
            why = self._why(security, now)
            if self.untraded_price is None or morning.trading(security):
                yield DueChange(security, "remove", why)
            else:
                why += "; it is not trading"
                yield DueChange(security, "remove", why, price=self.untraded_price)

    def _reached(self, lines: pd.DataFrame) -> set[str]:
        meeting = all_hold(self.when, lines)
        if self.across:
            meeting = columns.shared(lines, self.across, meeting)
        return set(lines.index[meeting])

    def _why(self, security: str, lines: pd.DataFrame) -> str:
        meeting = all_hold(self.when, lines)
        cause = security
        if self.across and security not in lines.index[meeting]:
            siblings = columns.shared(lines, self.across, lines.index == security)
            cause = lines.index[meeting & siblings][0]
        why = " and ".join(f"{name} is {columns.show(lines.at[cause, name])}" for name in self.when)
        return why if cause == security else f"{why} for {cause}, which has the same {self.across}"


class Suspend(Rule):
    """An index with fewer than `under` members lets them go, and stays flat until a review."""

    under: Annotated[int, Field(gt=1)]

    @property
    def openings(self) -> tuple[str, ...]:
        return (_SUSPENDED,)

    def due(self, morning: Morning) -> Iterator[DueChange]:
        if len(morning.members) < self.under:
            left = len(morning.members)
            why = f"{_SUSPENDED} {left} members are left, and it needs {self.under}"
            for security in sorted(morning.members):
                yield DueChange(security, "remove", why)


def changes_due(rules: Iterable[Rule], morning: Morning) -> list[DueChange]:
    """Each rule sees the members as the rules before it left them. A security has one change."""
    changes: dict[str, DueChange] = {}
    for rule in rules:
        found = list(rule.due(morning))
        for change in found:
            earlier = changes.pop(change.security, None)
            if combined := _combined(earlier, change) if earlier else change:
                changes[change.security] = combined
        joining = {change.security for change in found if change.change == "add"}
        leaving = {change.security for change in found if change.change == "remove"}
        morning = replace(morning, members=(morning.members | joining) - leaving)
    return list(changes.values())


def _combined(earlier: DueChange, later: DueChange) -> DueChange | None:
    """One that joins and leaves on the same day does neither, unless it has a price to bear."""
    match earlier.change, later.change:
        case "add", "remove":
            return None if later.price is None else later
        case "add", "set":
            return earlier._replace(index_shares=later.index_shares)
        case "remove", "add":
            return None if later.index_shares is None else later._replace(change="set")
        case "remove", "remove" if later.price is None:
            return earlier
    return later
