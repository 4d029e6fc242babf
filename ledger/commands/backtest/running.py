"""Creating the indices of a back-test, and running their reviews and maintenance."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from domain.days import Day, iso, to_day
from domain.drafts import Draft
from domain.errors import InputError
from domain.events import stream_id
from domain.index import Index
from domain.slices import parents_of
from ledger.commands.backtest.copying import HOLIDAYS, MEMBERS, Copier
from ledger.commands.review.family import start
from ledger.recording import definitions
from ledger.store.writing import Writing
from projections.reading import Reading


@dataclass(frozen=True)
class Candidate:
    """A definition that is being tried."""

    code: str
    """What the results call it. Several definitions may have one code of their own."""
    draft: Draft
    source: Index
    live: Index | None
    """The index of the real ledger that has the same code and source."""

    @property
    def parents(self) -> list[str]:
        return [code.casefold() for code in parents_of(self.draft.definition)]


def candidates_of(reading: Reading, drafts: Sequence[Draft], last: Day) -> list[Candidate]:
    candidates = []
    for code, draft in zip(_distinct_codes(drafts), drafts, strict=True):
        source = _source_of(reading, draft, drafts)
        live = reading.find(draft.definition.code)
        candidate = Candidate(
            code, draft, source, live if live and live.source == source.code else None
        )
        _refuse_if_hopeless(reading, candidate, last)
        candidates.append(candidate)
    return candidates


def prepare(reading: Reading, writing: Writing, candidates: list[Candidate], last: Day) -> None:
    """Fill an empty ledger with the candidates, and with all that they read."""
    taken = {each.code.casefold() for each in candidates}
    sources = {each.source.code: each.source for each in candidates}
    renamed = {code: f"{code} (facts)" for code in sources if code.casefold() in taken}
    copier = Copier(reading, writing, last, renamed)
    parents = _live_ancestors(reading, candidates)
    for code, source in sources.items():
        copier.copy_family(source, [each for each in parents if each.source == code])
    for each in _parents_first(candidates):
        keys = {"code": each.code, "source": renamed.get(each.source.code, each.source.code)}
        definition = each.draft.definition.model_copy(update=keys)
        definitions.create(writing, replace(each.draft, definition=definition))
        if each.live:
            own = HOLIDAYS if definition.construction else (*HOLIDAYS, *MEMBERS)
            copier.copy_own(each.live, each.code, own)


def review(writing: Writing, candidates: list[Candidate], last: Day) -> None:
    """All the candidates of one source go through history together, parents first."""
    by_source: dict[str, list[str]] = {}
    for each in candidates:
        if each.draft.definition.construction:
            by_source.setdefault(each.source.code, []).append(each.code)
    for codes in by_source.values():
        start(writing, codes, min(last, writing.journal(codes[0]).last_close_day()))


def _distinct_codes(drafts: Sequence[Draft]) -> list[str]:
    """Definitions with the same code are told apart by their files, or else by their order."""
    codes = [draft.definition.code for draft in drafts]
    files = [Path(draft.file.name).stem if draft.file else "" for draft in drafts]
    same_code = Counter(code.casefold() for code in codes)
    same_file = Counter(file.casefold() for file in files)
    distinct = []
    for number, (code, file) in enumerate(zip(codes, files, strict=True), 1):
        mark = file if file and same_file[file.casefold()] == 1 else number
        distinct.append(code if same_code[code.casefold()] == 1 else f"{code} ({mark})")
    return distinct


def _source_of(reading: Reading, draft: Draft, drafts: Sequence[Draft]) -> Index:
    """The index of the real ledger that holds the facts."""
    definition = draft.definition
    inherits = parents_of(definition)[0] if definition.is_slice else definition.code
    named = definition.source or inherits
    others = [each for each in drafts if each is not draft]
    for other in others if stream_id(named) != stream_id(definition.code) else ():
        if stream_id(other.definition.code) == stream_id(named):
            return _source_of(reading, other, others)
    if definition.source is None and reading.find(named) is None:
        raise InputError(
            f"{draft.place}: it names no `source`, and {named} is no index in this ledger, so "
            "there are no facts to run it on. Add that key, or give --set source=CODE."
        )
    return reading.index(reading.index(named).source)


def _refuse_if_hopeless(reading: Reading, candidate: Candidate, last: Day) -> None:
    draft = candidate.draft
    base_day = to_day(draft.definition.base_date)
    if not draft.definition.construction and candidate.live is None:
        raise InputError(
            f"{draft.place}: it has no [construction], and {candidate.source.code} has no index "
            f"{draft.definition.code} whose rebalances it could take. Name a rulebook."
        )
    if last < base_day:
        raise InputError(
            f"{draft.place}: its base date, {iso(base_day)}, is after --to {iso(last)}. "
            "Give a later day."
        )
    if reading.journal(candidate.source.code).last_close_day() < base_day:
        raise InputError(
            f"{draft.place}: {candidate.source.code} has no closes from its base date, "
            f"{iso(base_day)}, on. Record them, or give an earlier date with --set base_date=DATE."
        )


def _live_ancestors(reading: Reading, candidates: list[Candidate]) -> list[Index]:
    """The parents, and theirs, that the real ledger gives because no candidate has their code."""
    seen = {each.code.casefold() for each in candidates}
    waiting = [code for each in candidates for code in parents_of(each.draft.definition)]
    found = []
    while waiting:
        code = waiting.pop()
        if code.casefold() not in seen:
            seen.add(code.casefold())
            found.append(reading.index(code))
            waiting += [
                name for each in found[-1].amendments for name in parents_of(each.definition)
            ]
    return found


def _parents_first(candidates: list[Candidate]) -> Iterator[Candidate]:
    """Any that go in a circle come last, and `create` refuses them."""
    waiting = {each.code.casefold(): each for each in candidates}
    while waiting:
        ready = (code for code, each in waiting.items() if waiting.keys().isdisjoint(each.parents))
        yield waiting.pop(next(ready, next(iter(waiting))))
