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
from ledger.commands.correct.classing import old_cells, was_in_force
from ledger.commands.correct.submission import Submission
from ledger.commands.correct.told import Told
from ledger.recording.news import News, date_spans
from projections.facts import RETRACT, blank, is_blank


def cancellations(
    submission: Submission, parts: Sequence[Part], rows: Mapping[str, Array]
) -> Iterator[FactsRecorded]:
    """A restated fact needs none: every index reads it, whatever came before."""
    told = submission.told
    for part in parts:
        for news in () if part.is_restated else submission.news_among(rows[part.label]):
            labels = news.replaced_parts()
            for label in filter(told.is_treated, pd.unique(labels)):
                earlier = told.source.parts[label]
                if told.is_untold(label) and _can_cancel(told, earlier, part):
                    yield from _as_told(submission, news.where(labels == label), label)
                else:
                    _warn_that_it_stands(told, earlier, part)


def _warn_that_it_stands(told: Told, earlier: Part, part: Part) -> None:
    if waiting := sorted(told.waiting_for(earlier) & {each.index for each in part.outcomes}):
        others = f" and {len(waiting) - 1:,} more" if len(waiting) > 1 else ""
        id = correction_id(earlier.label)
        warn(
            f"Another index has read the facts of {id} already, so {id} still takes effect in "
            f"{waiting[0]}{others} as it was announced. Only a decision of forward or restate on "
            f"{correction_id(part.label)} then puts that right."
        )


def left_waiting(
    submission: Submission, parts: Sequence[Part], rows: Mapping[str, Array]
) -> dict[str, frozenset[str]]:
    """By earlier part, the indices that wait for it and that read its replacement at once."""
    told = submission.told
    found: dict[str, frozenset[str]] = {}
    for part in parts:
        affected = {outcome.index for outcome in part.outcomes}
        for news in submission.news_among(rows[part.label]):
            for label in filter(told.is_treated, pd.unique(news.replaced_parts())):
                if waiting := told.waiting_for(told.source.parts[label]) - affected:
                    found[label] = found.get(label, frozenset()) | waiting
    return found


def _can_cancel(told: Told, earlier: Part, part: Part) -> bool:
    """An index that the earlier part did not affect has read its facts, and they must stay."""
    waiting = {outcome.index for outcome in earlier.outcomes}
    return told.is_due(earlier) and waiting >= {outcome.index for outcome in part.outcomes}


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
