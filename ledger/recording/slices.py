"""Checking a slice's definition against the ledger that it is to join."""

from domain.definition import Definition
from domain.drafts import Draft
from domain.errors import InputError
from domain.index import Index
from domain.kinds import REBALANCES
from domain.slices import Slice, ancestors_of, fitted_to_parents, slice_of
from projections.reading import Reading
from projections.replay.judging import columns_known, columns_read, no_such_column


def with_parents(reading: Reading, draft: Draft) -> Definition:
    """A slice's definition, fitted to its parents. Any other comes back as it is."""
    cut = slice_of(draft.definition)
    existing = reading.find(draft.definition.code)
    if existing and existing.definition.is_slice != (cut is not None):
        raise InputError(
            f"{draft.place}: {existing.code} {'is not' if cut else 'is'} a slice, and that cannot "
            "change. Create a new index."
        )
    if cut is None:
        return draft.definition
    parents = [_parent(reading, draft, code) for code in cut.parents]
    definition = fitted_to_parents(draft, parents, reading.index)
    for parent in parents if cut.where else ():
        for root in (parent, *ancestors_of(parent, reading.index).values()):
            if not root.definition.is_slice:
                _check_columns(reading, draft, cut, root)
    return definition


def _parent(reading: Reading, draft: Draft, code: str) -> Index:
    if code.casefold() == draft.definition.code.casefold():
        raise InputError(
            f"{draft.place}: the parents go in a circle, since {code} names itself. "
            "Take it out of `parents`."
        )
    if parent := reading.find(code):
        return parent
    raise InputError(
        f"{draft.place}: its parent {code} is no index in this ledger. Create that one first."
    )


def _check_columns(reading: Reading, draft: Draft, cut: Slice, root: Index) -> None:
    """Until a root has members, its facts and its first review may still bring the columns."""
    journal = reading.journal(root.code)
    if not journal.facts(REBALANCES, root.base_day, root.base_day, indices=[root]).batches:
        return
    known = columns_known(journal, root)
    for name in columns_read(cut.where):
        if name not in known:
            raise InputError(f"{draft.place}: {no_such_column(name, root.code)}")
