"""What a new definition does beside an index's other definitions."""

from collections.abc import Iterator
from itertools import pairwise

from domain.days import Day, iso
from domain.definition import Definition, changed_keys
from domain.index import Index


def four_eyes_dropped(before: Index, after: Index) -> Day | None:
    """The first day that wanted a second actor and no longer does, if there is one."""
    for day in sorted({each.effective for each in (*before.amendments, *after.amendments)}):
        wanted = before.definition_on(day).restatement.four_eyes
        if wanted and not after.definition_on(day).restatement.four_eyes:
            return max(day, before.base_day)
    return None


def keys_put_back(before: Index, definition: Definition, day: Day) -> Iterator[str]:
    """A definition is whole, so it undoes whatever change it leaves out. One warning for each key.

    The new definition may undo an earlier amendment, or be undone by a later one.
    """
    earlier = [each for each in before.methodologies() if each.effective < day]
    later = [each for each in before.methodologies() if each.effective > day]
    changes = _changes(before.definition_on(day), definition)
    since = iso(max(day, before.base_day))
    if later:
        undone = _changes(definition, later[0].definition)
        for key, (old, new) in changes.items():
            if undone.get(key) == (new, old):
                yield _put_back(before.code, key, since, later[0].effective)
    for key, (old, new) in changes.items():
        for first, second in reversed(list(pairwise(earlier))):
            if change := _changes(first.definition, second.definition).get(key):
                if change == (new, old):
                    yield _put_back(before.code, key, iso(second.effective), day)
                break


def _changes(old: Definition, new: Definition) -> dict[str, tuple[object, object]]:
    return changed_keys(old.model_dump(exclude={"code"}), new.model_dump(exclude={"code"}))


def _put_back(code: str, key: str, since: str, until: Day) -> str:
    return (
        f"{code}: `{key}` changes on {since}, and the definition of {iso(until)} puts the earlier "
        f"value back. If the change is to last, amend {code} from {iso(until)} with it."
    )
