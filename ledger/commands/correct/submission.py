"""What is new in a request, and how it is written."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.corrections import Change
from domain.days import BEGINNING, Day
from domain.index import Index
from ledger.commands.correct.carrying import to_carry, with_carried
from ledger.commands.correct.classing import keeps_its_close
from ledger.commands.correct.errors import errors_of
from ledger.commands.correct.keys import DEFINITION
from ledger.commands.correct.listing import changed_definition, changed_facts
from ledger.commands.correct.request import Request
from ledger.commands.correct.told import Told
from ledger.recording import definitions, intake
from ledger.recording.news import News
from ledger.store.writing import Writing

_LISTED_CHANGES = 200

Parts = Mapping[str, Array]
"""For each part's label, a mask of the rows that it has."""


class Submission:
    """Nothing of it is written until it is asked for. A choice of rows is a mask over `rows`."""

    def __init__(self, writing: Writing, request: Request, id: str) -> None:
        self.writing = writing
        self.request = request
        self.id = id
        self.index = intake.prepare(writing, request.code, request.tables)
        self.told = Told(writing, self.index.code, request.discovered)
        intake.mention_notes(request.tables)
        self.sent = [
            intake.find_news(writing, self.index, tables, request.tables, request.proposed)
            for _, tables in intake.by_kind(request.tables)
        ]
        """The news of every kind that was sent, even where there is none."""
        self.news = {news.rows.kind.name: news for news in self.sent if len(news.rows)}
        self.effective: Day = request.effective
        """The date of the definition that the request replaces."""
        if request.effective <= self.index.base_day:
            self.effective = BEGINNING
        self.amended = self._amended()
        """The index with the new definition, if there is one."""
        amends = self.effective if self.amended else None
        self.rows = errors_of(self.told, self.index, self.news, amends)
        if carried := to_carry(self.told, self.index, self.news, self.rows):
            self.news = with_carried(self.told, self.index, self.news, carried)
            self.rows = errors_of(self.told, self.index, self.news, amends, carried)
        self.in_reach: Array = self.rows["since"].to_numpy() <= self.told.last_published
        """The rows that could change a published figure, by their dates."""
        self._of_table = {name: (self.rows["table"] == name).to_numpy() for name in self.news}
        self._is_definition = (self.rows["table"] == DEFINITION).to_numpy()

    def _amended(self) -> Index | None:
        draft = self.request.draft
        if draft is None or not definitions.is_news(
            self.writing, self.index, draft, self.effective
        ):
            return None
        with self.writing.trial():
            self._write_definition(None)
            return self.writing.index(self.index.code)

    def no_rows(self) -> Array:
        return np.zeros(len(self.rows), dtype=bool)

    def ordinary(self, parts: Parts) -> Array:
        """The rows that are in no part."""
        ordinary: Array = ~np.logical_or.reduce([self.no_rows(), *parts.values()])
        return ordinary

    def has_definition(self, chosen: Array) -> bool:
        return bool((chosen & self._is_definition).any())

    def news_among(self, chosen: Array) -> Iterator[News]:
        for name, news in self.news.items():
            if (theirs := chosen[self._of_table[name]]).any():
                yield news.where(theirs)

    def write(self, chosen: Array, label: str | None) -> None:
        for news in self.news_among(chosen):
            intake.write_facts(self.writing, self.index, news.rows, self.request.reason, label)
        if self.has_definition(chosen):
            self._write_definition(label)

    def _write_definition(self, label: str | None) -> None:
        if draft := self.request.draft:
            # Labelled, it may replace a definition that was itself corrected.
            label = label or (self.index.correction_of(self.effective) and self._own_label)
            reason = self.request.reason
            definitions.amend(self.writing, self.index.code, draft, self.effective, reason, label)

    def write_all(self, parts: Parts) -> None:
        """Each part under its label, and the other rows as ordinary facts."""
        for news in self.sent:
            intake.write_files(self.writing, self.index, news)
        ordinary = self.ordinary(parts)
        for news in self.news_among(ordinary):
            self._write_ordinary(news)
        if self.has_definition(ordinary):
            self._write_definition(None)
        for label, chosen in parts.items():
            self.write(chosen, label)

    @property
    def _own_label(self) -> str:
        """That of rows which replace corrected facts, and so count as corrected in turn."""
        return f"{self.id}.0"

    def _write_ordinary(self, news: News) -> None:
        labels = news.replaced_parts()
        labels[_overturns(news)] = self._own_label
        for label in dict.fromkeys(labels):
            rows = news.rows.where(labels == label)
            intake.write_facts(self.writing, self.index, rows, self.request.reason, label)

    def overturned(self, parts: Parts) -> tuple[str, ...]:
        """The earlier parts whose facts the ordinary rows replace."""
        ordinary = self.ordinary(parts)
        labels = {
            label
            for news in self.news_among(ordinary)
            for label in news.replaced_parts()[_overturns(news)]
        }
        if self.has_definition(ordinary):
            labels.add(self.index.correction_of(self.effective))
        return tuple(sorted(labels - {None}))

    def changes(self, parts: Parts) -> tuple[Change, ...]:
        """The old and new values of the first facts. Those of the parts come first."""
        labelled: list[tuple[str | None, Array]] = [*parts.items(), (None, self.ordinary(parts))]
        facts = (
            change
            for label, chosen in labelled
            for news in self.news_among(chosen)
            for change in changed_facts(news, label)
        )
        if self.amended is None:
            return tuple(islice(facts, _LISTED_CHANGES))
        label = next(label for label, chosen in labelled if self.has_definition(chosen))
        old, new = (index.definition_on(self.effective) for index in (self.index, self.amended))
        return (changed_definition(old, new, label), *islice(facts, _LISTED_CHANGES - 1))

    def named(self, chosen: Array, most: int = 5) -> str:
        """Some rows in words, each with its place."""
        rows = (
            f"{news.rows.named(row)} ({news.rows.place(row)})"
            for news in self.news_among(chosen)
            for row in range(len(news.rows))
        )
        listed = ", ".join(islice(rows, most)) or "the definition"
        more = int(chosen.sum()) - most
        return f"{listed} and {more:,} more" if more > 0 else listed


def _overturns(news: News) -> Array:
    """A new volume stays with the correction of its close, which an index may not read yet."""
    overturns: Array = ~pd.isna(news.replaced_parts()) & ~keeps_its_close(news)
    return overturns
