"""Keeping an earlier correction from bringing in a fact that is now known to be wrong too.

A second correction to a key gets the decision that it would have got alone. If the first has not
taken effect, the fact that users were told is written again under the first one's label, so that
nothing is left for it to do to that key.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.corrections import Part, correction_id
from domain.days import BEGINNING, to_date
from domain.events import FactsRecorded
from domain.warning import warn
from domain.wording import some
from ledger.commands.correct.classing import old_cells, was_in_force
from ledger.commands.correct.submission import Submission
from ledger.commands.correct.told import Told
from ledger.recording.news import News, date_spans
from projections.facts import RETRACT, blank, is_blank


def cancellations(
    submission: Submission, parts: Sequence[Part], rows: Mapping[str, Array]
) -> Iterator[FactsRecorded]:
    """A restated fact needs none: every index reads it, whatever came before."""
    for earlier, part, news in _replaced(submission, parts, rows):
        if not part.is_restated and _can_cancel(submission.told, earlier, part):
            yield from _as_told(submission, news, earlier.label)


def _replaced(
    submission: Submission, parts: Sequence[Part], rows: Mapping[str, Array]
) -> Iterator[tuple[Part, Part, News]]:
    """Each earlier part that was not restated, with a new part and its rows that replace facts."""
    told = submission.told
    for part in parts:
        for news in submission.news_among(rows[part.label]):
            labels = news.replaced_parts()
            for label in filter(told.is_treated, pd.unique(labels)):
                yield told.source.parts[label], part, news.where(labels == label)


def left_standing(
    submission: Submission, parts: Sequence[Part], rows: Mapping[str, Array]
) -> dict[str, frozenset[str]]:
    """By earlier part that cannot be cancelled, the affected indices that still wait for it."""
    told = submission.told
    found: dict[str, frozenset[str]] = {}
    for earlier, part, _ in _replaced(submission, parts, rows):
        waiting = told.waiting_for(earlier) & {outcome.index for outcome in part.outcomes}
        if waiting and not part.is_restated and not _can_cancel(told, earlier, part):
            found[earlier.label] = found.get(earlier.label, frozenset()) | waiting
            id = correction_id(earlier.label)
            warn(
                f"Another index has read the facts of {id} already, so {id} still takes effect in "
                f"{some(sorted(waiting))} as it was announced. Its facts then stand unless "
                f"{submission.id} has taken effect too."
            )
    return found


def left_waiting(
    submission: Submission, parts: Sequence[Part], rows: Mapping[str, Array]
) -> dict[str, frozenset[str]]:
    """By earlier part, the indices that wait for it and that read its replacement at once."""
    found: dict[str, frozenset[str]] = {}
    for earlier, part, _ in _replaced(submission, parts, rows):
        affected = {outcome.index for outcome in part.outcomes}
        if waiting := submission.told.waiting_for(earlier) - affected:
            found[earlier.label] = found.get(earlier.label, frozenset()) | waiting
    return found


def _can_cancel(told: Told, earlier: Part, part: Part) -> bool:
    """An index that the earlier part did not affect has read its facts, and they must stay."""
    waiting = {outcome.index for outcome in earlier.outcomes}
    is_pending = told.is_untold(earlier.label) and told.is_due(earlier)
    return is_pending and waiting >= {outcome.index for outcome in part.outcomes}


def _as_told(submission: Submission, news: News, label: str) -> Iterator[FactsRecorded]:
    index = submission.index
    told = submission.told.beside(index, news)
    kind = news.rows.kind
    for start, stop in date_spans(told.rows["day"]):
        day = int(told.rows["day"][start])
        cells = _cells(told.where(np.arange(start, stop)))
        filled = {
            name: values
            for name, values in cells.items()
            if not is_blank(kind.by_name[name], values).all()
        }
        if (absent := _was_absent(told, start, stop)).any():
            filled[RETRACT] = absent.astype(float)
        yield FactsRecorded(
            index=index.source if kind.market else index.code,
            kind=kind.name,
            date=None if day == BEGINNING else to_date(day),
            part=label,
            reason=f"{submission.id} replaced these facts before they took effect.",
            columns=filled,
        )


def _cells(told: News) -> dict[str, Array]:
    """The facts of one date as users were told them. One that was absent has only its key."""
    kind = told.rows.kind
    if not kind.whole:
        values = {n: old_cells(told, n, blank(kind.by_name[n], 1)[0]) for n in kind.values}
        typed = {n: values[n].astype(blank(kind.by_name[n], 0).dtype) for n in values}
        return {name: told.rows[name] for name in kind.keys} | typed
    if told.replaces[0] < 0:
        return {"security": np.zeros(1, np.int32)}
    return {name: told.recorded[name][told.old_rows(0)] for name in kind.by_name}


def _was_absent(told: News, start: int, stop: int) -> Array:
    if told.rows.kind.whole:
        return told.replaces[start : start + 1] < 0
    absent: Array = ~was_in_force(told)[start:stop]
    return absent
