"""Writing a correction's facts, sorted into ordinary ones and parts, and deciding on the parts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from domain.corrections import AGES, Age, Change, Part
from domain.days import BEGINNING, END, Day, months_after
from domain.errors import CalculationError
from domain.kinds import HOLIDAYS, KINDS
from ledger import defining
from ledger.corrections.deciding import Bench, age_of, judge_of
from ledger.corrections.pieces import Piece, pieces_of
from ledger.corrections.request import Request
from ledger.corrections.trial import Trial
from ledger.recording import intake
from ledger.recording.news import News, date_spans
from ledger.recording.rows import readable
from ledger.store.writing import Writing
from projections.facts import RETRACT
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
    overturns: bool = False
    """It replaces a fact that an earlier correction brought."""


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
        overturns = self._write_ordinary(ordinary)
        trial = self._write(pieces)
        listed = [*pieces.items(), *((None, piece) for piece in ordinary)]
        changes = tuple(islice(self._changes(listed), _LISTED_CHANGES))
        if not parts:
            nothing = Differences([], Figures.joined([]), Figures.joined([]))
            return Assessment((), nothing, changes, None, self.news, overturns)
        decided = Bench(trial, self.request).decide(parts)
        return Assessment(decided, trial.showing(parts), changes, None, self.news, overturns)

    def _pieces(self) -> list[Piece]:
        pieces = []
        if self.news:
            journal = self.writing.journal(self.index.code, whole_family=True)
            pieces = pieces_of(journal, self.index, self.news.values(), self._ages(journal))
        if self.request.draft:
            since = self.request.effective
            pieces.append(Piece("definition", BEGINNING if since <= self.index.base_day else since))
        return pieces

    def _ages(self, journal: Journal) -> list[Day]:
        """The dates that divide old errors from older ones, and the date of discovery."""
        discovered = self.request.discovered
        limits = {
            judge_of(journal, code, discovered).limit_months for code in journal.family.indices
        }
        bases = {index.base_day + 1 for index in journal.family.indices.values()}
        return [
            discovered,
            min(bases),
            *(months_after(discovered, -months) for months in limits if months),
        ]

    def _sort(self, pieces: list[Piece]) -> tuple[list[Piece], list[tuple[Piece, Age]]]:
        """Try each piece. One that changes no published figure is an ordinary fact."""
        ordinary = [piece for piece in pieces if piece.since == END]
        labelled = {f"trial {n}": piece for n, piece in enumerate(pieces) if piece.since < END}
        groups: dict[tuple[Age, str], list[Piece]] = defaultdict(list)
        harmless: list[str] = []
        with self.writing.trial():
            trial = self._write(labelled)
            for label, piece in labelled.items():
                if age := self._age_if_it_matters(trial, [*harmless, label], piece):
                    groups[age, piece.error].append(piece)
                else:
                    harmless.append(label)
                    ordinary.append(piece)
        in_order = sorted(groups, key=lambda key: (AGES.index(key[0]), key[1]))
        return ordinary, [(Piece.joined(groups[key]), key[0]) for key in in_order]

    def _age_if_it_matters(self, trial: Trial, shown: list[str], piece: Piece) -> Age | None:
        discovered = self.request.discovered
        try:
            found = trial.showing(shown)
        except CalculationError:
            first = max(piece.since, self.index.base_day)
            return judge_of(trial.journal, self.index.code, discovered).age(first, discovered)
        return age_of(trial.journal, found, discovered) if found else None

    def _write(self, pieces: Mapping[str, Piece]) -> Trial:
        for label, piece in pieces.items():
            self._write_piece(piece, label)
        source = self.writing.index(self.index.source)
        shared = any(KINDS[kind].market or kind == HOLIDAYS.name for kind in self.news)
        codes = source.published if shared or self.request.draft else [self.index.code]
        return Trial(
            self.writing,
            source.code,
            {label: piece.since for label, piece in pieces.items()},
            codes,
        )

    def _write_piece(self, piece: Piece, label: str | None) -> None:
        request = self.request
        for kind, rows in piece.rows.items():
            intake.write_facts(
                self.writing, self.index, self.news[kind].rows.where(rows), request.reason, label
            )
        if request.draft and not piece.rows:
            defining.amend(
                self.writing,
                self.index.code,
                request.draft,
                request.effective,
                request.reason,
                label,
            )

    def _write_ordinary(self, pieces: list[Piece]) -> bool:
        """A row that replaces a corrected fact gets a label, so that it too counts as corrected."""
        overturns = False
        for piece in pieces:
            for kind, rows in piece.rows.items():
                again = ~pd.isna(self.news[kind].replaced_parts()[rows])
                self._write_piece(Piece("", END, {kind: rows[~again]}), None)
                self._write_piece(Piece("", END, {kind: rows[again]}), f"{self.id}.0")
                overturns |= bool(again.any())
            if not piece.rows:
                self._write_piece(piece, None)
        return overturns

    def _changes(self, pieces: list[tuple[str | None, Piece]]) -> Iterator[Change]:
        for label, piece in pieces:
            for kind, rows in piece.rows.items():
                yield from _changes_in(self.news[kind].where(rows), label)
            if self.request.draft and piece.error == "definition" and label:
                old = self.index.definition_on(piece.since).model_dump(mode="json")
                new = self.request.draft.definition.model_dump(mode="json")
                keys = [key for key in new if new[key] != old[key]]
                sides = {
                    "old": {key: old[key] for key in keys},
                    "new": {key: new[key] for key in keys},
                }
                yield Change(kind="definition", key={"index": self.index.code}, part=label, **sides)


def _changes_in(news: News, part: str | None) -> Iterator[Change]:
    """A rebalance is listed by the members that differ."""
    rows, kind = news.rows, news.rows.kind
    spans = date_spans(rows["day"]) if kind.whole else ((row, row + 1) for row in range(len(rows)))
    for start, stop in spans:
        old = dict(_entry(news, news.recorded, row) for row in news.old_rows(start))
        new = dict(_entry(news, rows, row) for row in range(start, stop) if not rows[RETRACT][row])
        for name in sorted(old.keys() | new.keys()):
            if old.get(name) != new.get(name):
                key = rows.key(start) | ({"security": name} if kind.whole else {})
                yield Change(
                    kind=kind.name, key=key, old=old.get(name), new=new.get(name), part=part
                )


def _entry(news: News, table: Any, row: int) -> tuple[str, dict[str, Any]]:
    kind, roster = news.rows.kind, news.rows.roster
    cells = {n: readable(kind.by_name[n], table[n][row : row + 1], roster) for n in kind.values}
    name = roster[int(np.asarray(table["security"])[row])] if kind.whole else ""
    return name, {column: value for column, value in cells.items() if value is not None}
