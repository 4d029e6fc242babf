"""A journal for work that puts the same question to each index of a large family."""

from collections import defaultdict
from collections.abc import Sequence
from uuid import UUID

from domain.days import Day
from domain.index import Index
from domain.kinds import CORPORATE_ACTIONS, Kind
from projections.facts import Batch
from projections.journal import Journal

_ASKED_ALONE = 3
"""A question that is asked more often than this is answered for the whole family."""
_FEW_INDICES = 50

_Question = tuple[str, Day, Day]


class FamilyJournal(Journal):
    """It gives the same answers as any journal, in a few queries where that takes thousands."""

    def __init__(self, journal: Journal) -> None:
        super().__init__(journal.connection, journal.family, journal.position)
        self._times_asked: dict[_Question, int] = defaultdict(int)
        self._actions: dict[_Question, list[Batch]] = {}
        self._by_stream: dict[_Question, dict[UUID, list[Batch]]] = {}

    def batches(
        self, kind: Kind, first: Day, last: Day, indices: Sequence[Index] = ()
    ) -> list[Batch]:
        question = (kind.name, first, last)
        self._times_asked[question] += 1
        if self._times_asked[question] > _ASKED_ALONE:
            if kind is CORPORATE_ACTIONS:
                return self._actions_between(first, last)
            if not kind.market and self._are_a_few_of_ours(indices):
                return self._picked(kind, first, last, indices)
        return super().batches(kind, first, last, indices)

    def _are_a_few_of_ours(self, indices: Sequence[Index]) -> bool:
        ours = self.family.indices
        return len(indices) <= _FEW_INDICES and all(each.code in ours for each in indices)

    def _actions_between(self, first: Day, last: Day) -> list[Batch]:
        question = (CORPORATE_ACTIONS.name, first, last)
        if question not in self._actions:
            self._actions[question] = super().batches(CORPORATE_ACTIONS, first, last)
        return list(self._actions[question])

    def _picked(self, kind: Kind, first: Day, last: Day, indices: Sequence[Index]) -> list[Batch]:
        question = (kind.name, first, last)
        if question not in self._by_stream:
            everyone = list(self.family.indices.values())
            by_stream = defaultdict(list)
            for batch in super().batches(kind, first, last, everyone):
                by_stream[everyone[batch.stream].id].append(batch)
            self._by_stream[question] = by_stream
        places = {index.id: place for place, index in enumerate(indices)}
        found = [
            batch._replace(stream=place)
            for stream, place in places.items()
            for batch in self._by_stream[question].get(stream, ())
        ]
        return sorted(found, key=lambda batch: (batch.day, batch.position))
