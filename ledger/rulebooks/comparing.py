"""Whether two texts of a rulebook say the same, and in words how they differ.

Comments, titles, descriptions and the order of keys are not rules.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Any

from domain.construction.errors import RulebookError, some
from domain.definition import changed_keys
from ledger.rulebooks.finding import RulebookFile, rules_of

_WORDS_ALONE: dict[str, Any] = {
    "title": True,
    "like": True,
    # A definition took these when it was recorded.
    "defaults": True,
    "parameters": {"__all__": {"about", "example", "warning"}},
}
_LISTS = {"steps": "step", "maintenance": "rule"}
"""The parts that are lists of tables, with the key that says what each table is."""


def are_alike(old: RulebookFile, new: RulebookFile, table: Mapping[str, Any]) -> bool:
    """Whether both give the same rules to an index whose `[construction]` is `table`."""
    if old.full_text == new.full_text or _as_written(old) == _as_written(new):
        return True
    try:
        return _in_effect(old, table) == _in_effect(new, table)
    except RulebookError:
        return False


def differences(old: RulebookFile, new: RulebookFile) -> list[str]:
    """Each change as a phrase, such as "`count` in step 1 (top) from 2 to 3"."""
    before = _as_written(old)
    after = _as_written(new)
    found: list[str] = []
    for part, noun in _LISTS.items():
        found += _changed_tables(before.pop(part), after.pop(part), noun)
    return [*_changed_values(before, after), *found]


def _as_written(file: RulebookFile) -> dict[str, Any]:
    return file.draft.model_dump(mode="json", exclude=_WORDS_ALONE)


def _in_effect(file: RulebookFile, table: Mapping[str, Any]) -> tuple[object, ...]:
    """With the parameters filled in, so that a default which the index overrides is no rule."""
    rulebook = rules_of(table, lambda name: file).rulebook
    bound = ("parameters", "schedule", *_LISTS)
    settings = {key: value for key, value in _as_written(file).items() if key not in bound}
    schedule = rulebook.schedule.model_dump(exclude_unset=True)
    return settings, schedule, rulebook.steps, rulebook.maintenance


def _changed_tables(
    old: Sequence[dict[str, Any]], new: Sequence[dict[str, Any]], noun: str
) -> Iterator[str]:
    """Tables are paired off by their kind, so that one new step does not shift all the rest."""
    kinds = ([str(table.get(noun)) for table in side] for side in (old, new))
    old_kinds, new_kinds = kinds
    pairs = _pairs(_texts(old), _texts(new), old_kinds, new_kinds)
    for before, after in pairs:
        place = f" in {noun} {after + 1} ({new_kinds[after]})"
        yield from _changed_values(old[before], new[after], place)
    for number in sorted(set(range(len(old))) - {before for before, _ in pairs}):
        yield f"{noun} {number + 1} ({old_kinds[number]}), which is dropped"
    for number in sorted(set(range(len(new))) - {after for _, after in pairs}):
        yield f"{noun} {number + 1} ({new_kinds[number]}), which is new"


def _pairs(
    old: list[str], new: list[str], old_kinds: list[str], new_kinds: list[str]
) -> list[tuple[int, int]]:
    """The places of the tables that are the same, and between those, of the same kind."""
    pairs = []
    for _, old_start, old_end, new_start, new_end in _matcher(old, new).get_opcodes():
        between = _matcher(old_kinds[old_start:old_end], new_kinds[new_start:new_end])
        for block in between.get_matching_blocks():
            pairs += [(old_start + block.a + n, new_start + block.b + n) for n in range(block.size)]
    return pairs


def _matcher(old: list[str], new: list[str]) -> SequenceMatcher[str]:
    return SequenceMatcher(None, old, new, autojunk=False)


def _texts(tables: Sequence[dict[str, Any]]) -> list[str]:
    return [json.dumps(table, sort_keys=True) for table in tables]


def _changed_values(old: dict[str, Any], new: dict[str, Any], place: str = "") -> Iterator[str]:
    for key, (before, after) in changed_keys(old, new).items():
        yield f"`{key.removesuffix('.default')}`{place} {_change_in_words(before, after)}"


def _change_in_words(before: object, after: object) -> str:
    if isinstance(before, list) and isinstance(after, list):
        # A list of countries is long, and a reader wants only those that came or went.
        added = [_shown(item) for item in after if item not in before]
        dropped = [_shown(item) for item in before if item not in after]
        if added and dropped:
            return f"to have {some(added)} in place of {some(dropped)}"
        if added or dropped:
            return f"to add {some(added)}" if added else f"to drop {some(dropped)}"
    return f"from {_shown(before)} to {_shown(after)}"


def _shown(value: object) -> str:
    return "unset" if value is None else json.dumps(value, ensure_ascii=False)
