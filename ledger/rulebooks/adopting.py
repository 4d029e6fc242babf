"""Putting a rulebook's text on the record: with an amendment, or with a publication."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from domain.days import NEVER, Day, iso
from domain.drafts import Draft
from domain.errors import InputError
from domain.events.defining import RulesRecorded
from domain.index import Index
from ledger.rulebooks.comparing import are_alike, differences
from ledger.rulebooks.finding import RulebookFile, find
from ledger.rulebooks.recorded import RecordedRules, rulebook_of
from projections.journal import Journal


def with_its_rules(journal: Journal, index: Index, draft: Draft, day: Day) -> Draft:
    """An amendment, with the text of its rulebook if that is news, and what the text changes."""
    table = draft.definition.construction
    new = _as_it_is(rulebook_of(draft.definition))
    if not table or draft.definition.is_slice or new is None:
        return draft
    old_name = rulebook_of(index.definition_on(day))
    kept = RecordedRules(journal).on(index, old_name, day)
    old = kept.file if kept else _as_it_is(old_name)
    is_published = journal.family.published_through(index.code) > NEVER
    if old and are_alike(old, new, table):
        if old_name == new.name:
            return draft
        if is_published and _as_it_is(old_name):
            _refuse_a_mere_copy(index, draft, day)
        return replace(draft, rules=new.full_text)
    if old_name != new.name and not is_published:
        # It follows the file until it is published, and the ledger can stay in its format.
        return draft
    changes = differences(old, new) if old else ["whole text"]
    return replace(draft, rules=new.full_text, rule_changes=tuple(changes))


def _refuse_a_mere_copy(index: Index, draft: Draft, day: Day) -> None:
    old = index.definition_on(day)
    table = {**(draft.definition.construction or {}), "rulebook": rulebook_of(old)}
    if not index.would_change(draft.definition.model_copy(update={"construction": table}), day):
        raise InputError(
            f"{draft.place}: it is the definition that {index.code} already has on "
            f"{iso(max(day, index.base_day))}, since {rulebook_of(draft.definition)} has the same "
            f"rules as {rulebook_of(old)}. Change what should differ."
        )


def unrecorded_rules(journal: Journal, days: Mapping[str, Day]) -> Iterator[RulesRecorded]:
    """The rulebook of each index that is published on some day with no text on record.

    Such an index was given its members by hand. An edit of its file would otherwise go unnoticed.
    """
    recorded = RecordedRules(journal)
    for code, day in days.items():
        index = journal.family.indices[code]
        name = rulebook_of(index.definition_on(day))
        if len(index.amendments) == 1 and recorded.has_review(index):
            continue
        if recorded.on(index, name, day) is None and (file := _as_it_is(name)):
            yield RulesRecorded(index=code, rulebook=name, text=file.full_text)


def _as_it_is(name: str) -> RulebookFile | None:
    """None if there is no such rulebook, or it cannot be read."""
    try:
        return find(name) if name else None
    except InputError:
        return None
