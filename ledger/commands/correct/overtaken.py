"""Which facts of earlier corrections have been corrected again, and what is left of them."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from domain.corrections import Part, correction_id
from domain.days import to_day
from domain.events import Recorded
from domain.index import Index
from ledger.commands.correct.keys import Key, changes_since, keys_recorded, labelled_events
from projections.answers import register
from projections.reading import Reading


class Overtaking(NamedTuple):
    """A key of the part with this `label`, and a `later` event of a correction that touches it."""

    label: str
    key: Key
    later: Recorded

    @property
    def by(self) -> str:
        """It is the part's own label where the event puts back what users were told."""
        return self.later.event.filing().part or ""


class Waiting(NamedTuple):
    """The `parts` that have something left to do on a set day that is not published."""

    parts: list[Part]
    closed: frozenset[str]
    """The ids of those corrections that can no longer be revisited."""


def overtakings(reading: Reading, source: Index, facts: Sequence[Recorded]) -> list[Overtaking]:
    """They come in order of position."""
    owners: dict[Key, Recorded] = {}
    for recorded in facts:
        for key in keys_recorded(recorded.event, source.roster):
            owners.setdefault(key, recorded)
    first = min((recorded.position for recorded in facts), default=0)
    changes = changes_since(reading, source, set(owners), first, corrected_only=True)
    return [
        Overtaking(owners[key].event.filing().part or "", key, later)
        for keys, later in changes
        for key in sorted(keys, key=str, reverse=True)
        if later.position > owners[key].position
    ]


def corrected_again(reading: Reading, source: Index, parts: Collection[Part]) -> set[str]:
    """The labels of those parts that can no longer be revisited."""
    facts = [recorded for _, recorded in labelled_events(reading, source, parts)]
    return {each.label for each in overtakings(reading, source, facts) if each.by != each.label}


def to_revisit(
    reading: Reading, source: Index, parts: Sequence[Part], closing: Collection[str] = ()
) -> list[str]:
    """What to give --revisit for some parts, less those that have been corrected again.

    Each comes with the rest of its correction. `closing` are the labels of parts that will have
    been corrected again by then.
    """
    names = []
    for part in parts:
        id = correction_id(part.label)
        whole = register.recorded_correction(reading, id).parts
        closed = corrected_again(reading, source, whole).union(closing)
        if part.label not in closed:
            still_open = [each.label for each in whole if each.label not in closed]
            names += [id] if len(still_open) == len(whole) else still_open
    return list(dict.fromkeys(names))


def waiting(reading: Reading, source: Index) -> Waiting:
    """A fact is spent once it is put back, or once every index reads its replacement."""
    parts = list(_with_a_day_to_come(source))
    labelled = list(labelled_events(reading, source, parts))
    again = overtakings(reading, source, [recorded for _, recorded in labelled])
    keys = {
        (label, key)
        for label, recorded in labelled
        for key in keys_recorded(recorded.event, source.roster)
    }
    spent = {
        (each.label, each.key)
        for each in again
        if each.by == each.label or each.by not in source.parts
    }
    called_off = {label for label, _ in spent} - {label for label, _ in keys - spent}
    return Waiting(
        parts=[part for part in parts if part.label not in called_off],
        closed=frozenset(correction_id(each.label) for each in again),
    )


def _with_a_day_to_come(source: Index) -> Iterator[Part]:
    for part in source.parts.values():
        if any(
            to_day(treatment.effective) > source.published_through(outcome.index)
            for outcome in part.outcomes
            for treatment in outcome.treatments
        ):
            yield part
