"""What users were told before a correction: the facts behind it, and what is still to come."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cache, cached_property, lru_cache, partial

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.correcting.moves import connected
from domain.correcting.offsets import could_cancel
from domain.correcting.rulings import Affected, has_acted
from domain.corrections import Outcome, Part, correction_id
from domain.courses import acting_day
from domain.days import BEGINNING, END, NEVER, Day, to_day
from domain.events import CorrectionRecorded
from domain.index import Index
from domain.kinds import CHANGES, CORPORATE_ACTIONS, Kind
from domain.policies import Judge
from ledger.commands.correct.keys import labelled_events, securities_in
from ledger.recording.news import News
from ledger.recording.rows import Rows
from projections.facts import Facts, key_numbers
from projections.reading import Reading
from projections.replay.group import Group
from projections.replay.lanes import Lane
from projections.tables import events
from projections.views import replay_to


class Told:
    """The family as it stood before the command. Its policies judge the correction."""

    def __init__(self, reading: Reading, code: str, discovered: Day) -> None:
        self.reading = reading.at(reading.position)
        self.journal = self.reading.journal(code, whole_family=True)
        self.source = self.journal.family.source
        self.discovered = discovered
        self.last_published = max(self.source.published.values(), default=NEVER)
        self.affected = cache(self._affected)
        self.is_untold: Callable[[str | None], bool] = cache(self._is_untold)
        self._at_the_close = lru_cache(maxsize=2)(self._replay_to)
        self._named_by = cache(self._last_facts)

    def _affected(self, code: str) -> Affected:
        index = self.journal.family.indices[code]
        return Affected(
            judge=Judge(index.definition_on(self.discovered), self.journal.calendar(index)),
            published=self.source.published_through(code),
            last_day=index.last_day,
            next_rebalance=cache(partial(self.journal.next_rebalance, index)),
        )

    def judge(self, code: str) -> Judge:
        return self.affected(code).judge

    def threshold_bp(self, code: str) -> float:
        return self.judge(code).threshold_bp

    def part(self, label: str) -> Part:
        """A part as it was last decided."""
        return self.source.parts.get(label) or self._last_decided[label]

    @cached_property
    def _last_decided(self) -> dict[str, Part]:
        decisions = self.reading.each_of(CorrectionRecorded, events.c.family == self.source.id)
        return {part.label: part for _, event in decisions for part in event.parts}

    def is_treated(self, label: str | None) -> bool:
        """Whether a label is that of a part which history was not restated for."""
        return label in self.source.parts

    def _is_untold(self, label: str | None) -> bool:
        """Whether a label is that of a part which has not changed any published day."""
        if label is None or not self.is_treated(label):
            return False
        return not any(map(self._has_acted, self.source.parts[label].outcomes))

    def _has_acted(self, outcome: Outcome) -> bool:
        return any(has_acted(each, self.affected(outcome.index)) for each in outcome.treatments)

    def other_views(self, codes: Iterable[str]) -> Iterator[tuple["Told", list[str]]]:
        """What some indices were told, with their codes, where it is not what the family was.

        An index reads a part at once if it was not affected, and else on its own effective day.
        """
        lacking: dict[str, set[str]] = {code: set() for code in codes}
        for label, part in self.source.parts.items():
            for outcome in part.outcomes:
                if outcome.index in lacking and outcome.treatments and not self._has_acted(outcome):
                    lacking[outcome.index].add(label)
        alike = defaultdict(list)
        for code, labels in lacking.items():
            alike[frozenset(labels)].append(code)
        alike.pop(frozenset(filter(self.is_untold, self.source.parts)), None)
        for untold, theirs in alike.items():
            view = copy(self)
            view.is_untold = untold.__contains__
            yield view, theirs

    def facts(self, kind: Kind, first: Day, last: Day, indices: Sequence[Index] = ()) -> Facts:
        """The facts behind the published figures, which need not be the last rows recorded."""
        batches = self.journal.batches(kind, first, last, indices)
        return Facts.resolve(kind, [each for each in batches if not self.is_untold(each.part)])

    def beside(self, index: Index, news: News) -> News:
        """The new rows, each beside the fact that users were told."""
        if not any(self.is_untold(batch.part) for batch in news.recorded.batches):
            return news
        days = news.rows["day"]
        facts = self.facts(news.rows.kind, days.min(), days.max(), [index])
        return News(news.rows, facts, places_in(facts, news.rows))

    def members_on(self, index: Index, day: Day) -> Array:
        """Those of an index at the close of a published day, or of the last one before it."""
        if day < index.base_day:
            return np.empty(0, np.intp)
        return self._at_the_close(index.code, day).lanes.holdings.security

    def members_before_rebalancing(self, index: Index, day: Day) -> Array:
        """Those of the eve, and the children that the day's spin-offs bring."""
        members = self.members_on(index, day - 1)
        if index.definition_on(day).weighting == "price":
            return members
        eve = self.journal.calendar(index).on_or_before(day - 1)
        actions = self.facts(CORPORATE_ACTIONS, eve + 1, day)
        joins = (actions["type"] == "spin_off") & np.isin(actions["security"], members)
        return np.union1d(members, actions["other"][joins])

    def decided_by(self, listed: Array, index: Index, day: Day) -> set[int]:
        """The members that a rebalance's list decides on a published day.

        It follows renames and drops leavers, and the day's own changes have the last word.
        """
        market = self._at_the_close(index.code, day).market
        members = set()
        for security in listed.tolist():
            while 0 <= security < market.size and market.is_gone(np.array(security)):
                security = int(market.successor[security])
            members.add(security)
        eve = self.journal.calendar(index).on_or_before(day - 1)
        changes = self.facts(CHANGES, eve + 1, day, [index])
        changes = changes.where(changes["change"] != "set")
        return members.difference([-1], changes["security"].tolist(), changes["replaces"].tolist())

    def _replay_to(self, code: str, day: Day) -> Group:
        index = self.journal.family.indices[code]
        day = self.journal.calendar(index).on_or_before(day)
        with self.reading.replay(self.journal, sealed_only=True, quiet=True) as replay:
            return replay_to(replay, Lane(code, index.currency), day)

    def due(self, securities: Collection[int]) -> list[Part]:
        """The parts about some securities that have yet to take effect, as if they had always.

        A part may name other securities too. Their rows in its correction come with it, or a split
        could be taken for the truth without its closes.
        """
        grouped = self._due_in_groups
        wanted = {
            group
            for part, group in grouped
            if not self._named_by(part.label).keys().isdisjoint(securities)
        }
        return [self._as_if_restated(part) for part, group in grouped if group in wanted]

    @cached_property
    def _due_in_groups(self) -> list[tuple[Part, int]]:
        """Each part that is due, with a number for those of its correction that securities join."""
        parts = list(filter(self.is_due, self.source.parts.values()))
        links = [
            (place, (correction_id(part.label), security))
            for place, part in enumerate(parts)
            for security in self._named_by(part.label)
        ]
        places = np.array([place for place, _ in links], dtype=np.intp)
        groups = connected(len(parts), places, pd.factorize(pd.Series(k for _, k in links))[0])
        return list(zip(parts, groups.tolist(), strict=True))

    def other_halves(
        self, errors: Collection[str], securities: Collection[int], first_days: Mapping[str, Day]
    ) -> list[Part]:
        """The parts that could cancel some errors, and that an index lacks on its first day.

        One that is never read counts only if it has a fact of that day, or of a later one.
        """
        found = []
        for part in (p for p in self.source.parts.values() if could_cancel(p.error, errors)):
            lacking = [
                outcome
                for outcome in part.outcomes
                if outcome.treatments and self._start(outcome) > first_days.get(outcome.index, END)
            ]
            if lacking:
                since = min(
                    first_days[each.index] if _is_never_read(each) else BEGINNING
                    for each in lacking
                )
                named = self._named_by(part.label)
                if any(named[each] >= since for each in named.keys() & securities):
                    found.append(part)
        return found

    def _last_facts(self, label: str) -> dict[int, Day]:
        """Each security that a part names, with the date of its last fact there."""
        days: dict[int, Day] = {}
        for _, recorded in labelled_events(self.reading, self.source, [self.source.parts[label]]):
            day = recorded.event.filing().day or BEGINNING
            for security in securities_in(recorded.event):
                days[security] = max(day, days.get(security, day))
        return days

    def is_due(self, part: Part) -> bool:
        """Whether a part has yet to take effect in some index."""
        return any(map(self._is_due, part.outcomes))

    def waiting_for(self, part: Part) -> set[str]:
        """The indices in which a part has yet to take effect."""
        return {outcome.index for outcome in part.outcomes if self._is_due(outcome)}

    def read_from(self, part: Part) -> Day:
        """The first day whose figures read a part in every index, or END if there is none."""
        return max(self._start(outcome) for outcome in part.outcomes if outcome.treatments)

    def _start(self, outcome: Outcome) -> Day:
        next_rebalance = self.affected(outcome.index).next_rebalance
        return min(acting_day(each, next_rebalance) for each in outcome.treatments)

    def _as_if_restated(self, part: Part) -> Part:
        outcomes = (each.as_restated() if self._is_due(each) else each for each in part.outcomes)
        return part.with_outcomes(outcomes)

    def _is_due(self, outcome: Outcome) -> bool:
        if not outcome.treatments or _is_never_read(outcome):
            return False
        index = self.affected(outcome.index)
        last = outcome.treatments[-1]
        return to_day(last.effective) <= index.last_day and not has_acted(last, index)


def _is_never_read(outcome: Outcome) -> bool:
    return outcome.treatments[-1].method == "never"


def places_in(facts: Facts, rows: Rows) -> Array:
    """For each row, the fact with its key, or for a rebalance the batch with its date, or -1."""
    if rows.kind.whole:
        return pd.Index(facts.batch_days).get_indexer(pd.Index(rows["day"]))
    known = [facts.day, *(facts[name] for name in rows.kind.keys)]
    keys = key_numbers([np.concatenate(pair) for pair in zip(known, rows.keys(), strict=True)])
    return pd.Index(keys[: len(facts)]).get_indexer(pd.Index(keys[len(facts) :]))
