"""Which indices of a source share one classification."""

import json

from domain.days import Day
from domain.index import Index
from ledger.commands.review.plans import Plans


def relatives_of(plans: Plans, indices: list[Index], index: Index, day: Day) -> list[Index]:
    """Those of `indices` that are in an index's family. It is in none unless its rulebook says."""
    draft = plans.rules(index, day).rulebook.draft
    if not draft.family:
        return []
    head = eldest(plans, index, day)
    shared = [name for name in draft.parameters if name not in draft.family]
    alike = [each for each in indices if _same_rulebook(each, index, day)]
    return [each for each in alike if _agree(plans, eldest(plans, each, day), head, shared, day)]


def has_parents_in_family(plans: Plans, index: Index, day: Day) -> bool:
    """Such parents only narrow what the index holds. Any others are its universe."""
    parents = plans.parents(index, day)
    if not parents or not plans.rules(index, day).rulebook.draft.family:
        return False
    if not all(_same_rulebook(parent, index, day) for parent in parents):
        return False
    return len(parents) == 1 or len(relatives_of(plans, parents, parents[0], day)) == len(parents)


def eldest(plans: Plans, index: Index, day: Day) -> Index:
    """The index, or its furthest ancestor in the family. That one's parents are the universe."""
    plans.depth(index, day)
    while has_parents_in_family(plans, index, day):
        index = plans.parents(index, day)[0]
    return index


def _same_rulebook(index: Index, other: Index, day: Day) -> bool:
    tables = (each.definition_on(day).construction or {} for each in (index, other))
    return len({str(table.get("rulebook")) for table in tables}) == 1


def _agree(plans: Plans, index: Index, other: Index, parameters: list[str], day: Day) -> bool:
    """On their universe, and on those of some parameters that both of their rulebooks have."""
    ours, theirs = ({parent.code for parent in plans.parents(each, day)} for each in (index, other))
    values, others = (plans.rules(each, day).rulebook.values for each in (index, other))
    return ours == theirs and all(
        _in_any_order(values[name]) == _in_any_order(others[name])
        for name in parameters
        if name in values and name in others
    )


def _in_any_order(value: object) -> list[str]:
    items = value if isinstance(value, list | tuple) else [value]
    return sorted(json.dumps(item, sort_keys=True).casefold() for item in items)
