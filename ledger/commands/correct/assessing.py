"""Writing a correction's facts, sorted into ordinary ones and parts, and deciding on the parts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

import pandas as pd

from domain.corrections import AGES, Age, Change, Part
from domain.days import BEGINNING, END, Day
from domain.errors import CalculationError
from domain.kinds import HOLIDAYS, KINDS
from ledger.commands.correct.deciding import Bench, judge_of
from ledger.commands.correct.errors import keeps_its_close
from ledger.commands.correct.listing import changed_definition, changed_facts
from ledger.commands.correct.pieces import Piece, pieces_of
from ledger.commands.correct.request import Request
from ledger.commands.correct.trial import Trial
from ledger.recording import definitions, intake
from ledger.recording.news import News
from ledger.store.writing import Writing
from projections.figures import Figures
from projections.journal import Journal
from projections.official import Differences

_LISTED_CHANGES = 200


@dataclass(frozen=True)
class Assessment:
    parts: tuple[Part, ...]
    found: Differences
    """What restating all of the parts would change."""
    changes: tuple[Change, ...]
    revisits: str | None = None
    news: Mapping[str, News] = field(default_factory=dict)
    overturns: tuple[str, ...] = ()
    """The earlier parts whose facts it replaces without changing a published figure."""

    @property
    def is_a_correction(self) -> bool:
        return bool(self.parts or self.overturns)


@dataclass
class _Alike:
    """Pieces with one kind of error, which no index sees at two different ages."""

    pieces: list[Piece]
    ages: dict[str, Age]

    @property
    def key(self) -> tuple[int, str]:
        return min(map(AGES.index, self.ages.values())), self.pieces[0].error

    def takes(self, other: "_Alike") -> bool:
        agree = all(self.ages.get(code, age) == age for code, age in other.ages.items())
        return self.key == other.key and agree


class Assessor:
    def __init__(self, writing: Writing, request: Request, id: str) -> None:
        self.writing, self.request, self.id = writing, request, id
        self.index = intake.prepare(writing, request.code, request.tables)
        found = (
            intake.find_news(writing, self.index, theirs)
            for _, theirs in intake.by_kind(request.tables)
        )
        self.news = {news.rows.kind.name: news for news in found if len(news.rows)}

    def assess(self) -> Assessment:
        ordinary, grouped = self._sort(self._pieces())
        parts = {f"{self.id}.{n}": each for n, each in enumerate(grouped, 1)}
        pieces = {label: piece for label, (piece, _) in parts.items()}
        for news in self.news.values():
            intake.write_files(self.writing, self.index, news)
        overturns = tuple(sorted({old for each in ordinary for old in self._write_ordinary(each)}))
        trial = self._write(pieces)
        listed = [*pieces.items(), *((None, piece) for piece in ordinary)]
        changes = tuple(islice(self._changes(listed), _LISTED_CHANGES))
        if not parts:
            nothing = Differences([], Figures.joined([]), Figures.joined([]))
            return Assessment((), nothing, changes, None, self.news, overturns)
        decided = Bench(trial, self.request).decide(parts)
        return Assessment(decided, trial.showing(parts), changes, None, self.news, overturns)

    def _pieces(self) -> list[Piece]:
        request, pieces = self.request, []
        if self.news:
            journal = self.writing.journal(self.index.code, whole_family=True)
            dates = self._dividing_dates(journal)
            pieces = pieces_of(journal, self.index, self.news.values(), request.discovered, dates)
        since = BEGINNING if request.effective <= self.index.base_day else request.effective
        if request.draft and definitions.is_news(self.writing, self.index, request.draft, since):
            pieces.append(Piece("definition", since))
        return pieces

    def _dividing_dates(self, journal: Journal) -> list[Day]:
        """The dates on either side of which a fact can get a different decision."""
        discovered, indices = self.request.discovered, journal.family.indices
        dates = {min(index.base_day for index in indices.values()) + 1}
        for code in indices:
            dates.update(judge_of(journal, code, discovered).dividing_dates(discovered))
        return sorted(dates)

    def _sort(self, pieces: list[Piece]) -> tuple[list[Piece], list[tuple[Piece, Age]]]:
        """Try each piece. One that changes no published figure is an ordinary fact."""
        ordinary = [piece for piece in pieces if piece.since == END]
        labelled = {f"trial {n}": piece for n, piece in enumerate(pieces) if piece.since < END}
        groups: list[_Alike] = []
        harmless: list[str] = []
        with self.writing.trial():
            trial = self._write(labelled)
            for label, piece in labelled.items():
                if ages := self._ages(trial, [*harmless, label], piece):
                    _add(groups, _Alike([piece], ages))
                else:
                    harmless.append(label)
                    ordinary.append(piece)
        groups.sort(key=lambda group: group.key)
        return ordinary, [(Piece.joined(group.pieces), AGES[group.key[0]]) for group in groups]

    def _ages(self, trial: Trial, shown: list[str], piece: Piece) -> dict[str, Age]:
        """How old the error is for each index that it affects."""
        journal, discovered = trial.journal, self.request.discovered
        try:
            found = trial.showing(shown)
            firsts = {code: found.first_day(code) for code in found.rows_by_index}
        except CalculationError as error:
            # It gives no level without the rest of the correction, so it goes by its date.
            index = journal.family.indices[error.index or self.index.source]
            firsts = {index.code: max(piece.since, index.base_day)}
        return {
            code: judge_of(journal, code, discovered).age(first, discovered)
            for code, first in firsts.items()
        }

    def _write(self, pieces: Mapping[str, Piece]) -> Trial:
        for label, piece in pieces.items():
            self._write_piece(piece, label)
        source = self.writing.index(self.index.source)
        shared = any(KINDS[kind].market or kind == HOLIDAYS.name for kind in self.news)
        codes = source.published if shared or self.request.draft else [self.index.code]
        days = {label: piece.since for label, piece in pieces.items()}
        return Trial(self.writing, source.code, days, codes)

    def _write_piece(self, piece: Piece, label: str | None) -> None:
        writing, index, request = self.writing, self.index, self.request
        for kind, rows in piece.rows.items():
            chosen = self.news[kind].rows.where(rows)
            intake.write_facts(writing, index, chosen, request.reason, label)
        if request.draft and not piece.rows:
            definitions.amend(
                writing, index.code, request.draft, piece.since, request.reason, label
            )

    def _write_ordinary(self, piece: Piece) -> set[str]:
        """Returns the parts whose facts it overturns. Those rows count as corrected in turn."""
        own, overturned = f"{self.id}.0", set[str]()
        for kind, rows in piece.rows.items():
            news = self.news[kind].where(rows)
            labels = news.replaced_parts()
            # A new volume stays with the correction of its close, which an index may not read yet.
            overturns = ~pd.isna(labels) & ~keeps_its_close(news)
            overturned.update(labels[overturns])
            labels[overturns] = own
            for label in dict.fromkeys(labels):
                self._write_piece(Piece("", END, {kind: rows[labels == label]}), label)
        if not piece.rows:
            part = self.index.correction_of(piece.since)
            self._write_piece(piece, own if part else None)
            overturned.update([part] if part else [])
        return overturned

    def _changes(self, pieces: list[tuple[str | None, Piece]]) -> Iterator[Change]:
        for label, piece in pieces:
            for kind, rows in piece.rows.items():
                yield from changed_facts(self.news[kind].where(rows), label)
            if not piece.rows:
                sides = (self.index, self.writing.index(self.index.code))
                old, new = (index.definition_on(piece.since) for index in sides)
                yield changed_definition(old, new, label)


def _add(groups: list[_Alike], new: _Alike) -> None:
    if group := next((each for each in groups if each.takes(new)), None):
        group.pieces += new.pieces
        group.ages |= new.ages
    else:
        groups.append(new)
