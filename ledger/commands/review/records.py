"""Reviews on the record: writing one, reading it back, and telling whether it still holds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from uuid import UUID

import numpy as np
import pandas as pd
from sqlalchemy import func, select

from domain import kinds
from domain.construction.review import NO_PARENT, Overrides, Selection
from domain.construction.schedule import Dates
from domain.construction.universe import Memory
from domain.days import BEGINNING, END, Day, iso, to_date, to_day
from domain.events import Event, FactsRecorded, ReviewRecorded, stream_id
from domain.index import Index
from domain.warning import warn
from ledger.recording.intake import write_rows
from ledger.recording.postponements import Postponements
from ledger.rulebooks.finding import Rules
from ledger.rulebooks.recorded import events_at
from ledger.store.writing import Writing
from projections.filings import look_up
from projections.reading import Reading
from projections.reviews import reviews_in_force
from projections.tables import events

_e = events.c
_LABEL = "label "
_BY_A_REVIEW = "Review by"
_REVIEWS_AT_ONCE = 200
_READ_BY_REVIEWS = (kinds.SECURITIES, kinds.PRICES, kinds.FX, kinds.SHARES, kinds.CORPORATE_ACTIONS)


def write_review(
    writing: Writing,
    index: Index,
    rules: Rules,
    dates: Dates,
    outcome: Selection,
    overrides: Overrides,
) -> None:
    table = outcome.candidates
    labels = {
        _LABEL + name: np.array([values.get(each) for each in table.index], dtype=object)
        for name, values in outcome.memory.labels.items()
    }
    event = ReviewRecorded(
        index=index.code,
        reason=overrides.reason or None,
        kind=dates.kind,
        effective=to_date(dates.effective),
        selection=to_date(dates.selection),
        basis=writing.position,
        rulebook=rules.file.name,
        text=rules.file.full_text,
        construction=index.definition_on(dates.effective).construction or {},
        parents=rules.construction.parents,
        parents_on=to_date(rules.rulebook.parents_day(dates)),
        include=overrides.include,
        exclude=overrides.exclude,
        remarks=outcome.remarks,
        figures=dict(outcome.memory.figures),
        columns={
            "candidate": table.index.to_numpy(dtype=object),
            "selected": table["selected"].to_numpy(dtype=np.int32),
            "weight": table["weight"].to_numpy(dtype=float),
            "why": table["reason"].to_numpy(dtype=object),
            **labels,
        },
    )
    earlier = next(reviews_of(writing, index, dates.effective, dates.effective), None)
    if earlier is None or not _stands_already(writing, index, earlier, event):
        writing.append([event])
    day = _as_postponed(writing, index, dates.effective) if earlier else dates.effective
    reason = f"{_BY_A_REVIEW} {rules.file.name}."
    _write_rebalance(writing, index, dates, day, outcome.rebalance, reason)


def _stands_already(
    reading: Reading, index: Index, earlier: ReviewRecorded, review: ReviewRecorded
) -> bool:
    """A review that is applied twice is recorded once, unless it has read new facts since."""
    return decision_of(earlier) == decision_of(review) and not is_outdated(reading, index, earlier)


def _as_postponed(writing: Writing, index: Index, day: Day) -> Day:
    """A review that is held again replaces its own rebalance, wherever that has gone."""
    for postponed in Postponements(writing, index).away_from(day):
        if now := postponed.now:
            warn(
                f"The rebalance of {index.code} was postponed from {iso(day)}, so this review "
                f"takes effect on {iso(now.day)}."
            )
            return now.day
    return day


def decision_of(review: ReviewRecorded) -> bytes:
    """All that a review records, but for the position that it was run at."""
    return review.model_copy(update={"basis": 0}).to_bytes()


def _write_rebalance(
    writing: Writing, index: Index, dates: Dates, day: Day, members: pd.DataFrame, reason: str
) -> None:
    effective = to_date(day)
    if members.index.empty:
        # No table can say "nobody".
        kind = kinds.REBALANCES
        recorded = writing.journal(index.code).facts(kind, day, day, indices=[index])
        if len(recorded) or not recorded.batches:
            nobody = FactsRecorded(index=index.code, kind=kind.name, date=effective, reason=reason)
            writing.append([nobody])
        return
    looks_back: dict[str, date] = {}
    if "weight" in members and dates.priced_on is not None:
        looks_back["priced_on"] = to_date(dates.priced_on)
    if "index_shares" in members and dates.selection < dates.effective:
        looks_back["shares_on"] = to_date(dates.selection)
    rows = members.reset_index(names="security").assign(effective_date=effective, **looks_back)
    write_rows(writing, index, kinds.REBALANCES, rows, reason)


def reviewed_days(reading: Reading, index: Index) -> dict[Day, int]:
    """The effective day of each review, with the position of the last one recorded for it."""
    found = reviews_in_force(reading.connection, reading.position, _e.originator_id == index.id)
    return {day: position for (_, day), position in found.items()}


def is_by_a_review(rebalance: Event) -> bool:
    return (rebalance.reason or "").startswith(_BY_A_REVIEW)


def reviews_of(
    reading: Reading, index: Index, first: Day = BEGINNING, last: Day = END
) -> Iterator[ReviewRecorded]:
    """Those effective from `first` to `last`, latest first."""
    return reviews_among(reading, [index], first, last)


def reviews_among(
    reading: Reading, indices: Sequence[Index], first: Day = BEGINNING, last: Day = END
) -> Iterator[ReviewRecorded]:
    """The reviews of some indices, by effective date and then as recorded, latest first."""
    theirs = _e.originator_id.in_([index.id for index in indices])
    found = reviews_in_force(
        reading.connection, reading.position, theirs, _e.day.between(first, last)
    )
    for _, position in sorted(((day, at) for (_, day), at in found.items()), reverse=True):
        for _, review in reviews_at(reading, [position]):
            yield review


class LatestReviews:
    """The last review of each of many indices by a day, for a caller that takes them in order.

    They are read a batch at a time, since each has a row for every candidate.
    """

    def __init__(self, reading: Reading, indices: Sequence[Index], day: Day) -> None:
        self._reading = reading
        self._streams = [index.id for index in indices]
        self._day = day
        self._batch: dict[UUID, ReviewRecorded | None] = {}

    def of(self, index: Index) -> ReviewRecorded | None:
        if index.id not in self._batch:
            start = self._streams.index(index.id)
            self._read(self._streams[start : start + _REVIEWS_AT_ONCE])
        return self._batch[index.id]

    def _read(self, streams: list[UUID]) -> None:
        theirs = (_e.originator_id.in_(streams), _e.day <= self._day)
        found = reviews_in_force(self._reading.connection, self._reading.position, *theirs)
        last = {stream: position for (stream, _), position in sorted(found.items())}
        reviews = dict(reviews_at(self._reading, last.values()))
        self._batch = {stream: reviews.get(last.get(stream, 0)) for stream in streams}


def candidates_of(review: ReviewRecorded) -> pd.DataFrame:
    cells = review.columns
    table = {"selected": cells["selected"] == 1, "weight": cells["weight"], "reason": cells["why"]}
    return pd.DataFrame(table, index=cells["candidate"])


def memory_of(review: ReviewRecorded, renamed: Mapping[str, str]) -> Memory:
    names = [column.removeprefix(_LABEL) for column in review.columns if column.startswith(_LABEL)]
    return Memory(review.figures, {name: labels_of(review, name, renamed) for name in names})


def labels_of(review: ReviewRecorded, column: str, renamed: Mapping[str, str]) -> dict[str, str]:
    """By today's identifier, without the blanks."""
    if _LABEL + column not in review.columns:
        return {}
    cells = zip(review.columns["candidate"], review.columns[_LABEL + column], strict=True)
    return {renamed.get(security, security): label for security, label in cells if label}


def outsiders(review: ReviewRecorded) -> list[str]:
    """Those that the committee included from outside the parents."""
    return [each for each in review.include if NO_PARENT in candidates_of(review)["reason"][each]]


def is_outdated(reading: Reading, index: Index, review: ReviewRecorded) -> bool:
    return any(_changes_since(reading, index, review))


def outdated(reading: Reading, index: Index, after: Day) -> list[tuple[Day, str]]:
    """Reviews effective after a day whose facts have changed since: each one's day, and what."""
    return [
        (to_day(review.effective), f"the review effective {review.effective} read {change}")
        for review in reversed(list(reviews_of(reading, index, after + 1)))
        for change in _changes_since(reading, index, review)
    ]


class NewFacts:
    """What was recorded for a family after a position, for judging many reviews at once."""

    def __init__(self, reading: Reading, source: Index, after: int) -> None:
        read = (*_READ_BY_REVIEWS, kinds.CHANGES, kinds.REBALANCES)
        query = select(_e.kind, _e.day, _e.position, _e.originator_id).where(
            _e.position.between(after, reading.position),
            _e.family == source.id,
            _e.kind.in_([kind.name for kind in read]),
        )
        self._last: dict[UUID | None, dict[tuple[str, Day], int]] = defaultdict(dict)
        """By stream, or None for the market, the last position of each kind and date."""
        for kind, day, position, stream in look_up(reading.connection, query):
            last = self._last[None if kinds.KINDS[kind].market else stream]
            last[kind, day] = max(position, last.get((kind, day), 0))

    def outdate(self, review: ReviewRecorded) -> bool:
        return any(
            position > review.basis and day <= _last_day_read(review, kind)
            for stream in (None, *map(stream_id, review.parents))
            for (kind, day), position in self._last[stream].items()
        )


def _last_day_read(review: ReviewRecorded, kind: str) -> Day:
    return to_day(review.parents_on if kind == kinds.REBALANCES.name else review.selection)


def reviews_at(reading: Reading, positions: Iterable[int]) -> Iterator[tuple[int, ReviewRecorded]]:
    for recorded in events_at(reading.connection, positions):
        if isinstance(recorded.event, ReviewRecorded):
            yield recorded.position, recorded.event


def _changes_since(reading: Reading, index: Index, review: ReviewRecorded) -> Iterator[str]:
    selection = to_day(review.selection)
    parents = _e.originator_id.in_(map(stream_id, review.parents))
    market = _e.kind.in_([kind.name for kind in _READ_BY_REVIEWS]) & (_e.day <= selection)
    members = (_e.kind == kinds.CHANGES.name) & (_e.day <= selection)
    members |= (_e.kind == kinds.REBALANCES.name) & (_e.day <= to_day(review.parents_on))
    query = (
        select(_e.kind, func.min(_e.day), func.min(_e.position))
        .where(_e.position > review.basis, _e.position <= reading.position)
        .where(_e.family == stream_id(index.source), market | (parents & members))
        .group_by(_e.kind)
        .order_by(_e.kind)
    )
    for kind, day, position in look_up(reading.connection, query):
        what = kind if kinds.KINDS[kind].market else f"a parent's {kind}"
        yield f"{what} that changed at @{position}, from {iso(day)} on. Apply the review again."
