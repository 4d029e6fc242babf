"""Creating an index, and amending its methodology."""

import csv
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np

from domain.amendments import keys_put_back
from domain.days import BEGINNING, Day, iso, to_date, to_day
from domain.definition import Definition, parse_definition
from domain.drafts import Draft
from domain.errors import InputError
from domain.events import FactsRecorded, IndexCreated, SourceFile
from domain.index import Index
from domain.kinds import TAXES
from domain.parentage import refuse_a_circle
from domain.warning import warn
from ledger.arguments import FilePath, path_of
from ledger.readers.toml import read_toml
from ledger.recording import calendars
from ledger.recording.slices import with_parents
from ledger.store.writing import Writing
from projections.journal import Journal


def read_definition(
    given: FilePath | Mapping[str, Any], settings: Mapping[str, Any] | None = None
) -> Draft:
    """`settings` take the place of some of its keys."""
    data = given
    place = "The definition"
    file = None
    folder = None
    if not isinstance(data, Mapping):
        folder = path_of(data).parent
        toml = read_toml(data)
        data = toml.data
        place = toml.name
        file = SourceFile(name=toml.name, sha256=toml.sha256)
    for key, value in (settings or {}).items():
        data = _with_setting(data, _path_of_key(key, data), value, key)
    if "construction" in data:
        from ledger.rulebooks.finding import with_defaults

        data = with_defaults(dict(data), folder)
    definition = parse_definition(data, place)
    calendars.check_calendar(definition.calendar, place)
    return Draft(definition, place, file)


def _path_of_key(key: str, data: Mapping[str, Any]) -> list[str]:
    """A key that no definition has is one of `[construction]`, such as a rulebook's parameter."""
    path = key.split(".")
    is_parameter = path[0] not in Definition.model_fields and "construction" in data
    return ["construction", *path] if is_parameter else path


def _with_setting(table: object, path: list[str], value: Any, key: str) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"--set {key}: only a section has keys inside it. Give the whole value.")
    name, *rest = path
    return {**table, name: _with_setting(table.get(name, {}), rest, value, key) if rest else value}


def create(writing: Writing, draft: Draft) -> str:
    if taken := writing.find(draft.definition.code):
        raise InputError(
            f"{draft.place}: there is already an index {taken.code}. Choose another code, or "
            "change its methodology with `amend`."
        )
    definition = _with_known_codes(writing, draft)
    code = definition.code
    writing.append([IndexCreated(index=code, definition=definition, file=draft.file)])
    refuse_a_circle(writing.index(code), BEGINNING, draft.place, writing.find)
    if definition.source is None:
        writing.append([_default_taxes(code)])
    _settle_calendar(writing, code, replace(draft, definition=definition))
    return code


def amend(
    writing: Writing,
    code: str,
    draft: Draft,
    effective: Day,
    reason: str,
    part: str | None = None,
    *,
    adopts_rules: bool = True,
) -> None:
    """Unless `adopts_rules`, the index keeps its recorded rules whatever their file now says."""
    index = writing.index(code)
    published = writing.index(index.source).published_through(index.code)
    draft = replace(draft, definition=_with_known_codes(writing, draft))
    if draft.definition.construction and adopts_rules:
        from ledger.rulebooks.adopting import with_its_rules

        draft = with_its_rules(writing.journal(index.code), index, draft, effective)
    writing.append(index.amend(draft, effective, published, reason, part))
    refuse_a_circle(writing.index(index.code), effective, draft.place, writing.find)
    _settle_calendar(writing, index.code, draft)
    day = BEGINNING if effective <= index.base_day else effective
    for message in keys_put_back(index, draft.definition, day):
        warn(message)


def keep_rules(writing: Writing, journal: Journal, last_days: Mapping[str, Day]) -> None:
    """See that each index has its rules on record, now that it is published through a day."""
    ruled = {}
    for code, day in last_days.items():
        definition = journal.family.indices[code].definition_on(day)
        if definition.construction and not definition.is_slice:
            ruled[code] = day
    if ruled:
        # An index with no rulebook need not wait for the rules of construction to be imported.
        from ledger.rulebooks.adopting import unrecorded_rules

        writing.append(list(unrecorded_rules(journal, ruled)))


def is_news(writing: Writing, index: Index, draft: Draft, day: Day) -> bool:
    """Whether the draft differs from the definition in force on a day."""
    return index.would_change(_with_known_codes(writing, draft), day)


def _with_known_codes(writing: Writing, draft: Draft) -> Definition:
    """With its source, parents and calendar spelled as the ledger already spells them."""
    definition = calendars.as_already_named(writing, with_parents(writing, draft))
    if definition.source is None or definition.source.casefold() == definition.code.casefold():
        return definition.model_copy(update={"source": None})
    source = writing.find(definition.source)
    if source is None:
        raise InputError(
            f"{draft.place}: its `source`, {definition.source}, is no index in this ledger. "
            "Create that one first."
        )
    if source.source != source.code:
        raise InputError(
            f"{draft.place}: its `source`, {source.code}, takes its market facts from "
            f"{source.source}. Name {source.source} as the source."
        )
    return definition.model_copy(update={"source": source.code})


def _settle_calendar(writing: Writing, code: str, draft: Draft) -> None:
    index = writing.index(code)
    calendars.cover(writing, writing.index(index.source), draft.definition.calendar, index.base_day)
    calendar = writing.journal(code).calendar(index)
    base_day = to_day(draft.definition.base_date)
    if not calendar.has(base_day):
        raise InputError(
            f"{draft.place}: the base date, {to_date(base_day):%A} {iso(base_day)}, is not a "
            f"calculation day of the calendar {draft.definition.calendar}. The nearest are "
            f"{iso(calendar.on_or_before(base_day))} and {iso(calendar.on_or_after(base_day))}."
        )


def _default_taxes(code: str) -> FactsRecorded:
    rows = list(
        csv.DictReader((files("ledger.recording") / "withholding.csv").read_text().splitlines())
    )
    columns = {
        "country": np.array([row["country"] for row in rows], dtype=object),
        **{name: np.array([float(row[name] or "nan") for row in rows]) for name in TAXES.values},
    }
    reason = "The default withholding rates."
    return FactsRecorded(index=code, kind=TAXES.name, columns=columns, reason=reason)
