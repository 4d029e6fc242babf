"""A slice holds those of its parents' members that meet a condition, with the same index shares."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from domain.days import BEGINNING, Day
from domain.definition import Definition
from domain.drafts import Draft
from domain.errors import InputError
from domain.index import Hidden, Index

Where = Mapping[str, Any]
"""Conditions by column, as the definition gives them. All must hold."""

Find = Callable[[str], Index]
"""Gives an index of the family by its code."""


class Slice(NamedTuple):
    parents: tuple[str, ...]
    where: Where


class Route(NamedTuple):
    """One way into a slice: being a member of a root that meets the conditions on the way down.

    A root is an index with members of its own, which a slice or a slice of it is cut from.
    """

    root: str
    conditions: tuple[Where, ...]


def slice_of(definition: Definition) -> Slice | None:
    if not definition.is_slice:
        return None
    construction: Mapping[str, Any] = definition.construction or {}
    return Slice(parents_of(definition), construction.get("where") or {})


def parents_of(definition: Definition) -> tuple[str, ...]:
    parents: Any = (definition.construction or {}).get("parents", ())
    return tuple(map(str, parents if isinstance(parents, list | tuple) else [parents]))


def ancestors_of(index: Index, find: Find) -> dict[str, Index]:
    """Every index that a slice has ever been cut from, directly or not. The first parent leads."""
    found: dict[str, Index] = {}
    waiting = _ever_parents(index)[::-1]
    while waiting:
        parent = find(waiting.pop())
        if parent.code not in found:
            found[parent.code] = parent
            waiting += _ever_parents(parent)[::-1]
    return found


def _ever_parents(index: Index) -> list[str]:
    if not index.amendments[0].definition.is_slice:
        return []
    return [code for each in index.amendments for code in parents_of(each.definition)]


def routes_into(index: Index, day: Day, hidden: Hidden, find: Find) -> Iterator[Route]:
    """In the order of the parents. One that has not started, or has ceased, gives nothing."""
    cut = slice_of(index.definition_on(day, hidden))
    if cut is None:
        yield Route(index.code, ())
        return
    for parent in map(find, cut.parents):
        if parent.base_day <= day <= parent.last_day:
            for root, conditions in routes_into(parent, day, hidden, find):
                yield Route(root, (*conditions, cut.where))


def refuse_a_slice(index: Index, command: str) -> None:
    """For a command that works on an index's own rebalances."""
    if cut := slice_of(index.definition):
        raise InputError(
            f"{index.code} is a slice, so its rebalances and changes are those of "
            f"{', '.join(cut.parents)}. Run `{command}` on that parent."
        )


def fitted_to_parents(draft: Draft, parents: list[Index], find: Find) -> Definition:
    """A slice's definition, with its parents' source and calendar where it names none."""
    definition = draft.definition
    first = parents[0]
    source = definition.source or first.source
    for parent in parents:
        _refuse_a_circle(draft, parent, find)
        if parent.source.casefold() != source.casefold():
            raise InputError(
                f"{draft.place}: its parent {parent.code} takes its market facts from "
                f"{parent.source}, and not from {source}. A slice and its parents share one source."
            )
    codes = list(dict.fromkeys(parent.code for parent in parents))
    fitted: dict[str, Any] = {
        "source": first.source,
        "construction": {**(definition.construction or {}), "parents": codes},
        "rounding": definition.rounding.model_copy(update=_shared_rounding(draft, parents)),
    }
    if "calendar" not in definition.model_fields_set:
        fitted["calendar"] = first.definition_on(BEGINNING).calendar
    return definition.model_copy(update=fitted)


def _refuse_a_circle(draft: Draft, parent: Index, find: Find) -> None:
    code = draft.definition.code.casefold()
    if any(code == each.casefold() for each in (parent.code, *ancestors_of(parent, find))):
        raise InputError(
            f"{draft.place}: the parents go in a circle, since {parent.code} comes from "
            f"{draft.definition.code} in turn. Take {parent.code} out of `parents`."
        )


def _shared_rounding(draft: Draft, parents: list[Index]) -> dict[str, int | None]:
    """A slice is valued at its parents' closes, so they must all round those alike."""
    shared = {}
    for key in ("price", "action"):
        own = getattr(draft.definition.rounding, key)
        shared[key] = getattr(parents[0].definition.rounding, key) if own is None else own
        for parent in parents:
            if (theirs := getattr(parent.definition.rounding, key)) != shared[key]:
                raise InputError(
                    f"{draft.place}: `rounding.{key}` is {'unset' if theirs is None else theirs} "
                    f"in its parent {parent.code}, and a slice and all of its parents must agree "
                    "on it. Leave it out of the slice, or `amend` the parent."
                )
    return shared
