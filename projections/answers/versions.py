"""The versions of an index's methodology, and what each one changed."""

import json
from typing import NamedTuple

from domain.days import BEGINNING, Day
from domain.definition import Definition, changed_keys
from domain.events import DefinitionAmended, IndexCreated, Recorded
from domain.index import Index
from projections.reading import Reading
from projections.tables import events

_e = events.c
_RULEBOOK = "construction.rulebook"
_CHANGES_NAMED = 8


class Version(NamedTuple):
    number: int
    effective: Day
    definition: Definition
    recorded: Recorded
    keys: dict[str, tuple[object, object]]
    """Each key of the definition that it changed, with the old value and the new."""
    rule_changes: tuple[str, ...] = ()

    @property
    def is_first(self) -> bool:
        return isinstance(self.recorded.event, IndexCreated)

    @property
    def is_new(self) -> bool:
        """Otherwise it only says where the rulebook's file now is, and keeps the number."""
        return self.is_first or bool(self.keys or self.rule_changes)

    def rules_in_words(self) -> list[str]:
        named = [f"the rulebook's {each}" for each in self.rule_changes[:_CHANGES_NAMED]]
        more = len(self.rule_changes) - len(named)
        return [*named, f"{more} more of its rules"] if more else named

    def in_words(self) -> str:
        if self.is_first:
            return "The first definition."
        sentences = [f"{key}: {_shown(a)} to {_shown(b)}." for key, (a, b) in self.keys.items()]
        if self.rule_changes:
            sentences.append(f"It changes {', '.join(self.rules_in_words())}.")
        return " ".join(sentences)


def versions(reading: Reading, index: Index) -> list[Version]:
    """One for each of `index.amendments`, in the order recorded."""
    kinds = _e.kind.in_([IndexCreated.topic, DefinitionAmended.topic])
    created, *amendments = reading.events(_e.originator_id == index.id, kinds)
    found = [Version(1, BEGINNING, index.amendments[0].definition, created, {})]
    for recorded, methodology in zip(amendments, index.amendments[1:], strict=True):
        if not isinstance(event := recorded.event, DefinitionAmended):
            continue
        before = in_force(found, methodology.effective)
        old = before.definition.model_dump(mode="json")
        keys = changed_keys(old, event.definition.model_dump(mode="json"))
        if event.rules is not None and not event.rule_changes:
            # The same rules are at another path.
            keys.pop(_RULEBOOK, None)
        is_new = keys or event.rule_changes
        number = max(each.number for each in found) + 1 if is_new else before.number
        version = Version(
            number, methodology.effective, event.definition, recorded, keys, event.rule_changes
        )
        found.append(version)
    return found


def in_force(found: list[Version], day: Day) -> Version:
    """Of two for one date, the later recorded wins."""
    begun = (each for each in found if each.effective <= day)
    return max(begun, key=lambda each: (each.effective, each.recorded.position))


def _shown(value: object) -> str:
    return "unset" if value is None else json.dumps(value, ensure_ascii=False)
