"""The guard on published figures, which every writing command but a correction passes."""

import numpy as np

from domain.days import END, Day, iso
from domain.errors import CalculationError, PublishedError
from domain.events import stream_id
from ledger.store.writing import Writing
from projections.figures import LEVELS
from projections.journal import Journal
from projections.official import Differences, Spans, differences, published_spans

_REMEDY = (
    "Only a correction can do that: give the same input to `index-ledger correct` with a --reason. "
    "Its --dry-run shows the impact first."
)


def guard(writing: Writing) -> None:
    """Refuse the command so far if it changes a published figure."""
    for source in writing.families_written():
        if spans := touched_spans(writing.journal(source), writing.start):
            _refuse_differences(writing, source, spans)


def touched_spans(journal: Journal, since_position: int) -> Spans:
    """The published days that events after a position are dated on or before."""
    published = journal.family.source.published
    changes = journal.earliest_changes(since_position) if published else {}
    if not changes or min(changes.values()) > max(published.values()):
        return {}
    shared: Day = changes.get(None, END)
    firsts = {code: min(shared, changes.get(stream_id(code), END)) for code in published}
    return published_spans(journal, firsts)


def _refuse_differences(writing: Writing, source: str, spans: Spans) -> None:
    journal = writing.journal(source, whole_family=True)
    try:
        with writing.replay(journal, sealed_only=True, quiet=True) as replay:
            found = differences(replay, spans, first_only=True)
    except CalculationError as error:
        raise PublishedError(
            f"With this, published days could no longer be calculated. {error}\n"
            "If published facts were wrong, use `index-ledger correct`."
        ) from None
    if found:
        raise PublishedError(f"This would change a published figure: {described(found)}. {_REMEDY}")


def described(found: Differences) -> str:
    """The earliest difference, in words."""
    row = int(found.old["day"].argmin())
    code, series = found.lanes[found.old["lane"][row]]
    where = f"{code} ({series}) on {iso(found.old['day'][row])}"
    if found.old.withdrawn[row] or found.new.withdrawn[row]:
        return f"whether there is a level for {where}"
    for name in LEVELS:
        old, new = found.old[name][row], found.new[name][row]
        if old != new and not (np.isnan(old) and np.isnan(new)):
            return f"the {name.replace('_', ' ')} of {where}, from {old:.12g} to {new:.12g}"
    same_holdings = found.old["holdings"][row] == found.new["holdings"][row]
    return f"the {'divisors' if same_holdings else 'index shares'} of {where}"
